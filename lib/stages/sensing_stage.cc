// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing_stage.h"

#include "../kernel/nr/frame_clock.h"
#include "../kernel/require.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare {

namespace {

constexpr double same_frequency_hz = 1;

outcome silence_for(kernel::clock_verdict verdict)
{
    switch (verdict) {
    case kernel::clock_verdict::no_clock:
        return outcome::no_clock;
    case kernel::clock_verdict::fast_primary:
        return outcome::fast_primary;
    case kernel::clock_verdict::ssb:
        return outcome::ssb;
    case kernel::clock_verdict::uplink:
        return outcome::uplink;
    default:
        return outcome::listening;
    }
}

std::vector<kernel::nr::window_run> runs_of(const kernel::slot_timing& timing,
                                            const receiver_options& receiver,
                                            int64_t samples)
{
    if (!receiver.frame)
        return { { 0, samples } };
    return kernel::nr::window_runs({ receiver.frame->spacing_hz, timing.sample_rate() },
                                   receiver.frame->control_symbols,
                                   samples);
}

} // namespace

sensing_stage::sensing_stage(const kernel::slot_timing& timing,
                             const kernel::meter_options& meter,
                             const receiver_options& receiver)
    : d_timing(timing),
      d_receiver(receiver),
      d_meter(meter),
      d_runs(runs_of(timing, receiver, d_meter.window())),
      d_window(d_runs.back().end),
      d_clock(timing),
      d_frequency(d_meter.antennas(), receiver.calibrated_hz)
{
    require(int64_t(meter.samples * meter.subcarriers) == timing.sensing(),
            "the sensing window must be samples x subcarriers long");
    require(d_window <= timing.burst_start(),
            "the receive correction needs a guard of at least ",
            d_window - timing.sensing(),
            " samples");
    require(receiver.settle_s >= 0 && receiver.settle_s <= 3600,
            "settle_s must be from 0 to 3600");
    d_report.status = "The slots follow epoch_s, unchecked.";
    if (receiver.frame)
        d_slots = std::make_unique<kernel::nr::frame_clock>(
            timing, *receiver.frame, antennas(), d_window);
    else if (receiver.follow_clock)
        d_slots = std::make_unique<kernel::slot_clock>(timing, antennas(), d_window);
    if (d_slots)
        d_report = d_slots->report();
}

kernel::clock_report sensing_stage::clock() const
{
    std::lock_guard lock(d_report_mutex);
    return d_report;
}

void sensing_stage::offer(const void* const* in, uint64_t first, size_t count)
{
    d_offered_s = host_seconds();
    d_in = in;
    d_first = d_at = first;
    d_last = first + count;
    d_tags.clear();
    d_next_tag = 0;
}

void sensing_stage::add_tags(size_t port, const std::vector<gr::tag_t>& tags)
{
    // At one offset, the time comes first: settling is counted in its ticks.
    const auto earlier = [&](const port_tag& a, const port_tag& b) {
        return std::pair(a.tag.offset, a.tag.key != d_rx_time) <
               std::pair(b.tag.offset, b.tag.key != d_rx_time);
    };
    for (const auto& tag : tags) {
        if (tag.key != d_rx_freq &&
            (port != 0 || (tag.key != d_rx_time && tag.key != d_rx_rate)))
            continue;
        const port_tag found{ port, tag };
        d_tags.insert(std::upper_bound(d_tags.begin(), d_tags.end(), found, earlier),
                      found);
    }
}

// Tags may be applied twice, when an offer ends between them and their sample.
std::optional<slot_label> sensing_stage::sense(float* energy, gr_complex* covariance)
{
    while (d_at < d_last) {
        while (d_next_tag < d_tags.size() && d_tags[d_next_tag].tag.offset <= d_at)
            apply(d_tags[d_next_tag++]);
        const uint64_t from = d_at;
        const uint64_t end =
            d_next_tag < d_tags.size() ? d_tags[d_next_tag].tag.offset : d_last;
        if (d_receiver.require_time && !d_clock.anchored()) {
            d_at = end;
            continue;
        }
        d_clock.saw(end, d_offered_s);
        const bool ended = step(end);
        if (ended)
            finish(energy, covariance);
        if (d_slots)
            d_slots->hear(d_in, from - d_first, d_at - from);
        if (ended)
            return d_label;
    }
    return std::nullopt;
}

