// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_filter.h"
#include "streamer.h"

#include <volk/volk.h>

#include <algorithm>
#include <condition_variable>
#include <utility>

namespace gr::beamshare::virtual_usrp {

namespace {

constexpr int64_t buffer_samples = 65536;
constexpr size_t max_events = 1000;
constexpr double untimed_lead_s = 1e-3;
constexpr double kept_s = 2; // for a receiver that lags

using event_code = uhd::async_metadata_t::event_code_t;

// Follows the FPGA, where each channel decides alone: a timestamp counts only while idle,
// and a late packet is dropped without the rest of its burst.
class transmitter final : public tx_streamer
{
public:
    transmitter(std::shared_ptr<board> device, const uhd::stream_args_t& args)
        : d_board(std::move(device)),
          d_channels(args.channels),
          d_packet(d_board->given.number("tx_packet")),
          d_channel_lag_s(d_board->given.number("channel_lag_s")),
          d_carrier(d_board->given.number("carrier_amplitude")),
          d_filter(*d_board, tx),
          d_running(d_channels.size())
    {
    }

    ~transmitter() override
    {
        if (d_burst)
            tell_air();
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return d_packet; }

    size_t send(const buffs_type& in,
                size_t count,
                const uhd::tx_metadata_t& given,
                double timeout) override
    {
        // UHD holds an empty start of burst back, and its flags replace the next ones.
        if (count == 0 && given.start_of_burst) {
            d_cached = given;
            return 0;
        }
        const uhd::tx_metadata_t metadata = std::exchange(d_cached, {}).value_or(given);
        device_clock& clock = d_board->clock;
        sleep_for(d_board->stall_left("tx_stall_at", clock.tick()));

        const int64_t first =
            metadata.has_time_spec
                ? metadata.time_spec.to_ticks(clock.rate)
                : clock.tick() + std::llround(untimed_lead_s * clock.rate);
        if (metadata.start_of_burst)
            d_board->log.add(
                "handover", "tick", first, "lead_s", clock.seconds_until(first));
        size_t done = 0;
        std::vector<double> dropped(d_channels.size()); // samples
        while (done < count && await_room(timeout)) {
            const size_t length = std::min(d_packet, count - done);
            if (admit(first + done))
                play(in, done, length);
            for (size_t port = 0; port < dropped.size(); port++)
                dropped[port] += d_running[port] ? 0 : length;
            done += length;
        }
        if (const double most = *std::max_element(dropped.begin(), dropped.end()))
            d_board->log.add("late", "tick", first, "samples", most, "by_port", dropped);
        if (metadata.end_of_burst && done == count && d_burst)
            finish(true);
        return done;
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        std::unique_lock lock(d_event_mutex);
        if (!d_event_posted.wait_for(lock, std::chrono::duration<double>(timeout), [&] {
                return !d_events.empty();
            }))
            return false;
        event = d_events.front();
        d_events.pop_front();
        return true;
    }

private:
    struct burst {
        int64_t tick, end;
        size_t saturated, partial;
        kernel::tensor<kernel::cdouble, 2> products; // [antenna, antenna], summed
        // Of what a shared air took. It takes no more once a packet was too late for it.
        int64_t shared_samples = 0;
        kernel::tensor<kernel::cdouble, 2> shared_products = {};
        bool missed_air = false, loopback = false;
    };

    bool await_room(double timeout)
    {
        device_clock& clock = d_board->clock;
        double wait_s = 0;
        {
            const std::lock_guard lock(d_board->mutex);
            auto& on_air = d_board->on_air;
            const int64_t expired = clock.tick() - std::llround(kept_s * clock.rate);
            while (!on_air.empty() && on_air.front().end() < expired)
                on_air.pop_front();
            if (const size_t held = buffer_samples / d_packet; on_air.size() > held)
                wait_s = clock.seconds_until(on_air[on_air.size() - held].tick);
        }
        sleep_for(std::min(wait_s, timeout));
        return wait_s <= timeout;
    }

    // Decides which ports send the next packet. Returns false if none does.
    bool admit(int64_t tick)
    {
        device_clock& clock = d_board->clock;
        const uhd::time_spec_t now = clock.now();
        const auto arrival = [&](size_t port) { // the ports' packets follow each other
            return (now + d_board->transport_s + port * d_channel_lag_s)
                .to_ticks(clock.rate);
        };
        if (d_burst && d_burst->end < arrival(0))
            finish(false);
        const int64_t position = d_burst ? d_burst->end : tick;
        for (size_t port = 0; port < d_running.size(); port++) {
            const bool in_time =
                position >= std::max<int64_t>(arrival(port), d_busy_until);
            if (!in_time && d_running[port])
                post(event_code::EVENT_CODE_UNDERFLOW, port);
            if (!in_time)
                post(event_code::EVENT_CODE_TIME_ERROR, port);
            d_running[port] = in_time;
        }
        if (!d_burst && d_running[0])
            begin(tick);
        return d_running[0];
    }

    void begin(int64_t tick)
    {
        const size_t antennas = d_board->channels;
        d_burst = { tick, tick, 0, 0, decltype(burst::products)({ antennas, antennas }) };
        const std::lock_guard lock(d_board->mutex);
        d_filter.follow(*d_board);
    }

