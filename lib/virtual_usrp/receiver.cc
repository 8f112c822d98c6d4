// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"
#include "stream_filter.h"
#include "streamer.h"

#include <algorithm>
#include <limits>

namespace gr::beamshare::virtual_usrp {

namespace {

constexpr double idle_poll_s = 2e-3;     // while no stream is commanded
constexpr double last_packet_s = 200e-6; // from a stop to that packet's leaving the radio
constexpr float lo_leakage = 0.01;       // of full scale, unless the LO is offset
constexpr int64_t never = std::numeric_limits<int64_t>::max();

// An RFNoC radio fills the link's frames, whatever spp says.
size_t packet_samples(const description& given, const uhd::device_addr_t& args)
{
    constexpr size_t header_bytes = 16, sample_bytes = 4;
    size_t samples = given.number("rx_packet");
    if (!given.number("rfnoc"))
        samples = args.cast<size_t>("spp", samples);
    else if (args.has_key("recv_frame_size"))
        samples = (args.cast<size_t>("recv_frame_size", 0) - header_bytes) / sample_bytes;
    return std::clamp<size_t>(samples, 1, max_packet);
}

class receiver final : public rx_streamer
{
public:
    receiver(std::shared_ptr<board> device, const uhd::stream_args_t& args)
        : d_board(std::move(device)),
          d_channels(args.channels),
          d_packet(packet_samples(d_board->given, args.args)),
          d_buffer_s(d_board->given.number("buffer_s")),
          d_blocker(d_board->given.number("blocker_amplitude")),
          d_air(d_board->given, d_board->log),
          d_filter(*d_board, rx),
          d_coupling(d_board->given.array<cfloat, 2>("coupling")),
          d_combiner(d_board->given.array<cfloat, 2>("combiner")),
          d_samples({ d_board->channels, max_packet })
    {
        d_board->log.add("rx_streamer", "packet", d_packet);
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_packet; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const std::lock_guard lock(d_mutex);
        stop();
        if (command.stream_mode != command.STREAM_MODE_STOP_CONTINUOUS)
            start(command);
    }

    size_t recv(const buffs_type& out,
                size_t wanted,
                uhd::rx_metadata_t& metadata,
                double timeout,
                bool) override
    {
        metadata.reset();
        std::unique_lock lock(d_mutex);
        if (d_last_packet)
            return deliver_last_packet(out, wanted, metadata, timeout);
        const size_t count = await_packet(lock, wanted, timeout, metadata);
        if (count == 0)
            return 0;
        // The air is made ahead of time, so that making it adds nothing to the latency.
        const int64_t tick = d_tick;
        const int64_t air_tick = tick + d_filter.memory() / 2;
        const air::source source = heard();
        const bool shared = d_board->shared && source == air::source::primary;
        d_air.render(shared ? air::source::noise : source, air_tick, count, d_samples);
        d_tick += count;
        d_left -= count;
        metadata.has_time_spec = true;
        metadata.time_spec = time_of(tick);
        metadata.end_of_burst = d_left == 0;
        lock.unlock();
        sleep_for(seconds_until_due(tick + count));

        if (shared)
            add_other_radios(air_tick, count);
        digitise(out, tick, count);
        return count;
    }

private:
    struct stray_packet {
        uhd::time_spec_t time;
        int64_t due; // a tick
    };

    void start(const uhd::stream_cmd_t& command)
    {
        require(d_channels.size() == 1 || !command.stream_now,
                "several channels need a timed start");
        device_clock& clock = d_board->clock;
        const int64_t now = arrival();
        d_tick = command.stream_now ? now : command.time_spec.to_ticks(clock.rate);
        d_late_command = d_tick < now;
        if (d_late_command)
            return;
        const double offset = d_board->given.numbers("start_offsets").at(d_started);
        d_started = true;
        d_tick += std::llround(offset);
        d_fraction = offset - std::round(offset);

        const bool endless = command.stream_mode == command.STREAM_MODE_START_CONTINUOUS;
        d_left = endless ? never : command.num_samps;
        d_board->stream_start = d_tick;
        d_overflows.clear();
        for (const double at_s : d_board->given.numbers("overflow_at"))
            d_overflows.push_back(d_tick + std::llround(at_s * clock.rate));
        std::sort(d_overflows.begin(), d_overflows.end());
        d_overflows.push_back(never);
        d_primary_lo_hz.reset();
        d_board->log.add("start", "tick", d_tick);
        const std::lock_guard lock(d_board->mutex);
        d_filter.follow(*d_board);
    }

