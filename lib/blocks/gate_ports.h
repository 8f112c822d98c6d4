// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../stages/gate_stage.h"
#include "block_support.h"
#include "payload_packets.h"
#include "payload_waiter.h"

namespace gr::beamshare {

//! Ties a gate stage to a block's payload inputs, its first outputs, and the message
//! ports `arm` and `report`.
class gate_ports final : public gate_buffers
{
public:
    struct layout {
        size_t first_payload; //!< the input of beam 0
        size_t outputs;       //!< that carry the slot's samples
        size_t tagged_beams;  //!< whose packets' tags pass to the output of their number
    };

    gate_ports(gr::block& block,
               failure_guard& guard,
               gate_stage& stage,
               const layout& ports);

    //! The items that the payload inputs' buffers must hold twice over.
    int64_t input_chunk() const;

    //! Adds the payload that is awaited, if any.
    void forecast(gr_vector_int& required) const;
    //! Call first in each work().
    void look_at(const gr_vector_int& available, const gr_vector_const_void_star& in);
    //! Adds the payload that has come since the scheduler counted `available`.
    void count_again(gr_vector_int& available) const;
    //! As the stage's, and tags the outputs' next items.
    bool
    begin_slot(const slot_label& label, const float* amplitude, const beam_offer* offer);
    //! Call after each piece of a slot, even an empty one. True if the slot has ended.
    bool finish_piece();
    //! Samples that every output can take now.
    int64_t room() const;

    bool should_wait(size_t beam, bool wanted) override;
    payload_batch waiting(size_t beam) override;
    const gr_complex* payload(size_t beam) const override;
    bool has_room_for_burst() override;

private:
    size_t input(size_t beam) const { return d_layout.first_payload + beam; }
    void tag_outputs();
    void announce();

    gr::block& d_block;
    gate_stage& d_stage;
    const layout d_layout;
    const pmt::pmt_t d_report = pmt::mp("report"), d_tx_time = pmt::mp("tx_time"),
                     d_length_tag;
    payload_waiter d_waiter;
    payload_packets d_packets;
    label_io d_labels;
    const int* d_available = nullptr;
    const void* const* d_in = nullptr;
    bool d_announced = true, d_warned_of_alike = false;
};

} // namespace gr::beamshare
