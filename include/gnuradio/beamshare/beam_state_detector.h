// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/adapted_detector.h>
#include <gnuradio/beamshare/kernel/refused_slots.h>
#include <gnuradio/beamshare/kernel/state_detector.h>
#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::beamshare {

//! Slots that were sensed whole, in their order. There are none once the flowgraph stops.
struct sensed_slots {
    long revision = 0; //!< of the model that was in force
    std::vector<int64_t> slots;
    kernel::tensor<kernel::cfloat, 4>
        covariance; //!< [slot, subcarrier, antenna, antenna]
};

struct adaptation_options {
    //! Returns the detector for the slots to come, or null to go on listening.
    std::function<std::shared_ptr<kernel::adapted_detector>(const sensed_slots&)> learner;
    size_t batch = 8; //!< slots between its calls
    //! Never wait for the learner. Otherwise runs are repeatable.
    bool realtime = false;
    //! Receives the slots that fit no state, with or without a learner. Its sizes must
    //! be those of the detector's inputs.
    std::shared_ptr<kernel::refused_slots> refused;
};

/*!
 * Beam energies (input 0) and covariance (input 1, if the method needs it) in; the
 * posterior over states (output 0) and the most probable state (output 1, optional) out.
 */
class beam_state_detector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beam_state_detector>;

    static sptr make(const kernel::sensing_model& model,
                     const kernel::detector_options& options);
    //! A detector that uses the learner's signatures in place of the model's.
    static sptr make(const kernel::sensing_model& model,
                     const kernel::detector_options& options,
                     const adaptation_options& adaptation);

    /*!
     * Takes effect between slots, and the first of them gets the tag `revision`. Give
     * the selector its policy for that revision first, and both change in one slot.
     * The ports' sizes must stay as they are.
     */
    virtual void set_model(const kernel::sensing_model& model,
                           const kernel::detector_options& options,
                           long revision) = 0;
};

} // namespace gr::beamshare
