// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/burst_shaper.h>

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

burst_shaper::burst_shaper(const slot_timing& timing)
    : d_payload_start(timing.payload_start()), d_ramp(timing.ramp())
{
    for (size_t i = 0; i < d_ramp.size(); i++)
        d_ramp[i] = std::pow(std::sin(M_PI / 2 * i / d_ramp.size()), 2);
}

void burst_shaper::render(const cfloat* payload,
                          int64_t count,
                          float gain,
                          int64_t from,
                          int64_t to,
                          cfloat* out) const
{
    // From here on, positions count from the first payload sample.
    int64_t at = from - d_payload_start;
    const int64_t end = to - d_payload_start;
    const int64_t ramp = count ? d_ramp.size() : 0;
    const auto left_before = [&](int64_t edge) {
        return std::max<int64_t>(std::min(edge, end) - at, 0);
    };

    const int64_t leading = left_before(-ramp);
    out = std::fill_n(out, leading, cfloat{});
    for (at += leading; left_before(0); at++)
        *out++ = payload[0] * (gain * d_ramp[at + ramp]);

    if (const int64_t body = left_before(count)) {
        volk_32f_s32f_multiply_32f(reinterpret_cast<float*>(out),
                                   reinterpret_cast<const float*>(payload + at),
                                   gain,
                                   2 * body);
        out += body;
        at += body;
    }

    for (; left_before(count + ramp); at++)
        *out++ = payload[count - 1] * (gain * d_ramp[count + ramp - 1 - at]);
    std::fill_n(out, end - at, cfloat{});
}

} // namespace gr::beamshare::kernel
