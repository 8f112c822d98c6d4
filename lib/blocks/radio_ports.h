// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../stages/sensing_stage.h"

#include <gnuradio/beamshare/kernel/tensor.h>
#include <gnuradio/beamshare/radio_streams.h>

namespace gr::beamshare {

//! Stands in for a block's antenna ports: feeds a sensing stage from a radio, and holds
//! the packet that goes out next.
class radio_ports
{
public:
    radio_ports(std::shared_ptr<radio_streams> radio, sensing_stage& stage)
        : d_radio(std::move(radio)),
          d_stage(stage),
          d_outgoing({ d_radio->antennas(), d_radio->send_size() })
    {
        for (size_t m = 0; m < d_radio->antennas(); m++)
            d_rows.push_back(&d_outgoing(m, 0));
    }

    radio_streams& radio() { return *d_radio; }
    void* const* outgoing() { return d_rows.data(); }

    //! Whether the stage has samples to sense, after waiting for a packet if it has none.
    bool offer(double timeout_s)
    {
        if (d_stage.taken() < d_offered)
            return true;
        const radio_streams::packet* packet = d_radio->receive(timeout_s);
        if (!packet)
            return false;
        d_offered = packet->count;
        d_stage.offer(packet->samples.data(), packet->first, packet->count);
        for (size_t port = 0; port < packet->tags.size(); port++)
            d_stage.add_tags(port, packet->tags[port]);
        return true;
    }

private:
    const std::shared_ptr<radio_streams> d_radio;
    sensing_stage& d_stage;
    size_t d_offered = 0;
    kernel::tensor<gr_complex, 2> d_outgoing;
    std::vector<void*> d_rows;
};

} // namespace gr::beamshare
