// SPDX-License-Identifier: GPL-3.0-or-later
#include "state_chain.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {
//! The prior probability that a beam switches between two subcarriers of a sub-band.
constexpr double switch_probability = 5e-3;
} // namespace

state_chain::state_chain(size_t states, size_t most_subcarriers)
    : d_states(states),
      d_stay(std::pow(1 - switch_probability, beams_on(states - 1))),
      d_likelihood({ most_subcarriers, states }),
      d_forward(d_likelihood.shape()),
      d_prior(states),
      d_backward(states)
{
}

void state_chain::begin(const std::vector<double>& prior)
{
    for (size_t state = 0; state < d_states; state++)
        d_prior[state].value = simd::doubles{} + prior[state];
    d_evidence = {};
    d_count = 0;
}

void state_chain::switch_beams(regimes* belief) const
{
    for (size_t bit = 1; bit < d_states; bit *= 2)
        for (size_t base = 0; base < d_states; base += 2 * bit)
            for (size_t state = base; state < base + bit; state++) {
                simd::doubles &off = belief[state].value, &on = belief[state + bit].value;
                const simd::doubles flow = (on - off) * switch_probability;
                off += flow;
                on -= flow;
            }
}

BEAMSHARE_SIMD void state_chain::add_likelihood(level_regimes& levels)
{
    regimes *likelihood = &d_likelihood(d_count, 0), *forward = &d_forward(d_count, 0);
    simd::doubles top = simd::doubles{} - INFINITY;
    levels.for_each_state(
        [&](size_t state, const auto& exponent, const auto& determinant) {
            likelihood[state].value = exponent;
            forward[state].value = determinant;
            top = exponent > top ? exponent : top;
        });
    simd::doubles sum{};
    for (size_t state = 0; state < d_states; state++) {
        simd::doubles &own = likelihood[state].value, &belief = forward[state].value;
        for (size_t lane = 0; lane < level_regimes::count; lane++) {
            const float score = own[lane] - top[lane];
            own[lane] =
                score < negligible_score ? 0 : std::exp(score) / std::sqrt(belief[lane]);
        }
        belief = own * d_prior[state].value;
        sum += belief;
    }
    const simd::doubles scale = 1 / sum;
    for (size_t state = 0; state < d_states; state++) {
        likelihood[state].value *= scale;
        d_prior[state].value = forward[state].value *= scale;
    }
    switch_beams(d_prior.data());
    for (size_t lane = 0; lane < level_regimes::count; lane++)
        d_evidence.value[lane] += top[lane] + std::log(sum[lane]);
    d_count++;
}

void state_chain::add(level_regimes& levels) { add_likelihood(levels); }

// A state occurs no more often than a run of it begins.
BEAMSHARE_SIMD void
state_chain::look_back(int32_t* likeliest, double* present, double* mean)
{
    const simd::doubles& evidence = d_evidence.value;
    const double best = std::max({ evidence[0], evidence[1], evidence[2], evidence[3] });
    simd::doubles weight;
    for (size_t lane = 0; lane < level_regimes::count; lane++)
        weight[lane] = std::exp(evidence[lane] - best);
    std::fill(
        d_backward.begin(), d_backward.end(), regimes{ weight / sum_lanes(weight) });
    std::fill_n(present, d_states, 0.0);
    std::fill_n(mean, d_states, 0.0);

    for (size_t j = d_count; j-- > 0;) {
        double most = -1;
        likeliest[j] = 0;
        for (size_t state = 0; state < d_states; state++) {
            simd::doubles& backward = d_backward[state].value;
            const double here = sum_lanes(d_forward(j, state).value * backward);
            backward *= d_likelihood(j, state).value;
            const double stayed =
                j ? d_stay * sum_lanes(d_forward(j - 1, state).value * backward) : 0;
            present[state] += std::max(here - stayed, 0.0);
            mean[state] += here / d_count;
            if (here > most) {
                most = here;
                likeliest[j] = state;
            }
        }
        switch_beams(d_backward.data());
    }
}

bool state_chain::finish(int32_t* likeliest, double* present, double* mean)
{
    look_back(likeliest, present, mean);
    return std::isfinite(std::accumulate(mean, mean + d_states, 0.0));
}

} // namespace gr::beamshare::kernel
