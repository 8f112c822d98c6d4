// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/stream.hpp>
#include <uhd/version.hpp>

namespace gr::beamshare::virtual_usrp {

// UHD 4.8 obliges a streamer to take RFNoC actions, for which this device has no graph.
#if UHD_VERSION >= 4080000
using action = std::shared_ptr<uhd::rfnoc::action_info>;

struct rx_streamer : uhd::rx_streamer {
    void post_input_action(const action&, const size_t) override {}
};

struct tx_streamer : uhd::tx_streamer {
    void post_output_action(const action&, const size_t) override {}
};
#else
using uhd::rx_streamer;
using uhd::tx_streamer;
#endif

} // namespace gr::beamshare::virtual_usrp
