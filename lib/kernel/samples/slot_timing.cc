// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/slot_timing.h>

#include "../require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr int64_t max_slot_samples = int64_t{ 1 } << 26; // buffers hold whole bursts
constexpr double max_ticks = 9e18;                       // fits int64_t
} // namespace

device_time device_time::plus(double interval_s) const
{
    const double whole = std::floor(interval_s);
    const double sum = fraction + (interval_s - whole);
    const double carry = std::floor(sum);
    return { seconds + static_cast<int64_t>(whole + carry), sum - carry };
}

double device_time::since(const device_time& earlier) const
{
    return (seconds - earlier.seconds) + (fraction - earlier.fraction);
}

slot_timing::slot_timing(double sample_rate,
                         int64_t sensing,
                         int64_t guard,
                         int64_t burst,
                         int64_t tail,
                         int64_t ramp,
                         int64_t pad,
                         device_time epoch)
    : d_sample_rate(sample_rate),
      d_sensing(sensing),
      d_guard(guard),
      d_burst(burst),
      d_tail(tail),
      d_ramp(ramp),
      d_pad(pad)
{
    require(sample_rate >= 1 && sample_rate <= 1e10,
            "the sample rate must be from 1 to 1e10, not ",
            sample_rate);
    require(sensing > 0, "the sensing window must have at least one sample");
    require(std::min({ guard, burst, tail, ramp, pad }) >= 0,
            "no part of a slot may have a negative length");
    require(std::max({ sensing, guard, burst, tail, ramp, pad }) <= max_slot_samples &&
                length() <= max_slot_samples,
            "a slot may have at most ",
            max_slot_samples,
            " samples");
    require(burst == 0 || payload() > 0,
            "a burst of ",
            burst,
            " samples leaves no payload between its ramps and pads");
    d_epoch_samples = samples_since_zero(epoch);
}

// The whole part of the rate multiplies in integers, so that no sample is rounded away.
int64_t slot_timing::samples_since_zero(const device_time& time) const
{
    require(time.seconds >= 0 && std::abs(time.fraction) < 1e6 &&
                time.seconds * d_sample_rate < max_ticks,
            "the time ",
            time.seconds,
            " + ",
            time.fraction,
            " s is out of range");
    const double whole_rate = std::floor(d_sample_rate);
    return time.seconds * static_cast<int64_t>(whole_rate) +
           std::llround(time.seconds * (d_sample_rate - whole_rate) +
                        time.fraction * d_sample_rate);
}

int64_t slot_timing::tick_at(const device_time& time) const
{
    return samples_since_zero(time) - d_epoch_samples;
}

device_time slot_timing::time_at(int64_t tick) const
{
    const int64_t samples = tick + d_epoch_samples;
    const double whole_rate = std::floor(d_sample_rate);
    const auto about = static_cast<int64_t>(samples / d_sample_rate);
    const double rest = (samples - about * static_cast<int64_t>(whole_rate)) -
                        about * (d_sample_rate - whole_rate);
    return device_time{ about, 0 }.plus(rest / d_sample_rate);
}

int64_t slot_timing::slot_at(int64_t tick) const
{
    return tick / length() - (tick % length() < 0);
}

} // namespace gr::beamshare::kernel
