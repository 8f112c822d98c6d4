// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/state_detector.h>

#include "../require.h"
#include "scorer.h"
#include "state_prior.h"
#include "sub_band_detector.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {
namespace {

const sensing_model& checked(const sensing_model& model, const detector_options& options)
{
    model.check();
    require(options.activity > 0 && options.activity < 1,
            "activity must lie between 0 and 1, not ",
            options.activity);
    require(options.tracking >= 0 && options.tracking < 1,
            "tracking must be at least 0 and below 1, not ",
            options.tracking);
    require(options.sub_bands >= 1, "sub_bands must be at least 1");
    return model;
}

std::unique_ptr<scorer> make_scorer(detector_method method,
                                    const sensing_model& model,
                                    const signature_table& signatures)
{
    switch (method) {
    case detector_method::euclidean:
        return make_euclidean_scorer(signatures);
    case detector_method::gaussian:
        return make_gaussian_scorer(model, signatures);
    case detector_method::covariance:
        return make_covariance_scorer(model);
    case detector_method::robust:
        return make_robust_scorer(model);
    case detector_method::presence:
        return make_presence_scorer(model);
    }
    throw std::invalid_argument("unknown detector method");
}

bool all_finite(const float* values, size_t count)
{
    int faults = 0; // counted without a branch, so that the loop is vectorised
    for (size_t i = 0; i < count; i++)
        faults += !std::isfinite(values[i]);
    return faults == 0;
}

size_t index_of_largest(const std::vector<double>& values)
{
    return std::max_element(values.begin(), values.end()) - values.begin();
}

void normalise(std::vector<double>& values)
{
    const double scale = 1 / std::accumulate(values.begin(), values.end(), 0.0);
    for (double& value : values)
        value *= scale;
}

} // namespace

struct state_detector::impl {
    impl(const sensing_model& model_, const detector_options& options_)
        : model(checked(model_, options_)),
          options(options_),
          signatures(model.signatures()),
          bands(options.sub_bands > 1
                    ? std::make_unique<sub_band_detector>(model, options)
                    : nullptr),
          rule(bands ? nullptr : make_scorer(options.method, model, signatures)),
          prior(model.states(), options.activity, options.tracking),
          energy(model.secondary_beams()),
          scores(model.states()),
          belief(model.states())
    {
    }

    bool is_finite(const float* energy_mw, const cfloat* covariance) const
    {
        const size_t parts =
            2 * model.subcarriers() * model.antennas() * model.antennas();
        return all_finite(energy_mw, energy.size()) &&
               (!options.needs_covariance() ||
                (covariance &&
                 all_finite(reinterpret_cast<const float*>(covariance), parts)));
    }

    int32_t detect(const float* energy_mw,
                   const cfloat* covariance,
                   int64_t slots_elapsed,
                   float* posterior)
    {
        if (!is_finite(energy_mw, covariance))
            return no_state;
        if (bands) {
            const int32_t state = bands->detect(covariance, slots_elapsed);
            if (state != no_state)
                presence_to_posterior(bands->presence(), posterior);
            return state;
        }
        if (!score(energy_mw, covariance))
            return no_state;
        apply_prior(slots_elapsed);
        const size_t state = tie_twins();
        std::copy(belief.begin(), belief.end(), posterior);
        return static_cast<int32_t>(state);
    }

    //! Fills `scores`, with the best at 0. False if the slot cannot be used.
    bool score(const float* energy_mw, const cfloat* covariance)
    {
        for (size_t l = 0; l < energy.size(); l++)
            energy[l] = energy_mw[l] / model.noise_mw;

        const observation slot{ energy.data(), covariance };
        rule->score(slot, scores.data());
        const size_t likeliest = index_of_largest(scores);
        const double best = scores[likeliest];
        for (double& value : scores)
            if (std::isnan(value -= best))
                return false;
        return !options.check_fit || rule->fits(slot, likeliest);
    }

    void apply_prior(int64_t slots_elapsed)
    {
        const auto& expected = prior.predict(slots_elapsed);
        for (size_t state = 0; state < belief.size(); state++)
            belief[state] = scores[state] < negligible_score
                                ? 0
                                : expected[state] * std::exp(scores[state]);
        normalise(belief);
        prior.update(belief);
    }

    //! Raises the best state's twins to its probability; returns the fullest of them.
    size_t tie_twins()
    {
        const size_t best = index_of_largest(belief);
        if (options.method == detector_method::presence && best != 0)
            return best; // "busy" names no signature
        size_t fullest = best;
        for_each_twin(signatures, model.twin_distance(), best, [&](size_t twin) {
            belief[twin] = belief[best];
            if (beams_on(twin) > beams_on(fullest))
                fullest = twin;
        });
        normalise(belief);
        return fullest;
    }

    const sensing_model model;
    const detector_options options;
    const signature_table signatures;
    // One of these two.
    const std::unique_ptr<sub_band_detector> bands;
    const std::unique_ptr<scorer> rule;
    state_prior prior;
    std::vector<double> energy, scores, belief;
};

state_detector::state_detector(const sensing_model& model,
                               const detector_options& options)
    : d_impl(std::make_unique<impl>(model, options))
{
}

state_detector::~state_detector() = default;

int32_t state_detector::detect(const float* energy,
                               const cfloat* covariance,
                               int64_t slots_elapsed,
                               float* posterior)
{
    const int32_t state = d_impl->detect(energy, covariance, slots_elapsed, posterior);
    if (state == no_state) {
        reset();
        std::fill_n(posterior, model().states(), 0.0f);
    }
    return state;
}

level_fit state_detector::last_fit()
{
    require(!d_impl->bands, "with sub-bands, each subcarrier has its own levels");
    return d_impl->rule->last_fit(index_of_largest(d_impl->scores));
}

spectrum_levels state_detector::last_levels()
{
    require(d_impl->bands != nullptr, "only sub-bands have levels for each subcarrier");
    return d_impl->bands->last_levels();
}

const std::vector<int32_t>& state_detector::band_states() const
{
    static const std::vector<int32_t> none;
    return d_impl->bands ? d_impl->bands->band_states() : none;
}

const std::vector<double>& state_detector::presence() const
{
    static const std::vector<double> none;
    return d_impl->bands ? d_impl->bands->presence() : none;
}

void state_detector::reset()
{
    d_impl->prior.reset();
    if (d_impl->bands)
        d_impl->bands->reset();
}

const sensing_model& state_detector::model() const { return d_impl->model; }

const detector_options& state_detector::options() const { return d_impl->options; }

} // namespace gr::beamshare::kernel
