// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/state_detector.h>

#include <vector>

namespace gr::beamshare::kernel {

//! What has been learned from the air. A source is a signature that switches on and off.
struct learned_air {
    //! Its primary beams are the sources, in no particular order.
    sensing_model sources;
    //! [subcarrier] factors on the covariance, which make the noise the model's.
    std::vector<float> equaliser;
    //! [state of the sources, state of the profile's beams] probabilities; rows sum to 1.
    tensor<float, 2> meaning;
    //! It has expired after this slot, or once more slots than this have not fitted.
    int64_t last_slot = 0;
    size_t most_misfits = 0;
};

//! Detects which sources are on, and gives the posterior over the profile's states.
class adapted_detector
{
public:
    adapted_detector(const learned_air& air, const detector_options& options);

    //! As state_detector::detect. Of equally probable states, it returns the fullest.
    int32_t detect(const float* energy,
                   const cfloat* covariance,
                   int64_t slots_elapsed,
                   float* posterior);
    //! As state_detector::band_states, in the profile's beams.
    const std::vector<int32_t>& band_states() const { return d_band_states; }
    void reset() { d_detector.reset(); }

    bool expired(int64_t slot) const;
    size_t states() const { return d_meaning.extent(1); }
    size_t covariance_size() const { return d_equalised.size(); }

private:
    int32_t name_sub_bands(float* posterior);

    state_detector d_detector;
    const std::vector<float> d_equaliser;
    const tensor<float, 2> d_meaning;
    const int64_t d_last_slot;
    const size_t d_most_misfits;
    size_t d_misfits = 0;
    std::vector<cfloat> d_equalised;
    std::vector<float> d_of_sources;
    std::vector<double> d_presence;
    std::vector<int32_t> d_band_states;
};

} // namespace gr::beamshare::kernel