    // A running radio closes the packet that it is filling, and still sends it.
    void stop()
    {
        const int64_t now = arrival();
        const bool running = d_left && now >= d_board->stream_start;
        if (running && d_board->given.number("packet_after_stop"))
            d_last_packet = { time_of(d_tick),
                              now + std::llround(last_packet_s * d_board->clock.rate) };
        d_left = 0;
    }

    // Its samples are zeros: only its time matters.
    size_t deliver_last_packet(const buffs_type& out,
                               size_t wanted,
                               uhd::rx_metadata_t& metadata,
                               double timeout)
    {
        const double wait_s =
            d_board->clock.seconds_until(d_last_packet->due) + d_board->transport_s;
        sleep_for(std::min(wait_s, timeout));
        if (wait_s > timeout) {
            metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
            return 0;
        }
        const size_t count = std::min(wanted, d_packet);
        for (size_t port = 0; port < d_channels.size(); port++)
            std::fill_n(static_cast<cfloat*>(out[port]), count, 0);
        metadata.has_time_spec = metadata.end_of_burst = true;
        metadata.time_spec = std::exchange(d_last_packet, {})->time;
        return count;
    }

    //! The tick at which a command that is given now reaches the radio.
    int64_t arrival()
    {
        device_clock& clock = d_board->clock;
        return (clock.now() + d_board->transport_s).to_ticks(clock.rate);
    }

    uhd::time_spec_t time_of(int64_t tick) const
    {
        const double rate = d_board->clock.rate;
        return uhd::time_spec_t::from_ticks(tick, rate) + d_fraction / rate;
    }

    double seconds_until_due(int64_t end)
    {
        if (d_board->shared) // what others send cannot be made ahead of time
            end += d_filter.memory() / 2 + shared_air::lookahead;
        return std::max(d_board->clock.seconds_until(end) + d_board->transport_s,
                        d_board->stall_left("rx_stall_at", end));
    }

    // The length of the next packet, or 0 and an error.
    size_t await_packet(std::unique_lock<std::mutex>& lock,
                        size_t wanted,
                        double timeout,
                        uhd::rx_metadata_t& metadata)
    {
        const uhd::time_spec_t deadline = d_board->clock.now() + timeout;
        while (!std::exchange(d_late_command, false)) {
            if (d_left && overflowed()) {
                metadata.error_code = metadata.ERROR_CODE_OVERFLOW;
                return 0;
            }
            const double left_s = (deadline - d_board->clock.now()).get_real_secs();
            if (d_left) {
                const int64_t count = std::min<int64_t>({ int64_t(wanted),
                                                          int64_t(d_packet),
                                                          d_left,
                                                          d_overflows[0] - d_tick });
                if (seconds_until_due(d_tick + count) <= std::max(left_s, 0.0))
                    return count;
            }
            if (left_s <= 0) {
                metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
                return 0;
            }
            lock.unlock();
            sleep_for(std::min(left_s, idle_poll_s));
            lock.lock();
        }
        metadata.error_code = metadata.ERROR_CODE_LATE_COMMAND;
        return 0;
    }

    bool overflowed()
    {
        device_clock& clock = d_board->clock;
        int64_t lost = 0;
        if (d_tick >= d_overflows[0]) {
            d_overflows.pop_front();
            lost = d_board->given.number("overflow_samples");
        } else if (-clock.seconds_until(d_tick) > d_buffer_s) {
            const double restart_s = d_board->given.number("restart_s");
            lost = clock.tick() - d_tick + std::llround(restart_s * clock.rate);
        } else {
            return false;
        }
        d_board->log.add("overflow", "tick", d_tick, "samples", lost);
        d_tick += lost;
        return true;
    }

