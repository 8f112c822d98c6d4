// SPDX-License-Identifier: GPL-3.0-or-later
#include "sub_band_detector.h"

#include "../require.h"
#include "receiver_limits.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

//! How far a level may be off, as a share of the same beam's level next to it. The spill
//! from there depends on where in that subcarrier the signal lies.
constexpr double spill_error = 0.04;
constexpr size_t most_chain_cells = 1 << 20; // states times a sub-band's subcarriers
//! With fewer, the levels of a single subcarrier are too far from normal.
constexpr size_t least_robust_samples = 8;

template <class Tensor>
Tensor rows_of(const Tensor& whole, size_t first, size_t count)
{
    auto shape = whole.shape();
    shape[0] = count;
    Tensor part(shape);
    std::copy_n(whole.data() + first * (part.size() / count), part.size(), part.data());
    return part;
}

sensing_model part_of(const sensing_model& model, size_t first, size_t count)
{
    return { rows_of(model.channel, first, count),
             rows_of(model.spread, first, count),
             model.weights,
             model.noise_mw,
             model.samples };
}

} // namespace

sub_band_detector::sub_band_detector(const sensing_model& model,
                                     const detector_options& options)
    : d_model(model),
      d_check_fit(options.check_fit),
      d_regimes(model),
      d_powers({ model.subcarriers(), model.primary_beams() }),
      d_states(model.subcarriers()),
      d_band_states(options.sub_bands),
      d_presence(model.states()),
      d_present(model.states()),
      d_mean(model.states()),
      d_spilled(model.primary_beams()),
      d_energy(model.secondary_beams()),
      d_posterior(model.states())
{
    const std::vector<size_t> edges = options.band_edges();
    require(edges.back() == model.subcarriers(),
            "the options must list the model's sensed subcarriers");
    const bool robust = options.method == detector_method::robust;
    const detector_options one_band{
        options.method, options.activity, options.tracking, options.check_fit
    };
    size_t widest = 0;
    for (size_t b = 0; b < options.sub_bands; b++) {
        const size_t count = edges[b + 1] - edges[b];
        const sensing_model part = part_of(model, edges[b], count);
        d_bands.push_back(
            { edges[b],
              count,
              part.signatures(),
              part.twin_distance(),
              { model.states(), options.activity, options.tracking },
              robust ? nullptr : std::make_unique<state_detector>(part, one_band) });
        widest = std::max(widest, count);
    }
    if (!robust)
        return;
    require(model.samples >= least_robust_samples,
            "with sub_bands, the robust detector needs samples of at least ",
            least_robust_samples);
    require(widest * model.states() <= most_chain_cells,
            "a sub-band has too many subcarriers for this many primary beams; "
            "raise sub_bands or lower subcarriers");
    for (size_t j = 0; j < model.subcarriers(); j++)
        for (size_t k = 0; k < model.primary_beams(); k++)
            for (size_t m = 0; m < model.antennas(); m++)
                d_powers(j, k) += std::norm(model.channel(j, k, m)) +
                                  model.spread(j, k, m, m).real() / 2;
    d_fit.emplace(model, options);
    d_chain.emplace(model.states(), widest);
}

void sub_band_detector::reset()
{
    for (band& part : d_bands)
        part.plain ? part.plain->reset() : part.prior.reset();
}

bool sub_band_detector::detect_plain(band& part,
                                     const cfloat* covariance,
                                     int64_t slots_elapsed)
{
    const size_t antennas = d_model.antennas();
    covariance += part.first * antennas * antennas;
    for (size_t l = 0; l < d_energy.size(); l++) {
        cdouble sum = 0;
        const cfloat* value = covariance;
        for (size_t j = 0; j < part.count; j++)
            for (size_t a = 0; a < antennas; a++)
                for (size_t b = 0; b < antennas; b++)
                    sum += d_model.weights(l, a) * cdouble(*value++) *
                           std::conj(d_model.weights(l, b));
        d_energy[l] = std::max(sum.real(), 0.0);
    }
    const int32_t state = part.plain->detect(
        d_energy.data(), covariance, slots_elapsed, d_posterior.data());
    if (state == no_state)
        return false;
    std::fill_n(&d_states[part.first], part.count, state);
    for (size_t other = 0; other < d_presence.size(); other++)
        d_presence[other] +=
            d_posterior[other] == d_posterior[state] ? 1 : d_posterior[other];
    return true;
}

bool sub_band_detector::detect_robust(band& part, int64_t slots_elapsed)
{
    const size_t all = d_model.subcarriers();
    d_chain->begin(part.prior.predict(slots_elapsed));
    for (size_t j = part.first; j < part.first + part.count; j++) {
        for (size_t k = 0; k < d_spilled.size(); k++)
            d_spilled[k] = spill_error * (d_fit->level((j + 1) % all, k) +
                                          d_fit->level((j + all - 1) % all, k));
        d_fit->level_likelihood(j, d_regimes.y(), d_regimes.j());
        d_regimes.allow_for_crosstalk(d_highest, d_spilled.data());
        d_chain->add(d_regimes);
    }
    if (!d_chain->finish(&d_states[part.first], d_present.data(), d_mean.data()))
        return false;
    part.prior.update(d_mean);
    for (size_t state = 0; state < d_presence.size(); state++)
        d_presence[state] += d_present[state];
    require_twins(part);
    return true;
}

void sub_band_detector::require_twins(const band& part)
{
    int32_t best = no_state, fullest = 0;
    for (size_t j = part.first; j < part.first + part.count; j++) {
        if (d_states[j] != best) {
            fullest = best = d_states[j];
            for_each_twin(part.signatures, part.twin_distance, best, [&](size_t twin) {
                d_presence[twin] = 1;
                if (beams_on(twin) > beams_on(fullest))
                    fullest = twin;
            });
        }
        d_states[j] = fullest;
    }
}

