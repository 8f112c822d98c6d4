// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_tracker.h"

#include "../require.h"
#include "../samples/sample_math.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare::kernel::nr {

namespace {

// SSB periods, in half frames: 20 ms is what a phone assumes, and 160 ms the longest.
constexpr int usual_period = 4, longest_period = 32;
constexpr double widest_error_hz = 75e3; // 20 ppm at 3.75 GHz
constexpr double widest_drift = 300e-6;

constexpr int bursts_to_lock = 3;
constexpr int bursts_remembered = 12; // by the filter of phase and drift
constexpr double frequency_gain = 0.25;
// In periods: of SSBs that were listened for in vain, and of those lost in gaps.
constexpr int most_misses = 3, most_unheard = 2;
constexpr int64_t longest_gap = 200; // in half frames, after which it searches anew

const frame_options& checked(const frame_options& options, double sample_rate)
{
    require(options.ssb_places == 4 || options.ssb_places == max_ssbs,
            "a half frame has 4 or 8 places for SSBs");
    require((options.pattern == ssb_case::a) == (options.spacing_hz == 15e3),
            "SSB case A goes with 15 kHz, and B and C with 30 kHz");
    require(2 * std::abs(options.ssb_offset_hz) + ssb_subcarriers * options.spacing_hz <=
                sample_rate,
            "the SSB lies outside the band");
    const int cell_id = options.cell_id.value_or(0);
    require(cell_id >= 0 && cell_id < cell_ids, "a cell ID is from 0 to 1007");
    return options;
}

bool is_weaker(const sighting& a, const sighting& b) { return a.power < b.power; }

} // namespace

cell_tracker::cell_tracker(const frame_options& options,
                           double sample_rate,
                           size_t antennas)
    : d_options(checked(options, sample_rate)),
      d_grid(options.spacing_hz, sample_rate),
      d_half_frame(d_grid.slot_length() * d_grid.slots_per_half_frame()),
      d_search(d_grid, antennas),
      d_held(antennas),
      d_frequency_hz(options.ssb_offset_hz)
{
    start_over(0);
}

void cell_tracker::start_over(int64_t tick)
{
    for (auto& held : d_held)
        held.clear();
    d_passes = 0;
    begin_pass(tick);
}

void cell_tracker::hear(const void* const* in, size_t offset, size_t count, int64_t tick)
{
    const int64_t first = tick, end = tick + count;
    while (true) {
        const int64_t held = d_held[0].size(), next = d_from + held;
        if (held >= d_wanted) {
            examine();
        } else if (next < tick) {
            skip_to(tick);
        } else if (next >= end) {
            return;
        } else {
            tick = std::min(end, d_from + d_wanted);
            for (size_t m = 0; m < d_held.size(); m++) {
                const cfloat* row = stream(in, m) + offset;
                d_held[m].insert(
                    d_held[m].end(), row + (next - first), row + (tick - first));
            }
        }
    }
}

// Keeps what is held of the new stretch.
void cell_tracker::want(int64_t from, int64_t count)
{
    const int64_t held = d_held[0].size();
    const int64_t stale = from < d_from ? held : std::min(from - d_from, held);
    for (auto& row : d_held)
        row.erase(row.begin(), row.begin() + stale);
    d_from = from;
    d_wanted = count;
}

void cell_tracker::examine()
{
    sample_rows samples{ {}, d_wanted };
    for (const auto& row : d_held)
        samples.rows.push_back(row.data());
    has_frame() ? read_ssb(samples) : search_block(samples);
}

// What was wanted has passed unheard.
void cell_tracker::skip_to(int64_t tick)
{
    if (tick - d_origin > longest_gap * d_half_frame) {
        start_over(tick);
    } else if (has_frame()) {
        d_burst_cut = true;
        d_period_hidden = d_period_hidden || d_next_half < usual_period - 1;
        next_ssb();
    } else {
        want_block(tick);
    }
}

void cell_tracker::begin_pass(int64_t tick)
{
    d_state = state::searching;
    d_seen.clear();
    d_origin = tick;
    want_block(tick);
}

void cell_tracker::want_block(int64_t tick)
{
    const ssb_reader& reader = d_search.reader();
    want(tick, reader.before() + d_search.step() + reader.after());
}

// To keep up with the stream, a pass of one usual period tries only one antenna and two
// frequencies: the likeliest, and one that moves outward from pass to pass.
void cell_tracker::search_block(const sample_rows& samples)
{
    const double step_hz = d_options.spacing_hz / 2;
    const int64_t turns = 2 * std::llround(widest_error_hz / step_hz);
    const int64_t turn = d_passes % turns;
    const double error_hz = (turn / 2 + 1) * (turn % 2 ? -step_hz : step_hz);

    std::vector<sighting> found;
    d_search.search(samples,
                    d_search.reader().before(),
                    { d_frequency_hz, d_options.ssb_offset_hz + error_hz },
                    found,
                    (turn + d_passes / turns) % d_held.size());
    for (sighting& seen : found) {
        seen.time += d_from - d_origin;
        if (seen.cell_id == d_options.cell_id.value_or(seen.cell_id))
            d_seen.push_back(seen);
    }
    const int64_t next = d_from + d_search.step();
    if (next - d_origin < usual_period * d_half_frame)
        return want_block(next);

    d_passes++;
    d_pattern_misfits = d_pattern_misfits && d_seen.empty();
    if (!d_seen.empty())
        choose_cell();
    if (has_frame())
        return want_ssb();
    // The oscillators may have moved since the cell was last heard, or it was another.
    if (d_passes % turns == 0)
        d_frequency_hz = d_options.ssb_offset_hz;
    begin_pass(next);
}

