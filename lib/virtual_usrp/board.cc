#include "board.h"

#include <cmath>

namespace gr::beamshare::virtual_usrp {

board::board(const std::string& description_path)
    : given(description_path),
      channels(given.number("channels")),
      log(given.text("record")),
      chains{ std::vector<chain>(channels), std::vector<chain>(channels) },
      d_responses{ given.array<cfloat, 1>("rx_response"),
                   given.array<cfloat, 1>("tx_response") },
      d_stall_s(given.number("stall_s")),
      d_random(given.number("lo_seed"))
{
    for (const char* name : { "rx_stall_at", "tx_stall_at" })
        d_stalls[name] = given.numbers(name);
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
    chain& tuned = chains[side][channel];
    tuned.before = tuned.at(now);
    tuned.after = { hertz, draw_phase(timed) };
    tuned.retuned_tick = std::max(now, commanded) + int64_t(given.number("tune_lag"));
    // clang-format off
    log.add(side == rx ? "rx_tune" : "tx_tune", "tick", tuned.retuned_tick,
            "channel", channel, "lo_hz", hertz, "timed", timed,
            "phase_deg", tuned.after.phase * 180 / M_PI);
    // clang-format on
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
