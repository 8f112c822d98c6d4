// SPDX-License-Identifier: GPL-3.0-or-later
#include "board.h"

#include <cmath>

namespace gr::beamshare::virtual_usrp {

board::board(const std::string& description_path)
    : given(description_path),
      channels(given.number("channels")),
      transport_s(given.number("transport_s")),
      quantised(given.number("quantised")),
      clock(given.number("oscillator_ppm")),
      log(given.text("record")),
      dsp(given),
      chains{ std::vector<chain>(channels), std::vector<chain>(channels) },
      d_responses{ given.array<cfloat, 1>("rx_response"),
                   given.array<cfloat, 1>("tx_response") },
      d_stall_s(given.number("stall_s")),
      d_random(given.number("lo_seed"))
{
    for (const char* name : { "rx_stall_at", "tx_stall_at" })
        d_stalls[name] = given.numbers(name);
    if (!given.text("air").empty())
        shared.emplace(given);
    log.add("open", "version", 1, "channels", channels);
}

double board::draw_phase(bool timed)
{
    const std::string& kind = given.text("phases");
    if (kind == "ideal" || (kind == "repeatable" && timed))
        return 0;
    const double turns = (d_random() >> 11) * 0x1p-53;
    return 2 * M_PI * (kind == "quadrant" ? std::floor(4 * turns) / 4 : turns);
}

void board::tune(direction side, size_t channel, double hertz)
{
    const std::lock_guard lock(mutex);
    const int64_t now = clock.tick(), commanded = command_time.to_ticks(clock.rate);
    const bool timed = commanded > now;
    const oscillator next{ hertz, draw_phase(timed) };
    const int64_t tick = std::max(now, commanded) + int64_t(given.number("tune_lag"));
    const size_t sharing = given.number("channels_per_lo");
    for (size_t m = 0; m < channels; m++) {
        if (m / sharing != channel / sharing)
            continue;
        chain& tuned = chains[side][m];
        tuned.before = tuned.at(now);
        tuned.after = next;
        tuned.retuned_tick = tick;
    }
    // clang-format off
    log.add(side == rx ? "rx_tune" : "tx_tune", "tick", tick, "channel", channel,
            "lo_hz", hertz, "timed", timed, "phase_deg", next.phase * 180 / M_PI);
    // clang-format on
}

void board::reconfigure(const std::function<void(converters&)>& change)
{
    const std::lock_guard lock(mutex);
    const double before_hz = dsp.clock_hz();
    change(dsp);
    clock.rate = dsp.rate();
    if (dsp.clock_hz() == before_hz)
        return;
    clock.set_now(
        uhd::time_spec_t::from_ticks(clock.now().to_ticks(before_hz), dsp.clock_hz()));
    log.add("master_clock", "hz", dsp.clock_hz());
}

double board::shift_hz(direction side, size_t channel) const
{
    const double shift = dsp.wrapped(chains[side][channel].dsp_hz);
    return side == rx ? -shift : shift;
}

placement board::place(direction side, size_t channel, int64_t tick)
{
    const double hertz = chains[side][channel].at(tick).hertz + shift_hz(side, channel);
    const double speed = clock.speed();
    return { clock.steady_time_of(tick), clock.rate * speed, hertz * speed };
}

cfloat board::response(direction side, size_t channel, int64_t tick) const
{
    const chain& used = chains[side][channel];
    return d_responses[side](channel) *
           cfloat(std::polar(std::pow(10.0, used.gain_db / 20), used.at(tick).phase));
}

double board::stall_left(const char* name, int64_t tick)
{
    const int64_t start = stream_start;
    const double at_s = (tick - start) / clock.rate;
    for (const double from_s : d_stalls.find(name)->second)
        if (at_s >= from_s && at_s < from_s + d_stall_s)
            return clock.seconds_until(start) + from_s + d_stall_s;
    return 0;
}

} // namespace gr::beamshare::virtual_usrp
