#include "burst_sender.h"

#include "../blocks/block_support.h"
#include "../kernel/require.h"
#include "arrival_clock.h"
#include "backoff.h"

#include <boost/thread/thread.hpp>

#include <atomic>
#include <thread>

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

class burst_sender_impl final : public burst_sender
{
public:
    burst_sender_impl(uhd::usrp::multi_usrp::sptr device,
                      const std::vector<size_t>& channels,
                      const std::string& length_tag,
                      double margin_s,
                      double max_margin_s)
        : burst_sender(
              "burst_sender", streams(channels.size()), io_signature::make(0, 0, 0)),
          d_device(std::move(device)),
          d_streamer(make_streamer(*d_device, channels)),
          d_rate(d_device->get_tx_rate(channels.at(0))),
          d_length_tag(pmt::mp(length_tag)),
          d_backoff(margin_s, max_margin_s)
    {
        require(margin_s >= 0, "margin_s must not be negative");
        message_port_register_out(d_events);
    }

    ~burst_sender_impl() override { stop_listening(); }

    void set_muted(bool muted) override { d_muted = muted; }

    bool start() override
    {
        d_guard.run(*this, [&] {
            for (int i = 0; i < first_clock_samples; i++)
                d_clock.sample(*d_device);
            d_listening = true;
            d_listener = std::thread([this] { listen(); });
            return 0;
        });
        return true;
    }

    bool stop() override
    {
        failure_guard().run(*this, [&] {
            end_early();
            return 0;
        });
        d_left = 0;
        stop_listening();
        return true;
    }

    int work(int available, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        return d_guard.run(*this, [&] {
            require(!d_listener_failed, "the radio no longer answers");
            if (d_left == 0)
                begin_burst();
            const int64_t count = std::min<int64_t>(available, d_left);
            const int64_t taken = d_abandoned ? count : send_packet(in, count);
            d_left -= taken;
            return static_cast<int>(taken);
        });
    }

private:
    void begin_burst()
    {
        std::optional<kernel::device_time> time;
        get_tags_in_window(d_tags, 0, 0, 1);
        for (const auto& tag : d_tags) {
            if (tag.key == d_tx_time)
                time = time_from_pmt(tag.value);
            else if (tag.key == d_length_tag)
                d_left = pmt::to_long(tag.value);
        }
        require(time && d_left > 0,
                "every burst must start with the tags tx_time and ",
                d_length_tag,
                " on port 0; is the station in radio mode?");
        d_start = { time->seconds, time->fraction };
        d_sent = 0;
        d_abandoned = false;
    }

    uhd::tx_metadata_t next_metadata() const
    {
        uhd::tx_metadata_t metadata;
        metadata.has_time_spec = true;
        metadata.time_spec = d_start + d_sent / d_rate;
        metadata.start_of_burst = d_sent == 0;
        return metadata;
    }

    double lead_s() const
    {
        return (next_metadata().time_spec - d_clock.now()).get_real_secs();
    }

    // Returns the samples that were sent or given up.
    int64_t send_packet(const gr_vector_const_void_star& in, int64_t available)
    {
        const int64_t count =
            std::min<int64_t>(available, d_streamer->get_max_num_samps());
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
    void end_early()
    {
        if (d_left == 0 || d_sent == 0 || d_abandoned ||
            lead_s() < -d_backoff.margin_s(host_seconds()))
            return;
        uhd::tx_metadata_t metadata = next_metadata();
        metadata.end_of_burst = true;
        const gr_vector_const_void_star nothing(d_streamer->get_num_channels());
        d_streamer->send(nothing, 0, metadata, send_timeout_s);
    }

    void listen()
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
            d_logger->error("{:s}", error.what());
            d_listener_failed = true;
        }
    }

    void stop_listening()
    {
        d_listening = false;
        if (d_listener.joinable())
            d_listener.join();
    }

    void note(const event& happened)
    {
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

    void publish(const char* code, const pmt::pmt_t& details = pmt::make_dict())
    {
        const auto all =
            pmt::dict_add(details, pmt::mp("event_code"), pmt::list1(pmt::mp(code)));
        message_port_pub(d_events, pmt::cons(pmt::mp("uhd_async_msg"), all));
    }

    const uhd::usrp::multi_usrp::sptr d_device;
    const uhd::tx_streamer::sptr d_streamer;
    const double d_rate;
    const pmt::pmt_t d_length_tag, d_tx_time = pmt::mp("tx_time"),
                                   d_events = pmt::mp("async_msgs");
    arrival_clock d_clock;
    backoff d_backoff;

    // The burst in progress.
    uhd::time_spec_t d_start;
    int64_t d_sent = 0, d_left = 0;
    bool d_abandoned = false;

    std::vector<gr::tag_t> d_tags;
    failure_guard d_guard;
    std::thread d_listener;
    std::atomic<bool> d_muted{ false }, d_listening{ false }, d_listener_failed{ false };
};

} // namespace

burst_sender::sptr burst_sender::make(uhd::usrp::multi_usrp::sptr device,
                                      const std::vector<size_t>& channels,
                                      const std::string& length_tag,
                                      double margin_s,
                                      double max_margin_s)
{
    return gnuradio::make_block_sptr<burst_sender_impl>(
        std::move(device), channels, length_tag, margin_s, max_margin_s);
}

} // namespace gr::beamshare::usrp
