// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_writer.h"

#include <gnuradio/uhd/usrp_source.h>

namespace gr::beamshare::usrp {

/*!
 * A USRP's streams, with no block between them and a station.
 *
 * A channel can have only one streamer. So these take the receive channels over from
 * `source` while they run, and give them back when they stop.
 *
 * \param arguments those of the source's streamer
 * \param writer null to discard every burst
 * \param start_lead_s from start() to the earliest first sample
 */
std::shared_ptr<radio_streams> make_usrp_streams(gr::uhd::usrp_source::sptr source,
                                                 const ::uhd::stream_args_t& arguments,
                                                 std::shared_ptr<burst_writer> writer,
                                                 double start_lead_s);

} // namespace gr::beamshare::usrp
