// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/nr_numerology.h>

#include "../require.h"

#include <cmath>

namespace gr::beamshare::kernel::nr {

namespace {
// The standard's lengths at 15 kHz, in samples of its reference rate.
constexpr double reference_rate = 30.72e6;
constexpr int reference_body = 2048, reference_prefix = 144, longer_by = 16;
constexpr int reference_half_ms = 15360;
} // namespace

numerology::numerology(double spacing_hz, double sample_rate)
    : d_spacing_hz(spacing_hz),
      d_sample_rate(sample_rate),
      d_slots_per_ms(spacing_hz == 30e3 ? 2 : 1)
{
    require(spacing_hz == 15e3 || spacing_hz == 30e3,
            "the subcarrier spacing must be 15 or 30 kHz, not ",
            spacing_hz,
            " Hz");
    require(sample_rate > 0 && std::isfinite(sample_rate),
            "the sample rate must be positive");
}

bool numerology::on_samples() const { return std::fmod(fft_size(), 128) == 0; }

double numerology::prefix(int64_t symbol) const
{
    const bool is_long = symbol % (7 * d_slots_per_ms) == 0;
    return (reference_prefix / d_slots_per_ms + (is_long ? longer_by : 0)) *
           d_sample_rate / reference_rate;
}

double numerology::symbol_start(int64_t symbol) const
{
    const int per_half_ms = 7 * d_slots_per_ms;
    const int64_t halves = symbol / per_half_ms - (symbol % per_half_ms < 0);
    const int64_t rest = symbol - halves * per_half_ms;
    const int64_t within = rest * (reference_body + reference_prefix) / d_slots_per_ms +
                           (rest ? longer_by : 0);
    return halves * (reference_half_ms * d_sample_rate / reference_rate) +
           within * d_sample_rate / reference_rate;
}

double numerology::body_start(int64_t symbol) const
{
    return symbol_start(symbol) + prefix(symbol);
}

ssb_case ssb_case_for(double spacing_hz, double frequency_hz)
{
    if (spacing_hz == 15e3)
        return ssb_case::a;
    // The downlinks of n5, n24 and n66 (TS 38.104, table 5.4.3.3-1).
    constexpr double case_b_mhz[][2] = { { 869, 894 }, { 1525, 1559 }, { 2110, 2200 } };
    for (const auto& band : case_b_mhz)
        if (frequency_hz >= band[0] * 1e6 && frequency_hz <= band[1] * 1e6)
            return ssb_case::b;
    return ssb_case::c;
}

int ssb_first_symbol(ssb_case pattern, int index)
{
    require(index >= 0 && index < max_ssbs, "an SSB index is from 0 to 7, not ", index);
    constexpr int case_b[] = { 4, 8, 16, 20 };
    if (pattern == ssb_case::b)
        return case_b[index % 4] + 28 * (index / 4);
    return (index % 2 ? 8 : 2) + 14 * (index / 2);
}

} // namespace gr::beamshare::kernel::nr
