// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/access_policy.h>
#include <gnuradio/sync_block.h>

namespace gr::beamshare {

/*!
 * The posterior in; each beam's amplitude in sqrt(mW) of EIRP (output 0) and the mask
 * (output 1, optional) out. The message port `power_dbm` takes a new top power.
 */
class beam_selector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beam_selector>;

    //! \param risk see kernel::beam_chooser
    static sptr make(std::shared_ptr<const kernel::access_policy> policy, double risk);

    /*!
     * Takes effect between slots. The numbers of beams must stay as they are. A power
     * from a message stays in force, unless this policy's differs from the last one's.
     */
    virtual void set_policy(std::shared_ptr<const kernel::access_policy> policy,
                            double risk) = 0;

    //! The same, from the slot that beam_state_detector::set_model marks with `revision`.
    virtual void set_policy(std::shared_ptr<const kernel::access_policy> policy,
                            double risk,
                            long revision) = 0;

    //! Tags each decision so that a beam_gate can exchange it for the best admissible
    //! one among the beams that have payload waiting.
    virtual void set_prefer_waiting(bool prefer) = 0;
};

} // namespace gr::beamshare
