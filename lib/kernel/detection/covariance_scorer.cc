// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance_residual.h"
#include "scorer.h"
#include "subset_walk.h"
#include "tail_bounds.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {
namespace {

using entry = subset_walk::entry;

// What the test of fit allows for, however long the window.
constexpr double fit_loading = 2e-3;    // errors this far below a subcarrier's power
constexpr double dimension_error = 0.2; // and this relative error in each dimension

/*!
 * The exact likelihood. With G = I + H^H H and T = H^H S H, Woodbury's identity makes it
 * N (tr(G_bb^-1 T_bb) - log det G_bb), summed over subcarriers.
 */
class covariance_scorer : public scorer
{
public:
    explicit covariance_scorer(const sensing_model& model)
        : d_model(model),
          d_beams(model.primary_beams()),
          d_antennas(model.antennas()),
          d_groups((model.subcarriers() + entry::width - 1) / entry::width),
          d_channel({ d_groups, d_beams, d_antennas }),
          d_gram({ d_groups, d_beams, d_beams }),
          d_log_determinants(model.states()),
          d_sample({ d_antennas, d_antennas }),
          d_weighted(d_antennas),
          d_walk(d_beams),
          d_residual(model),
          d_parameters(d_residual.index().size())
    {
        for (size_t j = 0; j < model.subcarriers(); j++)
            for (size_t k = 0; k < d_beams; k++)
                for (size_t m = 0; m < d_antennas; m++)
                    d_channel(j / entry::width, k, m)
                        .set(j % entry::width, model.channel(j, k, m));
        for (size_t group = 0; group < d_groups; group++) {
            fill_gram(group);
            load_walk(group);
            d_walk.run([&](size_t state, const auto&, const auto& determinant) {
                for (size_t lane = 0; lane < entry::width; lane++)
                    d_log_determinants[state] += std::log(determinant[lane]);
            });
        }
    }

    void score(const observation& slot, double* scores) override
    {
        std::fill_n(scores, d_model.states(), 0.0);
        add_traces(slot.covariance, scores);
        for (size_t state = 0; state < d_model.states(); state++)
            scores[state] = d_model.samples * (scores[state] - d_log_determinants[state]);
    }

    bool fits(const observation& slot, size_t state) override
    {
        const auto& index = d_residual.index();
        d_parameters[index.noise] = 1;
        for (size_t k = 0; k < d_beams; k++)
            d_parameters[index.level(k)] = state >> k & 1;
        d_residual.load(slot.covariance);
        const auto residual = d_residual.compare(d_parameters.data(), fit_loading);
        const double slack =
            std::pow(dimension_error, 2) * d_model.subcarriers() * d_antennas;
        return residual.squares < d_residual.squares_limit(residual) + slack &&
               plausible_power(1 + residual.trace / residual.rank,
                               residual.rank * d_model.samples);
    }

private:
    void fill_gram(size_t group)
    {
        for (size_t a = 0; a < d_beams; a++) {
            for (size_t b = 0; b <= a; b++)
                for (size_t m = 0; m < d_antennas; m++)
                    d_gram(group, a, b)
                        .add_inner(d_channel(group, b, m), d_channel(group, a, m));
            d_gram(group, a, a).re += 1;
        }
    }

    BEAMSHARE_SIMD void add_traces(const cfloat* covariance, double* scores)
    {
        for (size_t group = 0; group < d_groups; group++) {
            load_sample(covariance, group);
            load_walk(group);
            d_walk.run([&](size_t state, const auto& trace, const auto&) {
                scores[state] += sum_lanes(trace);
            });
        }
    }

    //! Lanes past the last subcarrier keep old values, which meet a channel of zeros.
    void load_sample(const cfloat* covariance, size_t group)
    {
        const size_t first = group * entry::width, size = d_sample.size();
        const size_t lanes = std::min(entry::width, d_model.subcarriers() - first);
        const double scale = 1 / d_model.noise_mw;
        for (size_t lane = 0; lane < lanes; lane++)
            for (size_t i = 0; i < size; i++)
                d_sample.data()[i].set(
                    lane, scale * cdouble(covariance[(first + lane) * size + i]));
    }

    void load_walk(size_t group)
    {
        for (size_t b = 0; b < d_beams; b++) {
            for (size_t m = 0; m < d_antennas; m++) {
                entry sum;
                for (size_t n = 0; n < d_antennas; n++)
                    sum.add_product(d_sample(m, n), d_channel(group, b, n));
                d_weighted[m] = sum;
            }
            for (size_t a = b; a < d_beams; a++) {
                entry sum;
                for (size_t m = 0; m < d_antennas; m++)
                    sum.add_inner(d_weighted[m], d_channel(group, a, m));
                d_walk.t(a, b) = sum;
                d_walk.g(a, b) = d_gram(group, a, b);
            }
        }
    }

    const sensing_model& d_model;
    const size_t d_beams, d_antennas, d_groups;
    tensor<entry, 3> d_channel, d_gram;
    std::vector<double> d_log_determinants;
    tensor<entry, 2> d_sample;
    std::vector<entry> d_weighted; // S h
    subset_walk d_walk;
    covariance_residual d_residual;
    std::vector<double> d_parameters;
};

} // namespace

std::unique_ptr<scorer> make_covariance_scorer(const sensing_model& model)
{
    return std::make_unique<covariance_scorer>(model);
}

} // namespace gr::beamshare::kernel