//! Whether every beam that switches below this subcarrier leaves next to nothing beyond
//! the edge. Then the signal's own subcarriers are ours, and no sliver lies between two.
bool sub_band_detector::is_sharp_edge(size_t above) const
{
    constexpr double usual_spill = 0.1, sharp = 0.04; // of the level inside
    for (size_t k = 0; k < d_model.primary_beams(); k++) {
        if (!((d_states[above] ^ d_states[above - 1]) >> k & 1))
            continue;
        const size_t inside = d_states[above] >> k & 1 ? above : above - 1;
        const size_t outside = 2 * above - 1 - inside;
        if (d_fit->level(outside, k) >=
            (sharp - usual_spill * d_fit->spill(outside)) * d_fit->level(inside, k))
            return false;
    }
    return true;
}

//! Where several beams switch between two subcarriers, they may do so in any order.
void sub_band_detector::require_edges()
{
    for (size_t j = 1; j < d_states.size(); j++) {
        if (is_sharp_edge(j))
            continue;
        const int32_t kept = d_states[j] & d_states[j - 1];
        const int32_t switching = d_states[j] ^ d_states[j - 1];
        d_presence[kept] = 1;
        for (int32_t some = switching; some; some = (some - 1) & switching)
            d_presence[kept | some] = 1;
    }
}

//! A sub-band's first subcarrier is centred on its edge, so half of it is the one below.
void sub_band_detector::name_band_states()
{
    for (size_t b = 0; b < d_bands.size(); b++) {
        const size_t first = d_bands[b].first, count = d_bands[b].count;
        const int32_t below = d_states[(first + d_states.size() - 1) % d_states.size()];
        d_band_states[b] = count > 1 ? d_states[first] & ~below : d_states[first];
        for (size_t j = first + 1; j < first + count; j++)
            d_band_states[b] |= d_states[j];
    }
}

bool sub_band_detector::levels_plausible()
{
    bool any_on = false, reaches_range = false;
    for (size_t j = 0; j < d_states.size(); j++)
        for (size_t k = 0; k < d_model.primary_beams(); k++) {
            const double level = d_fit->level(j, k);
            if (level > limits::most_level &&
                level - rare_deviations * d_fit->level_sd(j, k) > limits::most_level)
                return false;
            if (reaches_range || !(d_states[j] >> k & 1))
                continue;
            any_on = true;
            reaches_range = level > limits::least_level ||
                            level + d_fit->level_sd(j, k) > limits::least_level;
        }
    return reaches_range || !any_on;
}

/*!
 * A signal that fits its signature poorly has uncertain levels, and zero may then seem
 * likely enough for each of them. So the power that the fit gives to beams that are off
 * must be small beside the noise, or beside the beams that are on nearby.
 */
bool sub_band_detector::states_hold_the_power() const
{
    constexpr double of_nearby = 0.25, of_strongest = 0.02;
    const size_t all = d_states.size();
    const auto power = [&](size_t j, bool on) {
        // A beam that is on next door may reach into this subcarrier.
        const int32_t near =
            d_states[(j + all - 1) % all] | d_states[j] | d_states[(j + 1) % all];
        double sum = 0;
        for (size_t k = 0; k < d_model.primary_beams(); k++)
            if (bool(near >> k & 1) == on)
                sum += d_fit->level(j, k) * d_powers(j, k);
        return sum;
    };
    double strongest = 0;
    for (size_t j = 0; j < all; j++)
        strongest = std::max(strongest, power(j, true));
    const double chance =
        d_fit->noise() *
        (1 +
         2 * rare_deviations * std::sqrt(double(d_model.antennas()) / d_model.samples));
    for (size_t j = 0; j < all; j++) {
        const double nearby = std::max({ power((j + all - 1) % all, true),
                                         power(j, true),
                                         power((j + 1) % all, true) });
        if (power(j, false) > chance + of_nearby * nearby + of_strongest * strongest)
            return false;
    }
    return true;
}

bool sub_band_detector::plausible()
{
    return levels_plausible() && states_hold_the_power() && d_fit->plausible();
}

int32_t sub_band_detector::detect(const cfloat* covariance, int64_t slots_elapsed)
{
    std::fill(d_presence.begin(), d_presence.end(), 0.0);
    if (d_fit) {
        d_fit->run(covariance);
        d_highest = 0;
        for (size_t j = 0; j < d_states.size(); j++)
            for (size_t k = 0; k < d_model.primary_beams(); k++)
                d_highest = std::max(d_highest, d_fit->level(j, k));
    }
    for (band& part : d_bands)
        if (!(d_fit ? detect_robust(part, slots_elapsed)
                    : detect_plain(part, covariance, slots_elapsed)))
            return no_state;
    if (d_fit) {
        if (d_check_fit && !plausible())
            return no_state;
        require_edges();
    }
    name_band_states();
    return std::accumulate(d_states.begin(), d_states.end(), 0, std::bit_or<>());
}

spectrum_levels sub_band_detector::last_levels()
{
    require(d_fit.has_value(), "only the robust detector fits levels");
    const std::array shape{ d_states.size(), d_model.primary_beams() };
    spectrum_levels found{ tensor<double, 2>(shape),
                           tensor<double, 2>(shape),
                           d_states,
                           d_fit->residual(),
                           plausible() };
    for (size_t j = 0; j < shape[0]; j++)
        for (size_t k = 0; k < shape[1]; k++) {
            found.level(j, k) = d_fit->level(j, k);
            found.sd(j, k) = d_fit->level_sd(j, k);
        }
    return found;
}

} // namespace gr::beamshare::kernel
