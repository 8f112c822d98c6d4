// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../stages/gate_stage.h"

#include <gnuradio/block.h>

namespace gr::beamshare {

//! Reads a gate's payload inputs as tagged streams, and passes their tags on.
class payload_packets
{
public:
    /*!
     * \param capacity the payload of a burst, in samples
     * \param burst_tag the key that gives a radio the burst's length; empty without
     * bursts
     * \param first_input that of beam 0
     */
    payload_packets(const std::string& packet_tag,
                    int capacity,
                    const std::string& burst_tag,
                    size_t first_input);

    //! The whole packets at the head of a beam's input that one burst can carry.
    //! Throws std::invalid_argument if the stream is not made of packets that can fit.
    payload_batch whole_packets(gr::block& gate, size_t beam, int available);

    //! Copies the tags of the input's first `count` samples to the beam's output, where
    //! the first of them is item `offset`.
    void pass_tags(gr::block& gate, size_t beam, int count, uint64_t offset);

private:
    void read_tags(gr::block& gate, size_t beam, int count);
    pmt::pmt_t harmless(const pmt::pmt_t& key) const;

    const pmt::pmt_t d_key;
    const int d_capacity;
    const std::string d_burst_tag;
    const size_t d_first_input;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::beamshare
