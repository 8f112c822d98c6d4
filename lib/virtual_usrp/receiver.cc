#include "air.h"

#include <gnuradio/beamshare/kernel/antenna_filter.h>

#include <algorithm>
#include <limits>

#ifdef __linux__
#include <sys/prctl.h>
#endif

namespace gr::beamshare::virtual_usrp {

namespace {

constexpr double restart_s = 0.05;   // after an overrun, as on RFNoC radios
constexpr double idle_poll_s = 2e-3; // while no stream is commanded
constexpr float lo_leakage = 0.01;   // of full scale, unless the LO is offset
constexpr int64_t never = std::numeric_limits<int64_t>::max();

// A real packet wakes its reader at once, whereas a sleep may overrun by 50 us.
void sharpen_sleeps()
{
#ifdef __linux__
    [[maybe_unused]] thread_local const int once = prctl(PR_SET_TIMERSLACK, 1);
#endif
}

class receiver final : public uhd::rx_streamer
{
public:
    receiver(std::shared_ptr<board> device, const uhd::stream_args_t& args)
        : d_board(std::move(device)),
          d_channels(args.channels),
          d_packet(std::clamp<size_t>(args.args.cast<size_t>("spp", 364), 1, max_packet)),
          d_buffer_s(d_board->given.number("buffer_s")),
          d_air(d_board->given, d_board->log),
          d_skew(d_board->given.array<cfloat, 2>("rx_skew"), max_packet),
          d_coupling(d_board->given.array<cfloat, 2>("coupling")),
          d_combiner(d_board->given.array<cfloat, 2>("combiner")),
          d_samples({ d_board->channels, max_packet })
    {
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_packet; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const std::lock_guard lock(d_mutex);
        d_left = 0;
        if (command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS)
            return;
        require(d_channels.size() == 1 || !command.stream_now,
                "several channels need a timed start");
        device_clock& clock = d_board->clock;
        const int64_t now = clock.tick();
        d_tick = command.stream_now ? now : command.time_spec.to_ticks(clock.rate);
        d_late_command = d_tick < now;
        if (d_late_command)
            return;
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
    }

    size_t recv(const buffs_type& out,
                size_t wanted,
                uhd::rx_metadata_t& metadata,
                double timeout,
                bool) override
    {
        sharpen_sleeps();
        metadata.reset();
        std::unique_lock lock(d_mutex);
        const size_t count = await_packet(lock, wanted, timeout, metadata);
        if (count == 0)
            return 0;
        // The air is made ahead of time, so that making it adds nothing to the latency.
        const int64_t tick = d_tick;
        d_air.render(heard(), tick + d_skew.memory() / 2, count, d_samples);
        d_tick += count;
        d_left -= count;
        metadata.end_of_burst = d_left == 0;
        lock.unlock();
        sleep_for(seconds_until_due(tick + count));

        digitise(out, tick, count);
        metadata.has_time_spec = true;
        metadata.time_spec = uhd::time_spec_t::from_ticks(tick, d_board->clock.rate);
        return count;
    }

private:
    double seconds_until_due(int64_t end)
    {
        return std::max(d_board->clock.seconds_until(end),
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
            lost = clock.tick() - d_tick + std::llround(restart_s * clock.rate);
        } else {
            return false;
        }
        d_board->log.add("overflow", "tick", d_tick, "samples", lost);
        d_tick += lost;
        return true;
    }

    // The primary is at whatever frequency the stream began on.
    air::source heard()
    {
        const std::lock_guard lock(d_board->mutex);
        const chain& first = d_board->chains[rx][d_channels[0]];
        const double lo_hz = first.at(d_tick).hertz;
        d_primary_lo_hz = d_primary_lo_hz.value_or(lo_hz);
        const wiring wired = d_board->wired;
        if (!first.on_array || wired == wiring::combiner || lo_hz != d_primary_lo_hz)
            return air::source::noise;
        return wired == wiring::splitter ? air::source::reference : air::source::primary;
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
            d_skew.apply(m, &d_samples(m, 0), stream, count);
            const cfloat response = d_board->response(rx, m, tick);
            const float dc = d_board->chains[rx][m].dsp_hz == 0 ? lo_leakage : 0;
            for (size_t i = 0; i < count; i++)
                stream[i] = saturated(stream[i] * response + dc);
        }
    }

    const std::shared_ptr<board> d_board;
    const std::vector<size_t> d_channels;
    const size_t d_packet;
    const double d_buffer_s;
    air d_air;
    kernel::antenna_filter d_skew;
    const kernel::tensor<cfloat, 2> d_coupling, d_combiner; // [receiver, transmitter]
    samples d_samples;

    std::mutex d_mutex; // commands come from other threads
    int64_t d_tick = 0, d_left = 0;
    bool d_late_command = false;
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
