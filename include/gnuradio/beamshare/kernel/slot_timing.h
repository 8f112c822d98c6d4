// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::beamshare::kernel {

//! A time as UHD keeps it, since one double holds a Unix time to only 0.2 us.
struct device_time {
    int64_t seconds = 0;
    double fraction = 0; //!< in [0, 1)

    device_time plus(double interval_s) const;
    double since(const device_time& earlier) const;
};

/*!
 * The layout of a slot, in samples:
 *
 *     | sensing | guard | pad  ramp  payload  ramp  pad | tail |
 *                       |<------------ burst ---------->|
 *
 * A tick counts samples from the start of slot 0, which is the epoch.
 */
class slot_timing
{
public:
    //! A burst of 0 makes a slot that only senses.
    slot_timing(double sample_rate,
                int64_t sensing,
                int64_t guard,
                int64_t burst,
                int64_t tail,
                int64_t ramp = 0,
                int64_t pad = 0,
                device_time epoch = {});

    double sample_rate() const { return d_sample_rate; }
    int64_t sensing() const { return d_sensing; }
    int64_t guard() const { return d_guard; }
    int64_t burst() const { return d_burst; }
    int64_t tail() const { return d_tail; }
    int64_t ramp() const { return d_ramp; }
    int64_t pad() const { return d_pad; }

    int64_t length() const { return burst_start() + d_burst + d_tail; }
    int64_t burst_start() const { return d_sensing + d_guard; }
    int64_t payload_start() const { return burst_start() + d_pad + d_ramp; }
    int64_t payload() const { return d_burst ? d_burst - 2 * (d_pad + d_ramp) : 0; }
    //! The share of a slot spent transmitting.
    double airtime() const { return static_cast<double>(d_burst) / length(); }
    double seconds(int64_t samples) const { return samples / d_sample_rate; }

    //! The nearest tick; negative before the epoch.
    int64_t tick_at(const device_time& time) const;
    device_time time_at(int64_t tick) const;
    int64_t slot_at(int64_t tick) const;

private:
    int64_t samples_since_zero(const device_time& time) const;

    double d_sample_rate;
    int64_t d_sensing, d_guard, d_burst, d_tail, d_ramp, d_pad;
    int64_t d_epoch_samples = 0;
};

} // namespace gr::beamshare::kernel
