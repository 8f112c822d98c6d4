// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_clock.h"

#include "../require.h"

#include <algorithm>
#include <cmath>
#include <iomanip>

namespace gr::beamshare::kernel {

namespace {
// A synthesiser's own rounding. Times are computed with the reported rate, so they hold.
constexpr double rate_tolerance = 1e-7;
// How much faster than the device's the host's clock may run.
constexpr double max_clock_drift = 200e-6;
} // namespace

stream_clock::stream_clock(const slot_timing& timing)
    : d_timing(timing), d_rate(timing.sample_rate()), d_anchor_time(timing.time_at(0))
{
}

int64_t stream_clock::anchor(uint64_t offset, const device_time& time)
{
    const int64_t expected = tick(offset);
    const int64_t tagged = d_timing.tick_at(time);
    const bool continues =
        d_anchored && std::abs(time.since(time_of(expected))) * d_rate < 0.5;
    d_anchor_tick = continues ? expected : tagged;
    d_anchor_offset = offset;
    d_anchor_time = time;
    // Lost samples leave the two clocks as they were; a clock set back does not.
    d_sighted = d_sighted && d_anchored && d_anchor_tick >= expected;
    d_anchored = true;
    return d_anchor_tick - expected;
}

void stream_clock::set_rate(double sample_rate)
{
    require(std::abs(sample_rate / d_timing.sample_rate() - 1) <= rate_tolerance,
            std::setprecision(12),
            "the stream runs at ",
            sample_rate,
            " samples per second, but bandwidth_hz is ",
            d_timing.sample_rate());
    d_rate = sample_rate;
}

int64_t stream_clock::tick(uint64_t offset) const
{
    return d_anchor_tick + static_cast<int64_t>(offset - d_anchor_offset);
}

device_time stream_clock::time_of(int64_t tick) const
{
    return d_anchor_time.plus((tick - d_anchor_tick) / d_rate);
}

// Samples can only be held up, so the lower envelope of arrivals links the two clocks.
void stream_clock::saw(uint64_t offset, double host_s)
{
    const int64_t newest = tick(offset);
    const double due =
        d_sighted_s + (newest - d_sighted_tick) / d_rate * (1 + max_clock_drift);
    d_sighted_s = d_sighted ? std::min(due, host_s) : host_s;
    d_sighted_tick = newest;
    d_sighted = true;
}

double stream_clock::host_time_of(int64_t tick) const
{
    return d_sighted_s + (tick - d_sighted_tick) / d_rate;
}

} // namespace gr::beamshare::kernel
