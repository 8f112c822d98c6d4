#include <gnuradio/beamshare/kernel/state_detector.h>

#include "../require.h"
#include "scorer.h"
#include "state_prior.h"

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
          rule(make_scorer(options.method, model, signatures)),
          prior(model.states(), options.activity, options.tracking),
          energy(model.secondary_beams()),
          scores(model.states()),
          belief(model.states())
    {
    }

    //! Fills `scores`, with the best at 0. False if the slot cannot be used.
    bool score(const float* energy_mw, const cfloat* covariance)
    {
        const size_t parts =
            2 * model.subcarriers() * model.antennas() * model.antennas();
        if (!all_finite(energy_mw, energy.size()))
            return false;
        if (needs_covariance(options.method) &&
            !(covariance &&
              all_finite(reinterpret_cast<const float*>(covariance), parts)))
            return false;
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
        const double limit = model.twin_distance();
        size_t fullest = best;
        for (size_t state = 0; state < belief.size(); state++) {
            if (std::abs(signatures(state, 0) - signatures(best, 0)) >
                    limit || // a quick no
                squared_distance(signatures, state, &signatures(best, 0)) > limit * limit)
                continue;
            belief[state] = belief[best];
            if (beams_on(state) > beams_on(fullest))
                fullest = state;
        }
        normalise(belief);
        return fullest;
    }

    const sensing_model model;
    const detector_options options;
    const signature_table signatures;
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
    if (!d_impl->score(energy, covariance)) {
        reset();
        std::fill_n(posterior, model().states(), 0.0f);
        return no_state;
    }
    d_impl->apply_prior(slots_elapsed);
    const size_t state = d_impl->tie_twins();
    std::copy(d_impl->belief.begin(), d_impl->belief.end(), posterior);
    return static_cast<int32_t>(state);
}

level_fit state_detector::last_fit()
{
    return d_impl->rule->last_fit(index_of_largest(d_impl->scores));
}

void state_detector::reset() { d_impl->prior.reset(); }

const sensing_model& state_detector::model() const { return d_impl->model; }

const detector_options& state_detector::options() const { return d_impl->options; }

} // namespace gr::beamshare::kernel
