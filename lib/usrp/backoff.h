// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <mutex>

namespace gr::beamshare::usrp {

//! Caution after the radio has lost a packet. Each incident doubles the pause and the
//! margin, and each calm period halves them again. Times are in seconds on one clock.
class backoff
{
public:
    backoff(double margin_s, double max_margin_s)
        : d_margin_s(margin_s), d_max_margin_s(std::max(margin_s, max_margin_s))
    {
    }

    //! Returns false for a report that belongs to the incident before.
    bool report(double now_s)
    {
        const std::lock_guard lock(d_mutex);
        if (now_s < d_resume_s)
            return false;
        d_level = std::min(level(now_s) + 1, max_level);
        d_resume_s = now_s + std::ldexp(first_pause_s, d_level - 1);
        return true;
    }

    bool paused(double now_s) const
    {
        const std::lock_guard lock(d_mutex);
        return now_s < d_resume_s;
    }

    double margin_s(double now_s) const
    {
        const std::lock_guard lock(d_mutex);
        return std::min(std::ldexp(d_margin_s, level(now_s)), d_max_margin_s);
    }

private:
    static constexpr double first_pause_s = 0.25, calm_s = 10;
    static constexpr int max_level = 6;

    int level(double now_s) const
    {
        return d_level -
               int(std::clamp<double>((now_s - d_resume_s) / calm_s, 0, d_level));
    }

    const double d_margin_s, d_max_margin_s;
    mutable std::mutex d_mutex;
    int d_level = 0;
    double d_resume_s = 0;
};

} // namespace gr::beamshare::usrp
