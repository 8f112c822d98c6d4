// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tail_bounds.h"

#include <array>
#include <cstddef>

// What the robust fits expect of a receiver, and of a profile.
namespace gr::beamshare::kernel::limits {

// Standard deviations of the priors.
constexpr double phase_sd = 0.26; // radians: 15 degrees
constexpr double gain_sd = 0.06;  // nepers: 0.5 dB
constexpr double noise_sd = 0.7;  // of the expected noise power
constexpr double leakage_sd = 0.5;
//! Of the signal power, some of which may arrive as if it were noise.
constexpr double diffuse_sd = 0.01;

//! Keeps the first step linear while the phases are still wrong.
constexpr double first_loading = 0.01;
//! Tried in turn until one covers the profile's errors: -35, -25 and -15 dB.
inline constexpr std::array loadings{ 3e-4, 3e-3, 3e-2 };
constexpr int max_steps = 5;
//! A last step changes a whitened covariance by less than this, squared, and than chance
//! does.
constexpr double settled = 0.1;
//! Keeps the information positive definite through single precision's rounding.
constexpr double damping = 1e-5;

// What a working receiver on the right site stays within.
constexpr double least_noise = 0.2, most_noise = 5; // 7 dB either way
constexpr double most_diffuse = 0.1;                // of the signal power
constexpr double slack = 0.5; // squared whitened residual of a subcarrier
//! The highest level of a slot must lie in this range: 10 dB either way.
constexpr double least_level = 0.1, most_level = 10;

//! Runs a fit. `step(loading)` says whether it has settled, and `covered()` whether the
//! residual is plausible.
template <class Step, class Covered>
void settle(Step step, Covered covered)
{
    step(first_loading);
    for (double loading : loadings) {
        int steps = 1;
        while (!step(loading) && steps < max_steps)
            steps++;
        if (covered())
            break;
    }
}

//! Whether an antenna with this mean power over the noise is connected.
inline bool is_alive(double power, double samples)
{
    return power >= least_noise || plausible_power(power / least_noise, samples);
}

//! `deviations` sums the squared phases and gains, each over its prior's variance.
inline bool is_calibrated(double deviations, size_t antennas)
{
    return std::sqrt(deviations) < std::sqrt(2 * antennas) + rare_deviations;
}

} // namespace gr::beamshare::kernel::limits
