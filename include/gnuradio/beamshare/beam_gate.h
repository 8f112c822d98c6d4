// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/block.h>

#include <map>

namespace gr::beamshare {

struct gate_options {
    //! Emit only bursts, with tx_time and length tags. Otherwise whole slots, with zeros.
    bool bursts = false;
    //! Never wait for payload or for room, and drop a decision that comes too late.
    bool realtime = false;
    bool armed = true;
    //! Discard a slot's worth of a closed beam's payload. Otherwise it waits.
    bool drop_closed = false;
    //! Scale a burst's payload down if its mean power exceeds the 1 that policies assume.
    //! Payloads that are alike, and so add up to more, are lowered in any case.
    bool limit_power = true;
    //! Unless `realtime`: how long to wait for a beam's payload before going without.
    //! That beam is then not awaited again until it has offered a whole burst.
    double patience_s = 1;
    //! If `realtime`: a burst must leave the gate this long before it is due on the air.
    //! The slot's guard must be longer.
    double lead_s = 0.2e-3;
    //! The key under which a burst's length is given to the radio.
    std::string length_tag = "packet_len";
    //! The key of the payloads' own length tags. With one, the gate sends whole packets
    //! only and passes their tags on. Empty for payloads that may be cut anywhere.
    std::string packet_tag;
};

/*!
 * The selector's amplitudes (input 0) and one payload stream per beam in; one keyed
 * stream per beam out. The message port `arm` takes a bool, and `report` gives a dict per
 * slot.
 */
class beam_gate : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<beam_gate>;

    static sptr make(const kernel::slot_timing& timing,
                     size_t beams,
                     const gate_options& options = {});

    //! Takes effect from the next slot; a burst that has begun is completed.
    virtual void set_armed(bool armed) = 0;
    virtual bool armed() const = 0;
    //! Slots so far, by the name of their outcome.
    virtual std::map<std::string, uint64_t> counts() const = 0;
};

} // namespace gr::beamshare
