// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_writer.h"

#include "../kernel/require.h"

#include <boost/thread/thread.hpp>
#include <gnuradio/logger.h>

namespace gr::beamshare::usrp {

namespace {

constexpr double send_timeout_s = 1, event_poll_s = 0.05;
constexpr int first_clock_samples = 8;

using event = uhd::async_metadata_t;

struct event_kind {
    event::event_code_t code;
    const char* name; // as gr-uhd spells it
    bool lost_packet; // an underflow alone ends the burst at one sample on all channels
};

constexpr event_kind event_kinds[] = {
    { event::EVENT_CODE_BURST_ACK, "burst_ack", false },
    { event::EVENT_CODE_UNDERFLOW, "underflow", false },
    { event::EVENT_CODE_UNDERFLOW_IN_PACKET, "underflow_in_packet", true },
    { event::EVENT_CODE_SEQ_ERROR, "seq_error", true },
    { event::EVENT_CODE_SEQ_ERROR_IN_BURST, "seq_error_in_burst", true },
    { event::EVENT_CODE_TIME_ERROR, "time_error", true },
};

uhd::tx_streamer::sptr make_streamer(uhd::usrp::multi_usrp& device,
                                     const std::vector<size_t>& channels)
{
    uhd::stream_args_t args("fc32", "sc16");
    args.channels = channels;
    return device.get_tx_stream(args);
}

} // namespace

burst_writer::burst_writer(uhd::usrp::multi_usrp::sptr device,
                           const std::vector<size_t>& channels,
                           double margin_s,
                           double max_margin_s)
    : d_device(std::move(device)),
      d_streamer(make_streamer(*d_device, channels)),
      d_rate(d_device->get_tx_rate(channels.at(0))),
      d_backoff(margin_s, max_margin_s)
{
    require(margin_s >= 0, "margin_s must not be negative");
}

void burst_writer::start(radio_streams::event_handler on_event, bool acknowledge)
{
    require(!d_listener.joinable(), "the radio already transmits for another block");
    d_on_event = std::move(on_event);
    d_acknowledge = acknowledge;
    for (int i = 0; i < first_clock_samples; i++)
        d_clock.sample(*d_device);
    d_listening = true;
    d_listener = std::thread([this] { listen(); });
}

void burst_writer::stop()
{
    try {
        end_early();
    } catch (const std::exception&) {
        d_left = 0;
        stop_listening();
        throw;
    }
    d_left = 0;
    stop_listening();
}

void burst_writer::begin_burst(const kernel::device_time& time, int64_t length)
{
    d_start = { time.seconds, time.fraction };
    d_sent = 0;
    d_left = length;
    d_abandoned = false;
}

int64_t burst_writer::write(const std::vector<const void*>& in, int64_t available)
{
    require(!d_listener_failed, "the radio no longer answers");
    const int64_t count = std::min(available, d_left);
    const int64_t taken = d_abandoned ? count : send_packet(in, count);
    d_left -= taken;
    return taken;
}

uhd::tx_metadata_t burst_writer::next_metadata() const
{
    uhd::tx_metadata_t metadata;
    metadata.has_time_spec = true;
    metadata.time_spec = d_start + d_sent / d_rate;
    metadata.start_of_burst = d_sent == 0;
    return metadata;
}

double burst_writer::lead_s() const
{
    return (next_metadata().time_spec - d_clock.now()).get_real_secs();
}

int64_t burst_writer::send_packet(const std::vector<const void*>& in, int64_t available)
{
    const int64_t count = std::min<int64_t>(available, d_streamer->get_max_num_samps());
    uhd::tx_metadata_t metadata = next_metadata();
    metadata.end_of_burst = count == d_left;
    const double now_s = host_seconds();
    const bool paused = d_muted || d_backoff.paused(now_s);
    const double margin_s = d_backoff.margin_s(now_s);
    const boost::this_thread::disable_interruption whole_packet;
    if (paused || lead_s() < margin_s) {
        publish(d_sent ? "burst_cut" : paused ? "burst_held" : "burst_dropped");
        end_early();
        d_abandoned = true;
        return available;
    }
    const int64_t sent = d_streamer->send(in, count, metadata, send_timeout_s);
    d_sent += sent;
    return sent;
}

// A radio that still waits for the end would send the next burst at once. One that
// has run dry is idle, and would only report the end as late.
void burst_writer::end_early()
{
    if (d_left == 0 || d_sent == 0 || d_abandoned ||
        lead_s() < -d_backoff.margin_s(host_seconds()))
        return;
    uhd::tx_metadata_t metadata = next_metadata();
    metadata.end_of_burst = true;
    const std::vector<const void*> nothing(channels());
    d_streamer->send(nothing, 0, metadata, send_timeout_s);
}

void burst_writer::listen()
{
    double sampled_s = host_seconds();
    try {
        for (event happened; d_listening;) {
            if (d_streamer->recv_async_msg(happened, event_poll_s))
                note(happened);
            if (host_seconds() - sampled_s >= event_poll_s) {
                d_clock.sample(*d_device);
                sampled_s = host_seconds();
            }
        }
    } catch (const std::exception& error) {
        gr::logger("burst_writer").error("{:s}", error.what());
        d_listener_failed = true;
    }
}

void burst_writer::stop_listening()
{
    d_listening = false;
    if (d_listener.joinable())
        d_listener.join();
}

void burst_writer::note(const event& happened)
{
    if (happened.event_code == event::EVENT_CODE_BURST_ACK && !d_acknowledge)
        return;
    pmt::pmt_t details = pmt::dict_add(
        pmt::make_dict(), pmt::mp("channel"), pmt::from_uint64(happened.channel));
    if (const auto& time = happened.time_spec; happened.has_time_spec)
        details = pmt::dict_add(details,
                                pmt::mp("time_spec"),
                                pmt::cons(pmt::from_long(time.get_full_secs()),
                                          pmt::from_double(time.get_frac_secs())));
    for (const event_kind& kind : event_kinds) {
        if (!(happened.event_code & kind.code))
            continue;
        if (kind.lost_packet && d_backoff.report(host_seconds()))
            publish("backoff");
        publish(kind.name, details);
    }
}

void burst_writer::publish(const char* code, const pmt::pmt_t& details)
{
    const auto all =
        pmt::dict_add(details, pmt::mp("event_code"), pmt::list1(pmt::mp(code)));
    d_on_event(pmt::cons(pmt::mp("uhd_async_msg"), all));
}

} // namespace gr::beamshare::usrp
