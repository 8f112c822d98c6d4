// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>

namespace gr::beamshare::kernel {

//! Gives each sample of a receive stream its tick, its device time and its host time.
class stream_clock
{
public:
    //! Until the first anchor, sample 0 is tick 0.
    explicit stream_clock(const slot_timing& timing);

    //! Sample `offset` was taken at `time`. Returns how many samples the clock jumped by.
    int64_t anchor(uint64_t offset, const device_time& time);
    //! The rate that the device reports. Throws unless it is the configured one.
    void set_rate(double sample_rate);
    bool anchored() const { return d_anchored; }

    int64_t tick(uint64_t offset) const;
    device_time time_of(int64_t tick) const;

    //! Notes that the samples before `offset` had reached the host by `host_s`.
    void saw(uint64_t offset, double host_s);
    //! The earliest that `tick` could have reached the host, had nothing held it up.
    double host_time_of(int64_t tick) const;

private:
    slot_timing d_timing;
    double d_rate;
    bool d_anchored = false;
    uint64_t d_anchor_offset = 0;
    int64_t d_anchor_tick = 0;
    device_time d_anchor_time;
    // The newest sample at the last sighting, and its host time without any hold-up.
    bool d_sighted = false;
    int64_t d_sighted_tick = 0;
    double d_sighted_s = 0;
};

} // namespace gr::beamshare::kernel
