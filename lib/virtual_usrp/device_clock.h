// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/time_spec.hpp>

#include <atomic>
#include <mutex>
#include <optional>

namespace gr::beamshare::virtual_usrp {

void sleep_for(double seconds);
//! The host's steady clock, which all its processes share.
double steady_seconds();

//! Runs with the host's clock from 0. Its PPS edges are the whole seconds of Unix time.
//! Until it is set at such an edge, it runs fast by `ppm`.
class device_clock
{
public:
    explicit device_clock(double ppm);

    uhd::time_spec_t now();
    uhd::time_spec_t last_pps();
    void set_now(const uhd::time_spec_t& time);
    void set_next_pps(const uhd::time_spec_t& time);

    //! A tick counts samples from device time 0.
    int64_t tick() { return now().to_ticks(rate); }
    double seconds_until(int64_t tick);
    //! When a tick comes, in steady_seconds().
    double steady_time_of(int64_t tick);
    //! Its seconds, or its oscillators' cycles, in a true one.
    double speed();

    std::atomic<double> rate{ 1e6 };

private:
    struct setting {
        uhd::time_spec_t host, device;
        double fast; // speed less 1
    };

    uhd::time_spec_t host() const;
    uhd::time_spec_t device_time_at(const uhd::time_spec_t& host);

    const uhd::time_spec_t d_unix_offset; // from the steady clock, which never steps
    std::mutex d_mutex;
    setting d_setting;
    std::optional<setting> d_next;
};

} // namespace gr::beamshare::virtual_usrp