// Takes samples before item `end` that are all treated alike. True if a window has ended.
bool sensing_stage::step(uint64_t end)
{
    const int64_t tick = d_clock.tick(d_at);
    int64_t count = end - d_at;
    if (d_slots)
        count = std::min(count, d_slots->advance_to(tick));
    const int64_t slot = d_slots ? d_slots->slot() : d_timing.slot_at(tick);
    const int64_t start = d_slots ? d_slots->start() : slot * d_timing.length();
    const int64_t position = tick - start;
    if (d_open && (slot != *d_label.slot || position < 0 || position >= d_window))
        return true; // a jump carried us out of the window
    if (position < 0) {
        d_at += std::min(count, -position);
        return false;
    }
    if (position >= d_window || (!d_open && !may_open(slot, position))) {
        d_at += std::min<uint64_t>(count, d_timing.length() - position);
        return false;
    }
    if (!d_open)
        open(slot, start, position);
    count = std::min(count, d_window - position);
    if (!d_label.silence)
        measure(position, count);
    d_at += count;
    return position + count == d_window;
}

// Of the samples from d_at on, which lies at `position` in the window.
void sensing_stage::measure(int64_t position, int64_t count)
{
    for (const auto& run : d_runs) {
        const int64_t begin = std::max(run.begin, position);
        const int64_t end = std::min(run.end, position + count);
        if (begin < end)
            d_meter.push(d_in, d_at - d_first + (begin - position), end - begin);
    }
}

void sensing_stage::apply(const port_tag& found)
{
    const gr::tag_t& tag = found.tag;
    if (tag.key == d_rx_time)
        re_anchor(tag.offset, time_from_pmt(tag.value));
    else if (tag.key == d_rx_rate)
        d_clock.set_rate(pmt::to_double(tag.value));
    else if (tag.key == d_rx_freq)
        note_frequency(found.port, tag.offset, pmt::to_double(tag.value));
}

void sensing_stage::re_anchor(uint64_t offset, const kernel::device_time& time)
{
    const bool was_running = d_clock.anchored() || d_label.slot;
    const int64_t jump = d_clock.anchor(offset, time);
    if (jump == 0 || !was_running)
        return;
    d_discontinuities++;
    d_jumped = true;
    void_window(outcome::gap);
    if (jump < 0 && d_settled_tick)
        *d_settled_tick += jump;
}

void sensing_stage::note_frequency(size_t port, uint64_t offset, double hertz)
{
    const double before = std::exchange(d_frequency[port], hertz);
    if (before == 0 || std::abs(hertz - before) <= same_frequency_hz)
        return;
    d_settled_tick =
        d_clock.tick(offset) + std::llround(d_receiver.settle_s * d_timing.sample_rate());
    void_window(outcome::retune);
    if (d_receiver.calibrated_hz != 0)
        mark_stale();
}

// A stream may start anywhere in a slot, and no slot is decided twice.
bool sensing_stage::may_open(int64_t slot, int64_t position) const
{
    return d_label.slot ? slot != *d_label.slot : position == 0;
}

void sensing_stage::open(int64_t slot, int64_t start, int64_t position)
{
    // The slot clock may skip a number too, when it moves the slots.
    if (std::exchange(d_jumped, false) && d_label.slot && slot > *d_label.slot)
        d_skipped += slot - *d_label.slot - 1;
    d_start = start;
    d_verdict = d_slots ? d_slots->verdict() : kernel::clock_verdict::send;
    d_label = {};
    d_label.slot = slot;
    d_label.slot_time = d_clock.time_of(start);
    d_open = true;
    d_meter.begin();
    if (position > 0)
        void_window(outcome::gap);
    if (d_settled_tick && start < *d_settled_tick)
        void_window(outcome::retune);
}

void sensing_stage::void_window(outcome reason)
{
    if (d_open && !d_label.silence)
        d_label.silence = reason;
}

void sensing_stage::finish(float* energy, gr_complex* covariance)
{
    if (d_stale)
        void_window(outcome::stale_calibration);
    if (!d_label.silence && !d_meter.finish(energy, covariance))
        void_window(outcome::not_finite);
    if (d_meter.clipped())
        void_window(outcome::clipping);
    if (d_verdict != kernel::clock_verdict::send)
        void_window(silence_for(d_verdict));
    if (d_label.silence) {
        std::fill_n(energy, beams(), NAN);
        std::fill_n(covariance, covariance ? covariance_size() : 0, gr_complex(NAN, NAN));
    }
    d_label.sensed_at = d_clock.host_time_of(d_start + d_timing.sensing());
    d_open = false;
    if (d_slots) {
        kernel::clock_report report = d_slots->report();
        std::lock_guard lock(d_report_mutex);
        d_report = std::move(report);
    }
}

} // namespace gr::beamshare
