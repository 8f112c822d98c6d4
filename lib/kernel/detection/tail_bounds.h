// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::beamshare::kernel {

//! A test of fit refuses a matching slot with a probability of about e^-rarity or
//! less.
constexpr double rarity = 10;
//! The same in standard deviations of a normal variable: sqrt(2 rarity).
constexpr double rare_deviations = 4.47;

//! Relative error in a level that is never a misfit, however long the window: 1 dB.
constexpr double level_tolerance = 1.26;

/*!
 * Whether a mean of `count` exponential variables may be `ratio` times its expectation.
 * This is Chernoff's bound, which holds on both sides and from a count of 1.
 */
inline bool plausible_power(double ratio, double count)
{
    const double excess = ratio > 1 ? std::fmax(ratio / level_tolerance, 1)
                                    : std::fmin(ratio * level_tolerance, 1);
    return ratio > 0 && count * (excess - 1 - std::log(excess)) < rarity;
}

//! The most that sampling alone makes of a squared whitened residual with this mean,
//! summed over the subcarriers, for covariances with this many rows.
inline double most_squares(double mean, double subcarriers, double samples, double rows)
{
    const double each = mean / subcarriers;
    const double variance =
        subcarriers * (2 * each / samples + 5 * std::pow(each / samples, 1.5));
    // One sample of unusual power adds its square, which matters in a short window.
    const double outlier = std::pow(std::sqrt(rows) + std::sqrt(rarity), 2) / samples;
    return mean + rare_deviations * std::sqrt(variance) + 2 * rarity / samples +
           outlier * outlier / 2;
}

} // namespace gr::beamshare::kernel
