#pragma once

#include <gnuradio/beamshare/kernel/state_detector.h>
#include <gnuradio/sync_block.h>

namespace gr::beamshare {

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
