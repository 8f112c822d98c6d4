// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/beamshare/kernel/state_detector.h>
#include <gnuradio/tags.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::beamshare {

//! What became of a slot: it was sent, or the first reason why it stayed silent.
enum class outcome {
    sent,
    gap,               //!< samples of the sensing window were lost
    retune,            //!< the frequency changed in the window or shortly before
    stale_calibration, //!< the calibration no longer holds
    clipping,          //!< the receiver clipped in the window
    not_finite,        //!< NaN or infinity in the samples or the decision
    no_fit,            //!< no state of the primary explains the window
    blocked,           //!< no beam is admissible
    disarmed,
    late,         //!< the decision came after its burst had to leave
    backlog,      //!< the transmit buffer was still full
    starved,      //!< no open beam had payload
    bad_payload,  //!< NaN or infinity in the payload
    listening,    //!< `adapt` does not know the signatures or the slot clock yet
    no_clock,     //!< the primary's slot boundary cannot be found or was lost
    fast_primary, //!< the primary changes its beams within a slot
    ssb,          //!< the NR cell may send synchronisation signals in this slot
    uplink,       //!< the NR cell's TDD pattern has uplink symbols in this slot
};

//! Names in the order of `outcome`, as tags, reports and counts spell them.
const std::vector<std::string>& outcome_names();
pmt::pmt_t to_pmt(outcome value);

//! The (uint64 seconds, double fraction) tuple of rx_time and tx_time.
pmt::pmt_t to_pmt(const kernel::device_time& time);
//! Throws std::invalid_argument for anything else.
kernel::device_time time_from_pmt(const pmt::pmt_t& tuple);

//! Seconds on the host's monotonic clock, which is Python's time.monotonic().
double host_seconds();

//! What travels with a slot's item. Each member is a tag of the same name.
struct slot_label {
    std::optional<int64_t> slot;
    std::optional<kernel::device_time> slot_time; //!< of the slot's first sample
    //! host_seconds() when the window's last sample was taken, by the best estimate.
    std::optional<double> sensed_at;
    std::optional<int32_t> state; //!< as detected
    std::optional<outcome> silence;
    //! As detected in each sub-band, from the lowest; empty without sub-bands.
    std::vector<int32_t> band_states;

    //! From the tags of one item. Tags with other keys are ignored.
    static slot_label from_tags(const std::vector<gr::tag_t>& tags);
    void to_tags(uint64_t offset, std::vector<gr::tag_t>& tags) const;
};

} // namespace gr::beamshare
