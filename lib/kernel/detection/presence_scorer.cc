// SPDX-License-Identifier: GPL-3.0-or-later
#include "energy_covariance.h"
#include "scorer.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {
namespace {

//! Total energy that noise alone and the weakest audible beam reach at equal z-scores.
double find_threshold(const sensing_model& model)
{
    const auto moments = model.energy_moments();
    const size_t beams = model.secondary_beams();
    const energy_covariance covariance(model);
    const std::vector<double> total(beams, 1.0);
    const double idle = static_cast<double>(model.subcarriers() * beams);
    const double idle_sd = std::sqrt(covariance.variance(0, total));

    // Stands if every beam is hidden, when the two answers are twins anyway.
    double weakest = INFINITY, threshold = idle;
    for (size_t k = 0; k < model.primary_beams(); k++) {
        const double* energy = &moments.mean(k, 0);
        const double added = std::accumulate(energy, energy + beams, 0.0);
        const double length =
            std::sqrt(std::inner_product(energy, energy + beams, energy, 0.0));
        if (length <= model.twin_distance() || added >= weakest)
            continue;
        weakest = added;
        const double busy_sd = std::sqrt(covariance.variance(size_t{ 1 } << k, total));
        threshold = idle + added * idle_sd / (idle_sd + busy_sd);
    }
    return threshold;
}

class presence_scorer : public scorer
{
public:
    explicit presence_scorer(const sensing_model& model)
        : d_model(model), d_threshold(find_threshold(model))
    {
    }

    void score(const observation& slot, double* scores) override
    {
        const double total =
            std::accumulate(slot.energy, slot.energy + d_model.secondary_beams(), 0.0);
        std::fill_n(scores, d_model.states(), -INFINITY);
        scores[total > d_threshold ? d_model.states() - 1 : 0] = 0;
    }

private:
    const sensing_model& d_model;
    const double d_threshold;
};

} // namespace

std::unique_ptr<scorer> make_presence_scorer(const sensing_model& model)
{
    return std::make_unique<presence_scorer>(model);
}

} // namespace gr::beamshare::kernel
