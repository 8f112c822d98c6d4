// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance_fit.h"
#include "level_regimes.h"
#include "receiver_limits.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

using limits::least_level;
using limits::most_level;
constexpr size_t regimes = level_regimes::count;

/*!
 * An unknown signal that is taken for noise leaves a residual of M (M - 1) at most,
 * however strong it is. So an idle slot must stay well below that, whatever the model
 * tolerates in busy ones.
 */
double most_idle_residual(const sensing_model& model)
{
    if (model.most_residual == 0)
        return 0;
    return 0.2 * std::max<size_t>(model.antennas() * (model.antennas() - 1), 2);
}

//! The mean of exp(exponent) / sqrt(determinant) over the regimes.
struct alignas(sizeof(simd::doubles)) mixture {
    simd::doubles exponent, determinant;

    double logarithm() const
    {
        double sum = 0;
        for (size_t lane = 0; lane < regimes; lane++)
            sum += std::exp(float(exponent[lane])) / std::sqrt(determinant[lane]);
        return std::log(sum / regimes);
    }
};

//! Fits one level to each beam, and gives each state the likelihood of those levels.
class robust_scorer : public scorer
{
public:
    explicit robust_scorer(const sensing_model& model)
        : d_beams(model.primary_beams()),
          d_most_idle_residual(most_idle_residual(model)),
          d_fit(model),
          d_regimes(model),
          d_mixtures(model.states())
    {
    }

    void score(const observation& slot, double* scores) override
    {
        d_fit.run(slot.covariance);
        d_fit.level_likelihood(d_regimes.y(), d_regimes.j());
        double highest = 0;
        for (size_t k = 0; k < d_beams; k++)
            highest = std::max(highest, d_fit.level(k));
        d_regimes.allow_for_crosstalk(highest);
        find_exponents(scores);
        add_mixtures(scores);
    }

    bool fits(const observation&, size_t state) override
    {
        if (state == 0 && d_most_idle_residual > 0 &&
            d_fit.residual() > d_most_idle_residual)
            return false;
        bool reaches_range = state == 0;
        for (size_t k = 0; k < d_beams; k++) {
            const double level = d_fit.level(k);
            const bool on = state >> k & 1;
            if (level > most_level &&
                level - rare_deviations * d_fit.level_sd(k) > most_level)
                return false;
            reaches_range =
                reaches_range || (on && level + d_fit.level_sd(k) > least_level);
        }
        return reaches_range && d_fit.plausible();
    }

    level_fit last_fit(size_t state) override
    {
        level_fit fit;
        for (size_t k = 0; k < d_beams; k++) {
            fit.level.push_back(d_fit.level(k));
            fit.sd.push_back(d_fit.level_sd(k));
        }
        fit.residual = d_fit.residual();
        fit.plausible = fits({}, state);
        return fit;
    }

private:
    BEAMSHARE_SIMD void find_exponents(double* scores)
    {
        d_regimes.for_each_state(
            [&](size_t state, const auto& exponent, const auto& determinant) {
                const double top =
                    std::max({ exponent[0], exponent[1], exponent[2], exponent[3] });
                d_mixtures[state] = { exponent - top, determinant };
                scores[state] = top;
            });
    }

    //! The largest exponent bounds a score from above, which spares most of the
    //! logarithms.
    void add_mixtures(double* scores) const
    {
        const size_t likely =
            std::max_element(scores, scores + d_mixtures.size()) - scores;
        const double floor =
            scores[likely] + d_mixtures[likely].logarithm() + negligible_score;
        for (size_t state = 0; state < d_mixtures.size(); state++)
            if (scores[state] > floor)
                scores[state] += d_mixtures[state].logarithm();
    }

    const size_t d_beams;
    const double d_most_idle_residual; // 0 leaves it to the fit's own test
    covariance_fit d_fit;
    level_regimes d_regimes;
    std::vector<mixture> d_mixtures;
};

} // namespace

std::unique_ptr<scorer> make_robust_scorer(const sensing_model& model)
{
    return std::make_unique<robust_scorer>(model);
}

} // namespace gr::beamshare::kernel
