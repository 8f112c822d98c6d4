// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/slot_label.h>
#include <uhd/usrp/multi_usrp.hpp>

#include <mutex>
#include <optional>

namespace gr::beamshare::usrp {

//! Tells at what device time a packet that is sent now will reach the radio.
//! A request for the time takes the same way, so its answer is that time for the moment
//! of asking. A busy host can only make an answer later, so the earliest one counts.
class arrival_clock
{
public:
    void sample(uhd::usrp::multi_usrp& device)
    {
        const double asked_s = host_seconds();
        const uhd::time_spec_t answer = device.get_time_now();
        const double taken_s = host_seconds() - asked_s;
        const std::lock_guard lock(d_mutex);
        const double later_s = d_best ? (answer - at(asked_s)).get_real_secs() : 0;
        if (later_s <= 0 || later_s > taken_s) // more than that means the clock was set
            d_best = { asked_s, answer };
    }

    //! Needs one sample.
    uhd::time_spec_t now() const
    {
        const std::lock_guard lock(d_mutex);
        return at(host_seconds());
    }

private:
    // How much faster than the host's the device's clock may run.
    static constexpr double max_drift = 200e-6;

    uhd::time_spec_t at(double host_s) const
    {
        return d_best->second + (host_s - d_best->first) * (1 + max_drift);
    }

    mutable std::mutex d_mutex;
    std::optional<std::pair<double, uhd::time_spec_t>> d_best; // host and device
};

} // namespace gr::beamshare::usrp
