// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/beam_chooser.h>

#include "../require.h"
#include "beam_search.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

// States beyond these limits are not examined, and count as harmed.
constexpr size_t max_candidates = 256;
constexpr double negligible_share_of_risk = 1.0 / 4096;
constexpr uint32_t every_beam = ~0u;

const access_policy& checked(const std::shared_ptr<const access_policy>& policy,
                             double risk)
{
    require(policy != nullptr, "a chooser needs a policy");
    require(risk >= 0 && risk < 0.5, "risk must be from 0 to below 0.5, not ", risk);
    return *policy;
}

} // namespace

uint32_t mask_of(const double* power_mw, size_t beams)
{
    uint32_t mask = 0;
    for (size_t l = 0; l < beams; l++)
        mask |= uint32_t{ power_mw[l] > 0 } << l;
    return mask;
}

beam_chooser::beam_chooser(std::shared_ptr<const access_policy> policy, double risk)
    : d_policy(std::move(policy)), d_risk(risk)
{
    const size_t states = checked(d_policy, risk).model().states();
    d_search = std::make_unique<beam_search>(*d_policy, std::min(states, max_candidates));
    d_candidates.reserve(states);
    d_found.resize(states);
    d_is_found.resize(states);
    for (size_t state = 0; state < d_policy->solved(); state++) {
        d_found[state] = d_policy->levels(state);
        d_is_found[state] = true;
    }
}

beam_chooser::~beam_chooser() = default;

uint32_t beam_chooser::choose(const float* posterior, double* power_mw)
{
    return choose(posterior, power_mw, every_beam);
}

uint32_t beam_chooser::choose(const float* posterior, double* power_mw, uint32_t among)
{
    d_policy->to_power(best_for(posterior, among), power_mw);
    return mask_of(power_mw, d_policy->model().secondary_beams());
}

uint32_t beam_chooser::choose(int32_t state, double* power_mw)
{
    require(state >= 0 && size_t(state) < d_found.size(), "there is no state ", state);
    d_policy->to_power(best_for(state), power_mw);
    return mask_of(power_mw, d_policy->model().secondary_beams());
}

const beam_levels& beam_chooser::best_for(int32_t state)
{
    if (!d_is_found[state]) {
        d_search->limit().reset(state);
        d_found[state] = d_search->solve();
        d_is_found[state] = true;
    }
    return d_found[state];
}

beam_levels beam_chooser::best_for(const float* posterior, uint32_t among)
{
    const size_t states = d_found.size();
    double total = 0;
    float least = 0, most = 0;
    for (size_t state = 0; state < states; state++) {
        total += posterior[state];
        least = std::min(least, posterior[state]);
        most = std::max(most, posterior[state]);
    }
    if (!(total > 0 && std::isfinite(total)) || least < 0)
        return {};

    const double floor =
        d_risk > 0 ? std::min<double>(most, total * d_risk * negligible_share_of_risk)
                   : most;
    d_candidates.clear();
    for (size_t state = 0; state < states; state++)
        if (posterior[state] >= floor)
            d_candidates.push_back(state);
    const size_t count = std::min(d_candidates.size(), max_candidates);
    const auto first = d_candidates.begin();
    std::partial_sort(
        first, first + count, d_candidates.end(), [&](int32_t a, int32_t b) {
            return posterior[a] != posterior[b] ? posterior[a] > posterior[b] : a > b;
        });

    d_search->limit().reset(d_candidates[0]);
    const beam_levels favourite =
        among == every_beam ? best_for(d_candidates[0]) : d_search->solve(among);
    if (d_risk > 0 ? total - most <= total * d_risk : d_candidates.size() == 1)
        return favourite;

    double examined = 0;
    for (size_t i = 0; i < count; i++)
        examined += posterior[d_candidates[i]];
    const double budget = d_risk > 0 ? d_risk - (1 - examined / total) : 0;
    const bool tie_left_out =
        std::any_of(first + count, d_candidates.end(), [&](int32_t s) {
            return posterior[s] == most;
        });
    if (budget < 0 || tie_left_out)
        return {};

    constraint& limit = d_search->limit();
    limit.reset(d_candidates[0], budget);
    for (size_t i = 1; i < count; i++) {
        const float probability = posterior[d_candidates[i]];
        limit.add(d_candidates[i], probability == most ? 1 : probability / total);
    }
    const bool by_state = d_policy->rule().method != access_method::bdba;
    return by_state && d_search->passes(favourite) ? favourite : d_search->solve(among);
}

} // namespace gr::beamshare::kernel
