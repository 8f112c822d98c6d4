#include "covariance_fit.h"
#include "scorer.h"
#include "subset_walk.h"
#include "tail_bounds.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

// The levels of the beams that are on are independent and normal, in one of four
// equally likely regimes: as profiled, at partial load, weaker, and stronger.
constexpr simd::doubles regime_mean{ 1.0, 0.75, 0.42, 1.7 };
constexpr simd::doubles regime_sd{ 0.15, 0.22, 0.14, 0.55 };
constexpr size_t regimes = subset_walk::entry::width;

//! A beam that is off may seem to have this share of the highest level.
constexpr double crosstalk = 0.005;
//! Bounds the information where no beam is on, so that the walk keeps its precision.
constexpr double least_crosstalk = 1e-4;
//! The highest level of a slot must lie in this range: 10 dB either way.
constexpr double least_level = 0.1, most_level = 10;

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

/*!
 * Integrates the fit's likelihood of the levels over each state's prior.
 *
 * With levels N(mean, sd^2) on the beams b and zero elsewhere, twice the logarithm of
 * that is tr(G_bb^-1 T_bb) - log det G_bb - |b| (mean / sd)^2, where G = I + sd^2 J, T =
 * c c^T and c = sd y + mean / sd.
 */
class robust_scorer : public scorer
{
public:
    explicit robust_scorer(const sensing_model& model)
        : d_beams(model.primary_beams()),
          d_most_idle_residual(most_idle_residual(model)),
          d_fit(model),
          d_y(d_beams),
          d_j(packed_size(d_beams)),
          d_factor(d_j.size()),
          d_column(d_beams),
          d_sd(d_beams),
          d_crosstalk(d_beams, crosstalk),
          d_walk(d_beams),
          d_mixtures(model.states())
    {
        for (size_t k = 0; k < model.crosstalk.size(); k++)
            d_crosstalk[k] = std::hypot(crosstalk, model.crosstalk[k]);
    }

    void score(const observation& slot, double* scores) override
    {
        d_fit.run(slot.covariance);
        d_fit.level_likelihood(d_y.data(), d_j.data());
        allow_for_crosstalk();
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
    //! Adds variances V = S^2 to the levels' estimates: in units of S, J and y are
    //! divided by I + J.
    void allow_for_crosstalk()
    {
        double highest = 0;
        for (size_t k = 0; k < d_beams; k++)
            highest = std::max(highest, d_fit.level(k));
        for (size_t a = 0, at = 0; a < d_beams; a++) {
            d_sd[a] = std::max(least_crosstalk, d_crosstalk[a] * highest);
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

    BEAMSHARE_SIMD void find_exponents(double* scores)
    {
        const simd::doubles z = regime_mean / regime_sd;
        for (size_t a = 0, at = 0; a < d_beams; a++)
            for (size_t b = 0; b <= a; b++, at++) {
                d_walk.g(a, b).re =
                    (a == b ? 1.0 : 0.0) + regime_sd * regime_sd * d_j[at];
                d_walk.t(a, b).re = (regime_sd * d_y[a] + z) * (regime_sd * d_y[b] + z);
            }
        d_walk.run([&](size_t state, const auto& trace, const auto& determinant) {
            const simd::doubles exponent = (trace - z * z * double(beams_on(state))) / 2;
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
    std::vector<double> d_y, d_j, d_factor, d_column, d_sd, d_crosstalk;
    subset_walk d_walk;
    std::vector<mixture> d_mixtures;
};

} // namespace

std::unique_ptr<scorer> make_robust_scorer(const sensing_model& model)
{
    return std::make_unique<robust_scorer>(model);
}

} // namespace gr::beamshare::kernel
