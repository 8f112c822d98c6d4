// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/adapted_detector.h>

#include "../require.h"
#include "scorer.h"

#include <algorithm>

namespace gr::beamshare::kernel {

adapted_detector::adapted_detector(const learned_air& air,
                                   const detector_options& options)
    : d_detector(air.sources, options),
      d_equaliser(air.equaliser),
      d_meaning(air.meaning),
      d_last_slot(air.last_slot),
      d_most_misfits(air.most_misfits),
      d_equalised(air.sources.subcarriers() * air.sources.antennas() *
                  air.sources.antennas()),
      d_of_sources(air.sources.states())
{
    require(state_detector::needs_covariance(options.method),
            "learned signatures need a detector of the covariance");
    require(d_equaliser.size() == air.sources.subcarriers(),
            "the equaliser must be [subcarrier]");
    require(d_meaning.extent(0) == air.sources.states() && states() > 0,
            "the meaning must be [state of the sources, state of the profile]");
}

bool adapted_detector::expired(int64_t slot) const
{
    return slot > d_last_slot || d_misfits > d_most_misfits;
}

int32_t adapted_detector::name_sub_bands(float* posterior)
{
    const std::vector<double>& present = d_detector.presence();
    d_presence.assign(states(), 0);
    for (size_t heard = 0; heard < present.size(); heard++)
        for (size_t state = 0; present[heard] > 1e-12 && state < states(); state++)
            d_presence[state] += std::min(present[heard], 1.0) * d_meaning(heard, state);
    presence_to_posterior(d_presence, posterior);

    int32_t anywhere = 0;
    d_band_states = d_detector.band_states();
    for (int32_t& state : d_band_states) {
        const float* meaning = &d_meaning(state, 0);
        const auto fullest_first = std::make_reverse_iterator(meaning + states());
        state = &*std::max_element(fullest_first, fullest_first + states()) - meaning;
        anywhere |= state;
    }
    return anywhere;
}

int32_t adapted_detector::detect(const float* energy,
                                 const cfloat* covariance,
                                 int64_t slots_elapsed,
                                 float* posterior)
{
    const size_t per_subcarrier = d_equalised.size() / d_equaliser.size();
    for (size_t j = 0, at = 0; j < d_equaliser.size(); j++)
        for (size_t i = 0; i < per_subcarrier; i++, at++)
            d_equalised[at] = covariance[at] * d_equaliser[j];

    std::fill_n(posterior, states(), 0.0f);
    if (d_detector.detect(
            energy, d_equalised.data(), slots_elapsed, d_of_sources.data()) == no_state) {
        d_misfits++;
        return no_state;
    }
    if (d_detector.options().sub_bands > 1)
        return name_sub_bands(posterior);
    for (size_t heard = 0; heard < d_of_sources.size(); heard++)
        if (const float probability = d_of_sources[heard]; probability > 1e-12f)
            for (size_t state = 0; state < states(); state++)
                posterior[state] += probability * d_meaning(heard, state);

    size_t best = 0;
    for (size_t state = 1; state < states(); state++)
        if (std::pair(posterior[state], beams_on(state)) >
            std::pair(posterior[best], beams_on(best)))
            best = state;
    return static_cast<int32_t>(best);
}

} // namespace gr::beamshare::kernel
