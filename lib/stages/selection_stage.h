// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beam_offer.h"

#include <gnuradio/beamshare/slot_label.h>

#include <atomic>
#include <map>
#include <mutex>

namespace gr::beamshare {

//! Turns a slot's posterior into each beam's amplitude. See beam_selector.
class selection_stage
{
public:
    struct choice {
        uint32_t mask = 0;
        std::shared_ptr<beam_offer> offer; //!< only while waiting payload is preferred
    };

    selection_stage(std::shared_ptr<const kernel::access_policy> policy, double risk);

    size_t beams() const { return d_beams; }
    size_t posterior_size() const { return d_states; }

    //! Writes the amplitudes, and `blocked` into the label if that is why all are zero.
    //! \param revision of the model that gave the posterior
    choice
    select(slot_label& label, long revision, const float* posterior, float* amplitude);

    // These are safe in any thread.
    void set_policy(std::shared_ptr<const kernel::access_policy> policy, double risk);
    void set_policy(std::shared_ptr<const kernel::access_policy> policy,
                    double risk,
                    long revision);
    void set_power_dbm(const pmt::pmt_t& value);
    void set_prefer_waiting(bool prefer) { d_prefer_waiting = prefer; }

private:
    struct rule {
        std::shared_ptr<kernel::beam_chooser> chooser; // only select() calls choose()
        double
            given_mw; // the top power that came with the policy; a message overrides it
    };
    //! By the revision from which each holds.
    using rule_book = std::map<long, rule>;

    static rule_book::const_iterator rule_for(const rule_book& rules, long revision);
    template <class Change>
    void edit(Change change);

    std::shared_ptr<const rule_book> d_rules; // swapped whole
    std::mutex d_editing;
    std::atomic<bool> d_prefer_waiting{ false };
    std::atomic<long> d_revision{ 0 }; // of the last slot
    const size_t d_states, d_beams;
};

} // namespace gr::beamshare