void cell_tracker::choose_cell()
{
    const sighting best = *std::max_element(d_seen.begin(), d_seen.end(), is_weaker);
    const double phase = best.time - place_of(best.index);
    const auto of_another = [&](const sighting& seen) {
        return seen.cell_id != best.cell_id;
    };
    d_seen.erase(std::remove_if(d_seen.begin(), d_seen.end(), of_another), d_seen.end());
    for (const sighting& seen : d_seen) {
        const double off =
            std::remainder(seen.time - place_of(seen.index) - phase, d_half_frame);
        if (std::abs(off) > d_grid.fft_size() / 2) {
            d_pattern_misfits = true;
            return;
        }
    }
    d_state = state::confirming;
    d_phase = phase;
    d_drift = 0;
    d_frequency_hz = best.frequency_hz;
    d_period = longest_period;
    d_bursts = 1;
    d_misses = d_next_place = 0;
    d_next_half = 1;
    d_burst_cut = false;
    note_burst();
}

// An SSB's `time`, from the start of its half frame.
double cell_tracker::place_of(int index) const
{
    return d_grid.body_start(
        ssb_first_symbol(d_options.pattern, index % d_options.ssb_places));
}

void cell_tracker::want_ssb()
{
    const ssb_reader& reader = d_search.reader();
    const int64_t start = slot_start(d_next_half * d_grid.slots_per_half_frame());
    want(start + std::llround(place_of(d_next_place)) - reader.before(),
         reader.before() + reader.after());
}

void cell_tracker::read_ssb(const sample_rows& samples)
{
    ssb_reader& reader = d_search.reader();
    auto seen = reader.confirm(samples, reader.before(), d_frequency_hz, d_cell.cell_id);
    if (seen && seen->index % d_options.ssb_places == d_next_place) {
        seen->time += d_from - d_origin;
        d_seen.push_back(*seen);
    }
    next_ssb();
}

void cell_tracker::next_ssb()
{
    if (++d_next_place == d_options.ssb_places)
        end_burst();
    if (has_frame())
        want_ssb();
}

// Until the period is known, it listens in every half frame.
void cell_tracker::end_burst()
{
    if (!d_seen.empty())
        follow_burst();
    else if (d_state == state::following && !d_burst_cut)
        d_misses++;
    d_next_half += d_state == state::following ? d_period : 1;
    d_next_place = 0;
    d_burst_cut = false;
    if (d_state == state::following ? d_misses >= most_misses
                                    : d_next_half > longest_period) {
        d_passes = 0;
        begin_pass(d_from + d_wanted);
    }
}

// A least-squares line through the bursts' times, which then forgets the oldest.
void cell_tracker::follow_burst()
{
    const double elapsed = d_next_half * d_half_frame;
    const double predicted = d_phase + elapsed * (1 + d_drift);
    double total = 0, late = 0, higher_hz = 0;
    for (const sighting& seen : d_seen) {
        const double weight = seen.power + std::numeric_limits<double>::min();
        total += weight;
        late += weight * (seen.time - place_of(seen.index) * (1 + d_drift) - predicted);
        higher_hz += weight * (seen.frequency_hz - d_frequency_hz);
    }
    late /= total;
    const double n = d_bursts = std::min(d_bursts + 1, bursts_remembered);
    const double phase = predicted + late * 2 * (2 * n - 1) / (n * (n + 1));
    d_drift = std::clamp(
        d_drift + late / elapsed * 6 / (n * (n + 1)), -widest_drift, widest_drift);
    d_frequency_hz += frequency_gain * higher_hz / total;
    d_origin += std::llround(phase);
    d_phase = phase - std::llround(phase);

    d_period = std::gcd<int64_t>(d_period, d_next_half);
    d_next_half = d_misses = 0;
    if (!std::exchange(d_period_hidden, false) && d_bursts >= bursts_to_lock)
        d_state = state::following;
    note_burst();
}

void cell_tracker::note_burst()
{
    const sighting& best = *std::max_element(d_seen.begin(), d_seen.end(), is_weaker);
    d_cell.cell_id = best.cell_id;
    d_cell.frequency_error_hz = d_frequency_hz - d_options.ssb_offset_hz;
    d_cell.snr_db = 10 * std::log10(std::max(best.snr, 1e-3));
    d_cell.ssb_period_ms =
        d_state == state::following ? d_period * half_frame_s * 1e3 : 0;
    d_cell.ssb_indices.clear();
    for (const sighting& seen : d_seen)
        d_cell.ssb_indices.push_back(seen.index % d_options.ssb_places);
    d_seen.clear();
    d_updates++;
}

bool cell_tracker::locked_at(int64_t tick) const
{
    return d_state == state::following && d_misses == 0 &&
           tick - d_origin < ((most_unheard + 1) * d_period + 1) * d_half_frame;
}

int64_t cell_tracker::slot_start(int64_t slot) const
{
    return d_origin + std::llround(d_phase + slot * d_grid.slot_length() * (1 + d_drift));
}

int64_t cell_tracker::first_slot_from(int64_t tick) const
{
    const int64_t slot =
        std::floor((tick - d_origin - d_phase) / (d_grid.slot_length() * (1 + d_drift)));
    return slot_start(slot) >= tick ? slot : slot + 1;
}

// Beams that point elsewhere are not heard, so every place counts. A period that seems
// longer than usual may only have had its SSBs missed.
bool cell_tracker::may_hold_ssb(int64_t slot) const
{
    const int period = std::min(d_period, usual_period) * d_grid.slots_per_half_frame();
    const int last = ssb_first_symbol(d_options.pattern, d_options.ssb_places - 1);
    return (slot % period + period) % period <= last / symbols_per_slot;
}

} // namespace gr::beamshare::kernel::nr
