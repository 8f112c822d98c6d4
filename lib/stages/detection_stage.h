// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/beam_state_detector.h>
#include <gnuradio/beamshare/slot_label.h>

namespace gr::beamshare {

class learner_link;

//! Turns a slot's measurements into a posterior over states. See beam_state_detector.
class detection_stage
{
public:
    detection_stage(const kernel::sensing_model& model,
                    const kernel::detector_options& options,
                    const adaptation_options& adaptation);
    ~detection_stage();

    size_t beams() const { return d_shape.second; }
    bool needs_covariance() const { return d_needs_covariance; }
    size_t covariance_size() const { return d_covariance_size; }
    size_t posterior_size() const { return d_posterior_size; }

    void start();
    //! Throws the learner's error, if it has one.
    void stop();

    //! Writes the posterior, and the label's state and any new reason for silence.
    void detect(slot_label& label,
                const float* energy,
                const gr_complex* covariance,
                float* posterior);
    //! Of the model that detected the last slot.
    long revision() const { return d_revision; }

    //! Safe in any thread.
    void set_model(const kernel::sensing_model& model,
                   const kernel::detector_options& options,
                   long revision);

private:
    struct revised_detector;

    std::shared_ptr<revised_detector> d_latest; // swapped whole
    const std::pair<std::array<size_t, 3>, size_t> d_shape;
    const bool d_needs_covariance;
    const size_t d_covariance_size, d_posterior_size;
    const std::shared_ptr<kernel::refused_slots> d_refused; // may be null
    long d_revision = 0;
    int64_t d_last_slot = -1;
    std::unique_ptr<learner_link> d_link; // null unless adapting
};

} // namespace gr::beamshare
