// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../blocks/block_support.h"
#include "burst_writer.h"

#include <gnuradio/sync_block.h>

namespace gr::beamshare::usrp {

//! Takes the place of gr-uhd's sink for timed bursts, with the same tags and messages.
class burst_sender final : public gr::sync_block
{
public:
    burst_sender(std::shared_ptr<burst_writer> writer, const std::string& length_tag);
    ~burst_sender() override { stop(); }

    const std::shared_ptr<burst_writer>& writer() const { return d_writer; }

    bool start() override;
    bool stop() override;
    int work(int available, gr_vector_const_void_star& in, gr_vector_void_star&) override;

private:
    void begin_burst();

    const std::shared_ptr<burst_writer> d_writer;
    const pmt::pmt_t d_length_tag, d_tx_time = pmt::mp("tx_time"),
                                   d_events = pmt::mp("async_msgs");
    std::vector<gr::tag_t> d_tags;
    failure_guard d_guard;
    bool d_started = false;
};

} // namespace gr::beamshare::usrp
