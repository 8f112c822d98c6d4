// SPDX-License-Identifier: GPL-3.0-or-later
#include "energy_covariance.h"
#include "scorer.h"
#include "tail_bounds.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {
namespace {

//! Relative standard deviation of an energy that was summed in single precision.
constexpr double rounding_error = 1e-6;
//! Relative standard deviation of a signature that the test of fit allows for.
constexpr double signature_error = 0.03;

//! log N(x; g(b), C(b)), from a table of each state's Cholesky factor.
class gaussian_scorer : public scorer
{
public:
    gaussian_scorer(const sensing_model& model, const signature_table& signatures)
        : d_model(model),
          d_signatures(signatures),
          d_beams(model.secondary_beams()),
          d_covariance(model),
          d_factors({ model.states(), packed_size(d_beams) }),
          d_log_scales(model.states()),
          d_loose_factor(packed_size(d_beams)),
          d_residual(d_beams)
    {
        for (size_t state = 0; state < model.states(); state++) {
            double* factor = &d_factors(state, 0);
            d_covariance.fill(state, factor);
            factorise_with_error(state, rounding_error, factor);
            for (size_t l = 0; l < d_beams; l++)
                d_log_scales[state] += std::log(factor[packed_index(l, l)]);
        }
    }

    void score(const observation& slot, double* scores) override
    {
        double best = -INFINITY;
        for (size_t state = 0; state < d_model.states(); state++) {
            const double limit = 2 * (d_log_scales[state] - best - negligible_score);
            const double squares = mahalanobis(slot, state, &d_factors(state, 0), limit);
            scores[state] =
                squares > limit ? -INFINITY : d_log_scales[state] - squares / 2;
            best = std::max(best, scores[state]);
        }
    }

    bool fits(const observation& slot, size_t state) override
    {
        double* matrix = d_loose_factor.data();
        d_covariance.fill(state, matrix);
        double fewest = INFINITY; // independent samples behind an energy
        for (size_t l = 0; l < d_beams; l++) {
            const double mean = d_signatures(state, l);
            const double count = mean * mean / matrix[packed_index(l, l)];
            if (!plausible_power(slot.energy[l] / mean, count))
                return false;
            fewest = std::min(fewest, count);
        }
        factorise_with_error(state, signature_error, matrix);
        // A chi-squared bound, and a term for the longer tail of a short window.
        const double limit =
            std::sqrt(d_beams) + rare_deviations + rarity / std::sqrt(fewest);
        return mahalanobis(slot, state, matrix) < limit * limit;
    }

private:
    void factorise_with_error(size_t state, double relative_error, double* packed) const
    {
        for (size_t l = 0; l < d_beams; l++)
            packed[packed_index(l, l)] +=
                std::pow(relative_error * d_signatures(state, l), 2);
        factorise(packed, d_beams);
    }

    double mahalanobis(const observation& slot,
                       size_t state,
                       const double* factor,
                       double limit = INFINITY)
    {
        for (size_t l = 0; l < d_beams; l++)
            d_residual[l] = slot.energy[l] - d_signatures(state, l);
        return whiten(factor, d_beams, d_residual.data(), limit);
    }

    const sensing_model& d_model;
    const signature_table& d_signatures;
    const size_t d_beams;
    const energy_covariance d_covariance;
    tensor<double, 2> d_factors;
    std::vector<double> d_log_scales; // -log det C / 2
    std::vector<double> d_loose_factor;
    std::vector<double> d_residual;
};

} // namespace

std::unique_ptr<scorer> make_gaussian_scorer(const sensing_model& model,
                                             const signature_table& signatures)
{
    return std::make_unique<gaussian_scorer>(model, signatures);
}

} // namespace gr::beamshare::kernel
