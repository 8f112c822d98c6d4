// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scorer.h"
#include "subset_walk.h"

#include <algorithm>

namespace gr::beamshare::kernel {

/*!
 * Integrates a normal likelihood of the beams' levels over each state's prior.
 *
 * The levels of the beams that are on are independent and normal, in one of four equally
 * likely regimes: as profiled, at partial load, weaker, and stronger.
 *
 * With levels N(mean, sd^2) on the beams b and zero elsewhere, twice the logarithm of the
 * integral is tr(G_bb^-1 T_bb) - log det G_bb - |b| (mean / sd)^2, where G = I + sd^2 J,
 * T = c c^T and c = sd y + mean / sd.
 */
class level_regimes
{
public:
    static constexpr size_t count = subset_walk::entry::width;

    explicit level_regimes(const sensing_model& model)
        : d_beams(model.primary_beams()),
          d_y(d_beams),
          d_j(packed_size(d_beams)),
          d_factor(d_j.size()),
          d_column(d_beams),
          d_sd(d_beams),
          d_crosstalk(d_beams, crosstalk),
          d_walk(d_beams)
    {
        for (size_t k = 0; k < model.crosstalk.size(); k++)
            d_crosstalk[k] = std::hypot(crosstalk, model.crosstalk[k]);
    }

    //! To be filled: the log-likelihood of levels p is y^T p - p^T J p / 2; J is packed.
    double* y() { return d_y.data(); }
    double* j() { return d_j.data(); }

    /*!
     * Adds variances V = S^2 to the levels' estimates: in units of S, J and y are divided
     * by I + J.
     * \param highest the slot's highest level
     * \param further [beam] deviations beyond the crosstalk, or null
     */
    void allow_for_crosstalk(double highest, const double* further = nullptr)
    {
        for (size_t a = 0, at = 0; a < d_beams; a++) {
            d_sd[a] = std::max(least_crosstalk, d_crosstalk[a] * highest);
            if (further)
                d_sd[a] = std::sqrt(d_sd[a] * d_sd[a] + further[a] * further[a]);
            d_y[a] *= d_sd[a];
            for (size_t b = 0; b <= a; b++, at++)
                d_factor[at] = (a == b) + d_sd[a] * d_sd[b] * d_j[at];
        }
        factorise(d_factor.data(), d_beams);
        solve(d_factor.data(), d_beams, d_y.data());
        for (size_t a = 0, at = 0; a < d_beams; a++) {
            d_y[a] /= d_sd[a];
            std::fill(d_column.begin(), d_column.end(), 0.0);
            d_column[a] = 1;
            solve(d_factor.data(), d_beams, d_column.data());
            for (size_t b = 0; b <= a; b++, at++)
                d_j[at] = ((a == b) - d_column[b]) / (d_sd[a] * d_sd[b]);
        }
    }

    //! Calls visit(state, exponent, determinant), with a lane for each regime. The
    //! likelihood is exp(exponent) / sqrt(determinant).
    template <class Visitor>
    void for_each_state(Visitor&& visit)
    {
        constexpr simd::doubles mean{ 1.0, 0.75, 0.42, 1.7 },
            sd{ 0.15, 0.22, 0.14, 0.55 };
        const simd::doubles z = mean / sd;
        for (size_t a = 0, at = 0; a < d_beams; a++)
            for (size_t b = 0; b <= a; b++, at++) {
                d_walk.g(a, b).re = (a == b ? 1.0 : 0.0) + sd * sd * d_j[at];
                d_walk.t(a, b).re = (sd * d_y[a] + z) * (sd * d_y[b] + z);
            }
        d_walk.run([&](size_t state, const auto& trace, const auto& determinant) {
            visit(state, (trace - z * z * double(beams_on(state))) / 2, determinant);
        });
    }

private:
    //! A beam that is off may seem to have this share of the highest level.
    static constexpr double crosstalk = 0.005;
    //! Bounds the information where no beam is on, so that the walk keeps its precision.
    static constexpr double least_crosstalk = 1e-4;

    const size_t d_beams;
    std::vector<double> d_y, d_j, d_factor, d_column, d_sd, d_crosstalk;
    subset_walk d_walk;
};

} // namespace gr::beamshare::kernel
