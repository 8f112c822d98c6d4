// SPDX-License-Identifier: GPL-3.0-or-later
#include "boundary_track.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare::kernel {

namespace {

// Standard deviations: of the drift at first, and of what a slot adds to drift and place.
constexpr double first_drift = 50e-6, drift_wander = 0.02e-6, place_wander = 0.05;
// Beams arrive by paths of different lengths, and samples are whole.
constexpr double least_spread = 1;
constexpr double gate_deviations = 4;
constexpr double widest_gate = 1.0 / 16; // of a slot

double square(double x) { return x * x; }
double variance_of(const change& seen)
{
    return square(seen.spread) + square(least_spread);
}

} // namespace

boundary_track::boundary_track(int64_t length, double tolerance, const change& seen)
    : d_length(length),
      d_tolerance(tolerance),
      d_tick(seen.first),
      d_ahead_variance(variance_of(seen)),
      d_drift_variance(square(first_drift))
{
}

double boundary_track::ahead_of(int64_t tick) const
{
    const int64_t since = tick - d_tick;
    return std::remainder(d_ahead + d_drift * since - since % d_length, d_length);
}

double boundary_track::variance_at(int64_t tick) const
{
    const double since = tick - d_tick;
    return d_ahead_variance + since * (2 * d_covariance + since * d_drift_variance) +
           std::abs(since) / d_length * square(place_wander);
}

bool boundary_track::fits(const change& seen) const
{
    const double half = (seen.last - seen.first) / 2.0;
    const double deviation = std::sqrt(variance_at(seen.first) + variance_of(seen));
    return std::abs(ahead_of(seen.first + int64_t(half))) <=
           half + std::min(d_tolerance + gate_deviations * deviation,
                           widest_gate * d_length);
}

void boundary_track::update(const change& seen)
{
    const double since = seen.first - d_tick, error = -ahead_of(seen.first);
    double prior = variance_at(seen.first), noise = variance_of(seen);
    // An error far beyond both is an outlier, but two on one side are a small step.
    const double excess = square(error / 2) - prior - noise;
    const int side = excess <= 0 ? 0 : error < 0 ? -1 : 1;
    if (std::exchange(d_outlier_side, side) == side && excess > 2 * (prior + noise))
        prior += excess;
    else
        noise += 4 * std::max(excess, 0.0);

    const double shared = d_covariance + since * d_drift_variance, total = prior + noise;
    d_tick = seen.first;
    d_ahead = -error * noise / total;
    d_drift += error * shared / total;
    d_ahead_variance = prior * noise / total;
    d_covariance = shared * noise / total;
    d_drift_variance += since / d_length * square(drift_wander) - square(shared) / total;
}

} // namespace gr::beamshare::kernel