    void play(const buffs_type& in, size_t offset, size_t count)
    {
        samples values({ d_board->channels, count });
        for (size_t port = 0; port < d_channels.size(); port++) {
            if (!d_running[port])
                continue;
            cfloat* row = &values(d_channels[port], 0);
            for (size_t i = 0; i < count; i++) {
                const cfloat sample = static_cast<const cfloat*>(in[port])[offset + i];
                d_burst->saturated += (row[i] = saturated(sample)) != sample;
            }
            if (d_board->quantised)
                std::transform(row, row + count, row, as_sc16);
        }
        d_burst->partial += d_running.back() ? 0 : count;
        radiate(std::move(values));
        d_burst->end += count;
    }

    // The LO's leakage, which no weight steers. Outside the band the record leaves it
    // out.
    void add_carrier(size_t channel, cfloat* row, size_t count) const
    {
        const double cycles = -d_board->shift_hz(tx, channel) / d_board->clock.rate;
        if (d_carrier == 0 || std::abs(cycles) >= 0.5)
            return;
        const int64_t first = d_burst->end - d_burst->tick;
        for (size_t i = 0; i < count; i++)
            row[i] += cfloat(std::polar(d_carrier, 2 * M_PI * cycles * (first + i)));
    }

    void radiate(samples values)
    {
        const size_t count = values.extent(1);
        const std::lock_guard lock(d_board->mutex);
        for (size_t m = 0; m < d_board->channels; m++) {
            cfloat* row = &values(m, 0);
            d_filter.apply(m, row, row, count);
            add_carrier(m, row, count);
            const cfloat response = d_board->response(tx, m, d_burst->end);
            std::for_each(row, row + count, [&](cfloat& sample) { sample *= response; });
            for (size_t n = 0; n <= m; n++) {
                cfloat product;
                volk_32fc_x2_conjugate_dot_prod_32fc(&product, row, &values(n, 0), count);
                d_burst->products(n, m) = std::conj(d_burst->products(m, n) += product);
            }
        }
        if (d_board->shared && d_board->wired == wiring::antennas)
            share(values);
        d_board->on_air.push_back({ d_burst->end, std::move(values) });
    }

    void share(const samples& values)
    {
        burst& sent = *d_burst;
        const placement at = d_board->place(tx, d_channels[0], sent.end);
        if (sent.missed_air || !d_board->shared->send(at, values)) {
            if (!std::exchange(sent.missed_air, true))
                post(event_code::EVENT_CODE_UNDERFLOW, 0);
            return;
        }
        sent.shared_samples += values.extent(1);
        sent.shared_products = sent.products;
        sent.loopback = !d_board->chains[rx][d_channels[0]].on_array;
    }

    void tell_air()
    {
        const burst& sent = *d_burst;
        if (const int64_t taken = std::min(sent.shared_samples, sent.end - sent.tick))
            d_board->shared->note_burst(d_board->clock.steady_time_of(sent.tick),
                                        taken / d_board->clock.rate,
                                        sent.loopback,
                                        mean_of(sent.shared_products, taken));
    }

    //! Row by row, real and imaginary parts in turn.
    static std::vector<double> mean_of(const kernel::tensor<kernel::cdouble, 2>& products,
                                       int64_t length)
    {
        std::vector<double> mean;
        for (const auto& sum : products)
            mean.insert(mean.end(), { sum.real() / length, sum.imag() / length });
        return mean;
    }

    void finish(bool ended)
    {
        d_burst->missed_air |= !ended; // what the filters still hold would come too late
        if (d_filter.memory())
            radiate(samples({ d_board->channels, d_filter.memory() }));
        const int64_t length = d_burst->end - d_burst->tick;
        const std::vector<double> covariance = mean_of(d_burst->products, length);
        tell_air();
        // clang-format off
        d_board->log.add("burst", "tick", d_burst->tick, "samples", length, "ended", ended,
                         "saturated", d_burst->saturated, "partial", d_burst->partial,
                         "centre_hz", centre_hz(), "covariance", covariance);
        // clang-format on
        d_busy_until = d_burst->end;
        d_burst.reset();
        const event_code code =
            ended ? event_code::EVENT_CODE_BURST_ACK : event_code::EVENT_CODE_UNDERFLOW;
        for (size_t port = 0; port < d_running.size(); port++)
            if (std::exchange(d_running[port], false))
                post(code, port);
    }

    double centre_hz()
    {
        const std::lock_guard lock(d_board->mutex);
        return d_board->chains[tx][d_channels[0]].at(d_burst->tick).hertz +
               d_board->shift_hz(tx, d_channels[0]);
    }

    void post(event_code code, size_t port)
    {
        const std::lock_guard lock(d_event_mutex);
        if (d_events.size() < max_events)
            d_events.push_back({ port, true, d_board->clock.now(), code, {} });
        d_event_posted.notify_one();
    }

    const std::shared_ptr<board> d_board;
    const std::vector<size_t> d_channels;
    const size_t d_packet;
    const double d_channel_lag_s;
    const double d_carrier; // of full scale
    stream_filter d_filter;
    std::deque<bool> d_running; // per port: it sent the last packet
    std::optional<uhd::tx_metadata_t> d_cached;
    std::optional<burst> d_burst;
    int64_t d_busy_until = 0;

    std::mutex d_event_mutex;
    std::condition_variable d_event_posted;
    std::deque<uhd::async_metadata_t> d_events;
};

} // namespace

uhd::tx_streamer::sptr make_transmitter(std::shared_ptr<board> device,
                                        const uhd::stream_args_t& args)
{
    return std::make_shared<transmitter>(std::move(device), args);
}

} // namespace gr::beamshare::virtual_usrp
