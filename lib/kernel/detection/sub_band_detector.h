// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scorer.h"
#include "spectrum_fit.h"
#include "state_chain.h"
#include "state_prior.h"

#include <optional>

namespace gr::beamshare::kernel {

//! What a state_detector does when it has sub-bands. It keeps a reference to the model.
class sub_band_detector
{
public:
    sub_band_detector(const sensing_model& model, const detector_options& options);

    //! The beams that are on anywhere, or no_state. The covariance must be finite.
    int32_t detect(const cfloat* covariance, int64_t slots_elapsed);
    void reset();

    // Of the last slot that had a state. See state_detector.
    const std::vector<int32_t>& band_states() const { return d_band_states; }
    const std::vector<double>& presence() const { return d_presence; }
    spectrum_levels last_levels();

private:
    struct band {
        size_t first, count; // of the sensed subcarriers
        signature_table signatures;
        double twin_distance;
        state_prior prior;
        std::unique_ptr<state_detector> plain; // unless the method is robust
    };

    bool detect_plain(band& part, const cfloat* covariance, int64_t slots_elapsed);
    bool detect_robust(band& part, int64_t slots_elapsed);
    bool levels_plausible();
    bool states_hold_the_power() const;
    bool plausible();
    void require_twins(const band& part);
    bool is_sharp_edge(size_t above) const;
    void require_edges();
    void name_band_states();

    const sensing_model& d_model;
    const bool d_check_fit;
    std::vector<band> d_bands;
    std::optional<spectrum_fit> d_fit;
    std::optional<state_chain> d_chain;
    level_regimes d_regimes;
    tensor<double, 2> d_powers; // [subcarrier, beam] at a level of 1, over the noise
    double d_highest = 0;       // level of the slot

    std::vector<int32_t> d_states; // [subcarrier] the most probable
    std::vector<int32_t> d_band_states;
    std::vector<double> d_presence, d_present, d_mean, d_spilled;
    std::vector<float> d_energy, d_posterior;
};

} // namespace gr::beamshare::kernel
