// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrival_clock.h"
#include "backoff.h"

#include <gnuradio/beamshare/radio_streams.h>

#include <atomic>
#include <thread>

namespace gr::beamshare::usrp {

//! Owns a USRP's transmit streamer, and sends timed bursts through it.
//!
//! Each channel of a USRP drops its own late packets, so a packet that is only just in
//! time leaves on some antennas and forms no beam. gr-uhd sends whatever it is given.
//! This looks at the clock before every packet, and gives up the rest of a burst unless
//! the packet will be `margin_s` early. If the radio loses one even so, it pauses.
//!
//! Beside UHD's event codes it has burst_dropped (none of it was sent), burst_cut,
//! burst_held (paused or muted) and backoff.
class burst_writer
{
public:
    //! Makes the streamer at once, and keeps it.
    burst_writer(uhd::usrp::multi_usrp::sptr device,
                 const std::vector<size_t>& channels,
                 double margin_s,
                 double max_margin_s);
    ~burst_writer() { stop_listening(); }

    size_t channels() const { return d_streamer->get_num_channels(); }
    size_t packet_samples() const { return d_streamer->get_max_num_samps(); }
    //! A muted writer holds every burst back. Safe in any thread.
    void set_muted(bool muted) { d_muted = muted; }

    //! \param acknowledge whether to pass on burst_ack, which every channel of every
    //! burst has
    void start(radio_streams::event_handler on_event, bool acknowledge);
    void stop();

    void begin_burst(const kernel::device_time& time, int64_t length);
    //! Samples of the burst that are still to come.
    int64_t left() const { return d_left; }
    //! Sends at most one packet. Returns how many samples were sent or given up.
    int64_t write(const std::vector<const void*>& in, int64_t available);
    //! By how much the burst's next sample is earlier than it must be.
    double slack_s() const { return lead_s() - d_backoff.margin_s(host_seconds()); }

private:
    uhd::tx_metadata_t next_metadata() const;
    double lead_s() const;
    int64_t send_packet(const std::vector<const void*>& in, int64_t available);
    void end_early();
    void listen();
    void stop_listening();
    void note(const uhd::async_metadata_t& happened);
    void publish(const char* code, const pmt::pmt_t& details = pmt::make_dict());

    const uhd::usrp::multi_usrp::sptr d_device;
    const uhd::tx_streamer::sptr d_streamer;
    const double d_rate;
    arrival_clock d_clock;
    backoff d_backoff;
    radio_streams::event_handler d_on_event;
    bool d_acknowledge = true;

    // The burst in progress.
    uhd::time_spec_t d_start;
    int64_t d_sent = 0, d_left = 0;
    bool d_abandoned = false;

    std::thread d_listener;
    std::atomic<bool> d_muted{ false }, d_listening{ false }, d_listener_failed{ false };
};

} // namespace gr::beamshare::usrp
