// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../stages/sensing_stage.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::beamshare {

//! Feeds a sensing stage from a block's first inputs, one for each antenna.
class receive_ports
{
public:
    //! Asks for input buffers of twice this many samples: fewer wake-ups at high rates,
    //! and 130 ms of slack at 1 MS/s.
    static constexpr int64_t preferred_chunk = 65536;

    receive_ports(gr::block& block, sensing_stage& stage) : d_block(block), d_stage(stage)
    {
    }

    void offer(const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        const int count =
            *std::min_element(available.begin(), available.begin() + d_stage.antennas());
        const uint64_t first = d_block.nitems_read(0);
        d_stage.offer(in.data(), first, count);
        for (size_t port = 0; port < d_stage.antennas(); port++) {
            d_block.detail()->get_tags_in_range(
                d_tags, port, first, first + count, d_block.unique_id());
            d_stage.add_tags(port, d_tags);
        }
    }

    void consume()
    {
        for (size_t port = 0; port < d_stage.antennas(); port++)
            d_block.consume(port, d_stage.taken());
    }

private:
    gr::block& d_block;
    sensing_stage& d_stage;
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::beamshare