    // Unless it is another radio, the primary is at the frequency that the stream began
    // on.
    air::source heard()
    {
        const std::lock_guard lock(d_board->mutex);
        const chain& first = d_board->chains[rx][d_channels[0]];
        const double lo_hz = first.at(d_tick).hertz;
        d_primary_lo_hz = d_primary_lo_hz.value_or(lo_hz);
        const bool retuned = !d_board->shared && lo_hz != d_primary_lo_hz;
        const wiring wired = d_board->wired;
        if (!first.on_array || wired == wiring::combiner || retuned)
            return air::source::noise;
        return wired == wiring::splitter ? air::source::reference : air::source::primary;
    }

    void add_other_radios(int64_t tick, size_t count)
    {
        std::unique_lock lock(d_board->mutex);
        const placement at = d_board->place(rx, d_channels[0], tick);
        lock.unlock();
        d_board->shared->add_heard(at, count, d_samples);
    }

    void add_own_transmitter(int64_t tick, size_t count)
    {
        const auto& paths = d_board->wired == wiring::combiner ? d_combiner : d_coupling;
        auto& on_air = d_board->on_air;
        while (!on_air.empty() && on_air.front().end() <= tick)
            on_air.pop_front();
        for (const emission& sent : on_air) {
            const int64_t from = std::max(tick, sent.tick);
            const int64_t length = std::min<int64_t>(tick + count, sent.end()) - from;
            if (length <= 0)
                break;
            for (size_t m = 0; m < d_board->channels; m++)
                for (size_t n = 0; n < d_board->channels; n++) {
                    const cfloat path = paths(m, n),
                                 *in = &sent.values(n, from - sent.tick);
                    cfloat* sum = &d_samples(m, from - tick);
                    for (int64_t i = 0; i < length; i++)
                        sum[i] += path * in[i];
                }
        }
    }

    void digitise(const buffs_type& out, int64_t tick, size_t count)
    {
        const std::lock_guard lock(d_board->mutex);
        add_own_transmitter(tick, count);
        for (size_t port = 0; port < d_channels.size(); port++) {
            const size_t m = d_channels[port];
            auto* stream = static_cast<cfloat*>(out[port]);
            d_filter.apply(m, &d_samples(m, 0), stream, count);
            cfloat response = d_board->response(rx, m, tick);
            // A converter that a signal outside the band overloads passes less of the
            // band.
            response /= std::max(1.0f, d_blocker * std::abs(response));
            const float dc = d_board->chains[rx][m].dsp_hz == 0 ? lo_leakage : 0;
            for (size_t i = 0; i < count; i++)
                stream[i] = saturated(stream[i] * response + dc);
            if (d_board->quantised)
                std::transform(stream, stream + count, stream, as_sc16);
        }
    }

    const std::shared_ptr<board> d_board;
    const std::vector<size_t> d_channels;
    const size_t d_packet;
    const double d_buffer_s;
    const float d_blocker; // sqrt(mW)
    air d_air;
    stream_filter d_filter;
    const kernel::tensor<cfloat, 2> d_coupling, d_combiner; // [receiver, transmitter]
    samples d_samples;

    std::mutex d_mutex; // commands come from other threads
    int64_t d_tick = 0, d_left = 0;
    double d_fraction = 0; // of a sample, by which the timestamps lie off the ticks
    bool d_late_command = false, d_started = false;
    std::optional<stray_packet> d_last_packet;
    std::deque<int64_t> d_overflows; // ticks, the last of them `never`
    std::optional<double> d_primary_lo_hz;
};

} // namespace

uhd::rx_streamer::sptr make_receiver(std::shared_ptr<board> device,
                                     const uhd::stream_args_t& args)
{
    return std::make_shared<receiver>(std::move(device), args);
}

} // namespace gr::beamshare::virtual_usrp
