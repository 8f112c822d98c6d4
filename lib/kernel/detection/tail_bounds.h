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

} // namespace gr::beamshare::kernel
