// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_clock.h"

#include "../require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel::nr {

namespace {

constexpr double patience_s = 1;   // of searching, before `listening` turns `no_clock`
constexpr int longest_pattern = 4; // in half frames

// SSBs give the time only to within a half frame, so a slot of a longer pattern must be a
// downlink in each of its half frames.
std::vector<bool> downlink_slots(const numerology& grid, const std::string& pattern)
{
    const size_t slots = grid.slots_per_half_frame();
    require(!pattern.empty() && longest_pattern * slots % pattern.size() == 0,
            "the length of tdd_pattern must divide 20 ms");
    std::vector<bool> downlink(slots, true);
    for (size_t slot = 0; slot < longest_pattern * slots; slot++)
        if (pattern[slot % pattern.size()] != 'D')
            downlink[slot % slots] = false;
    require(std::count(downlink.begin(), downlink.end(), true) > 0,
            "tdd_pattern ",
            pattern,
            " has no slot that is a downlink in every half frame of 5 ms");
    return downlink;
}

} // namespace

int64_t window_start(const numerology& grid, int control_symbols)
{
    require(control_symbols >= 1 && control_symbols <= 3,
            "control_symbols must be from 1 to 3");
    return std::llround(grid.body_start(control_symbols)) -
           std::llround(grid.prefix(1)) / 2;
}

std::vector<window_run>
window_runs(const numerology& grid, int control_symbols, int64_t samples)
{
    const int64_t size = std::llround(grid.fft_size()), symbols = samples / size;
    require(grid.on_samples() && symbols >= 1 &&
                control_symbols + symbols <= symbols_per_slot,
            "the sensing window must be whole symbols of one slot");
    std::vector<window_run> runs;
    for (int64_t s = 0; s < symbols; s++) {
        const int64_t begin = std::llround(grid.body_start(control_symbols + s) -
                                           grid.body_start(control_symbols));
        runs.push_back({ begin, begin + size });
    }
    runs.back().end += samples % size;
    return runs;
}

frame_clock::frame_clock(const slot_timing& timing,
                         const frame_options& options,
                         size_t antennas,
                         int64_t window)
    : d_timing(timing),
      d_options(options),
      d_grid(options.spacing_hz, timing.sample_rate()),
      d_antennas(antennas),
      d_lead(window_start(d_grid, options.control_symbols)),
      d_review_position(
          std::max(window, timing.length() - d_lead - int64_t(d_grid.prefix(1)))),
      d_downlink(downlink_slots(d_grid, options.tdd_pattern)),
      d_tracker(options, timing.sample_rate(), antennas)
{
    require(timing.length() == d_grid.slot_length(),
            "a slot must be as long as the cell's");
    require(timing.burst() == 0 || timing.tail() >= d_lead,
            "the tail must cover the control symbols");
    require(window < timing.length() - d_lead / 2, "the window must end with the slot");
}

int64_t frame_clock::advance_to(int64_t tick)
{
    if (!d_now || tick < *d_now) { // the stream begins, or its clock was set back
        d_tracker.start_over(tick);
        d_began = tick;
        d_offset = 0;
        d_was_locked = false;
        plan(tick, true);
    } else if (tick >= start() + d_review_position) {
        plan(tick, false);
    }
    d_now = tick;
    return start() + d_review_position - tick;
}

void frame_clock::hear(const void* const* in, size_t offset, size_t count)
{
    require(d_now && *d_now + int64_t(count) <= start() + d_review_position,
            "more samples than advance_to() allowed");
    d_tracker.hear(in, offset, count, *d_now);
    *d_now += count;
}

// Moves to the first slot that starts at `tick` or later.
void frame_clock::plan(int64_t tick, bool first)
{
    const int64_t length = d_timing.length();
    const int64_t number = d_timing.slot_at(tick - d_offset - 1) + 1;
    d_slot = first ? number : std::max(number, d_slot + 1);
    d_locked = d_tracker.locked_at(tick);
    d_was_locked = d_was_locked || d_locked;
    const bool patient = !d_was_locked && d_timing.seconds(tick - d_began) < patience_s;
    d_verdict = patient ? clock_verdict::listening : clock_verdict::no_clock;
    if (!d_tracker.has_frame())
        return;

    const int64_t cell_slot = d_tracker.first_slot_from(tick - d_lead);
    const int slots = d_downlink.size();
    d_offset = d_tracker.slot_start(cell_slot) + d_lead - d_slot * length;
    d_slot_in_half_frame = (cell_slot % slots + slots) % slots;
    if (d_locked)
        d_verdict = d_tracker.may_hold_ssb(cell_slot)  ? clock_verdict::ssb
                    : d_downlink[d_slot_in_half_frame] ? clock_verdict::send
                                                       : clock_verdict::uplink;
}

// A stream would be slow for something that is made in every slot.
std::string frame_clock::status() const
{
    const std::string id = std::to_string(d_tracker.cell().cell_id);
    if (d_locked)
        return "Locked to the frame of NR cell " + id + ".";
    if (d_tracker.has_frame())
        return "Silent: waiting for the next SSBs of NR cell " + id + ".";
    if (d_tracker.pattern_misfits())
        return "Silent: the cell's SSBs do not lie where ssb_pattern puts them.";
    if (d_was_locked)
        return "Silent: the SSBs of NR cell " + id + " were lost and are being sought.";
    if (d_verdict == clock_verdict::listening)
        return "Listening for the SSBs of an NR cell.";
    return std::string("Silent: no NR cell is heard; check nr_spacing_khz") +
           (d_options.cell_id ? ", nr_cell_id" : "") +
           " and ssb_offset_hz with `beamshare cells`.";
}

clock_report frame_clock::report() const
{
    clock_report result;
    result.locked = d_locked;
    result.offset = d_offset;
    result.status = status();
    if (d_locked) {
        result.drift_ppm = d_tracker.drift_ppm();
        result.cell = d_tracker.cell();
    }
    return result;
}

} // namespace gr::beamshare::kernel::nr
