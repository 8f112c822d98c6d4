// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "change_finder.h"

namespace gr::beamshare::kernel {

//! A Kalman filter on the place and the drift of a boundary that recurs once a slot.
class boundary_track
{
public:
    //! Starts from one change. Others within `tolerance` samples always fit.
    boundary_track(int64_t length, double tolerance, const change& seen);

    //! How far after `tick` the nearest boundary lies, in samples.
    double ahead_of(int64_t tick) const;
    //! Whether the change can have been at a boundary.
    bool fits(const change& seen) const;
    //! Takes in a change that fits, and that was heard.
    void update(const change& seen);
    //! How much longer the primary's slots are than ours.
    double drift_ppm() const { return 1e6 * d_drift; }

private:
    double variance_at(int64_t tick) const;

    int64_t d_length;
    double d_tolerance;
    int64_t d_tick; // of the last change
    // From d_tick to its boundary, in samples; and samples gained per sample.
    double d_ahead = 0, d_drift = 0;
    int d_outlier_side = 0; // of the last change: -1 early, 1 late, 0 neither
    double d_ahead_variance, d_covariance = 0, d_drift_variance;
};

} // namespace gr::beamshare::kernel
