// SPDX-License-Identifier: GPL-3.0-or-later
#include "usrp_streams.h"

#include "../kernel/require.h"

#include <boost/thread/thread.hpp>
#include <gnuradio/beamshare/kernel/tensor.h>

#include <cmath>
#include <limits>

namespace gr::beamshare::usrp {

namespace {

using metadata = ::uhd::rx_metadata_t;

constexpr double tuning_poll_s = 0.02;
constexpr double last_packet_s = 0.05;    // after a stop, by when the stream has run out
constexpr size_t discarded_packet = 2048; // samples, where there is no transmitter

class usrp_streams final : public radio_streams
{
public:
    usrp_streams(gr::uhd::usrp_source::sptr source,
                 const ::uhd::stream_args_t& arguments,
                 std::shared_ptr<burst_writer> writer,
                 double start_lead_s)
        : d_source(std::move(source)),
          d_device(d_source->get_device()),
          d_arguments(arguments),
          d_writer(std::move(writer)),
          d_start_lead_s(start_lead_s),
          d_outgoing(antennas()),
          d_hertz(antennas())
    {
        d_packet.tags.resize(antennas());
    }

    size_t antennas() const override { return d_arguments.channels.size(); }

    void start(const kernel::slot_timing& timing, event_handler on_event) override
    {
        require(!d_streamer, "the radio already serves a running station");
        take_over();
        if (d_writer)
            d_writer->start(std::move(on_event), false);

        const ::uhd::time_spec_t soon = d_device->get_time_now() + d_start_lead_s;
        const int64_t slot = timing.slot_at(
            timing.tick_at({ soon.get_full_secs(), soon.get_frac_secs() }));
        const kernel::device_time first = timing.time_at((slot + 1) * timing.length());
        ::uhd::stream_cmd_t command(::uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
        command.stream_now = false;
        command.time_spec = { first.seconds, first.fraction };
        d_streamer->issue_stream_cmd(command);
        d_commanded = command.time_spec;
        d_expected.reset();
    }

    void stop() override
    {
        if (!d_streamer)
            return;
        const boost::this_thread::disable_interruption to_the_end;
        if (d_writer)
            d_writer->stop();
        d_streamer->issue_stream_cmd(::uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
        for (metadata last; last.error_code != metadata::ERROR_CODE_TIMEOUT;)
            read(last, last_packet_s, d_discarded_rows);
        d_streamer.reset();
        d_source->start(); // makes its streamer again
        d_source->stop();
    }

    const packet* receive(double timeout_s) override
    {
        metadata about;
        const size_t count = read(about, timeout_s, d_rows);
        require(about.error_code != metadata::ERROR_CODE_LATE_COMMAND,
                "the command to start receiving reached the radio too late");
        // Whatever else went wrong shows as a jump in time. A packet from before the
        // start is the end of an earlier stream.
        if (count == 0 || !about.has_time_spec ||
            (!d_expected && about.time_spec < d_commanded - last_packet_s))
            return nullptr;

        d_packet.first += d_packet.count;
        d_packet.count = count;
        for (auto& tags : d_packet.tags)
            tags.clear();
        if (!d_expected ||
            std::abs((about.time_spec - *d_expected).get_real_secs()) * d_rate >= 0.5) {
            const ::uhd::time_spec_t& time = about.time_spec;
            add_tag(0, "rx_time", to_pmt({ time.get_full_secs(), time.get_frac_secs() }));
            add_tag(0, "rx_rate", pmt::from_double(d_rate));
        }
        for (size_t port = 0; d_retuned && port < antennas(); port++)
            add_tag(port, "rx_freq", pmt::from_double(d_hertz[port]));
        d_retuned = false;
        d_expected = about.time_spec + count / d_rate;
        return &d_packet;
    }

    void discard(double seconds) override
    {
        metadata about;
        for (double left = seconds * d_rate; left > 0 && !about.error_code;)
            left -= read(about, 0, d_discarded_rows);
    }

    void check_tuning() override
    {
        if (host_seconds() < d_checked_s + tuning_poll_s)
            return;
        for (size_t port = 0; port < antennas(); port++) {
            const double hertz = d_device->get_rx_freq(d_arguments.channels[port]);
            d_retuned |= std::exchange(d_hertz[port], hertz) != hertz;
        }
        d_checked_s = host_seconds();
    }

    size_t send_size() const override
    {
        return d_writer ? d_writer->packet_samples() : discarded_packet;
    }

    void begin_burst(const kernel::device_time& time, int64_t length) override
    {
        if (d_writer)
            d_writer->begin_burst(time, length);
    }

    void send(const void* const* samples, size_t count) override
    {
        for (size_t done = 0; d_writer && done < count;) {
            for (size_t m = 0; m < antennas(); m++)
                d_outgoing[m] = static_cast<const gr_complex*>(samples[m]) + done;
            done += d_writer->write(d_outgoing, count - done);
        }
    }

    double slack_s() const override
    {
        return d_writer ? d_writer->slack_s() : std::numeric_limits<double>::infinity();
    }

private:
    void take_over()
    {
        d_source->set_stream_args(d_arguments); // drops its streamer
        d_streamer = d_device->get_rx_stream(d_arguments);
        d_rate = d_device->get_rx_rate(d_arguments.channels[0]);
        if (!d_buffers.empty()) // the station may still hold the last packet
            return;
        d_buffers =
            decltype(d_buffers)({ 2, antennas(), d_streamer->get_max_num_samps() });
        for (size_t m = 0; m < antennas(); m++) {
            d_rows.push_back(&d_buffers(0, m, 0));
            d_discarded_rows.push_back(&d_buffers(1, m, 0));
        }
        d_packet.samples.assign(d_rows.begin(), d_rows.end());
    }

    // One packet, since waiting for more would add to the turnaround.
    size_t read(metadata& about, double timeout_s, const std::vector<void*>& rows)
    {
        const boost::this_thread::disable_interruption whole_packet;
        return d_streamer->recv(rows, d_buffers.extent(2), about, timeout_s, true);
    }

    void add_tag(size_t port, const char* key, const pmt::pmt_t& value)
    {
        gr::tag_t& tag = d_packet.tags[port].emplace_back();
        tag.offset = d_packet.first;
        tag.key = pmt::mp(key);
        tag.value = value;
    }

    const gr::uhd::usrp_source::sptr d_source;
    const ::uhd::usrp::multi_usrp::sptr d_device;
    const ::uhd::stream_args_t d_arguments;
    const std::shared_ptr<burst_writer> d_writer;
    const double d_start_lead_s;
    std::vector<const void*> d_outgoing;

    ::uhd::rx_streamer::sptr d_streamer; // while running
    double d_rate = 0;
    kernel::tensor<gr_complex, 3> d_buffers; // [kept or discarded, antenna, sample]
    std::vector<void*> d_rows, d_discarded_rows;
    packet d_packet;
    ::uhd::time_spec_t d_commanded;
    std::optional<::uhd::time_spec_t> d_expected; // of the next packet

    std::vector<double> d_hertz;
    double d_checked_s = 0;
    bool d_retuned = false;
};

} // namespace

std::shared_ptr<radio_streams> make_usrp_streams(gr::uhd::usrp_source::sptr source,
                                                 const ::uhd::stream_args_t& arguments,
                                                 std::shared_ptr<burst_writer> writer,
                                                 double start_lead_s)
{
    return std::make_shared<usrp_streams>(
        std::move(source), arguments, std::move(writer), start_lead_s);
}

} // namespace gr::beamshare::usrp
