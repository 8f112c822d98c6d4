// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_mixer.h"

#include "../simd.h"
#include "sample_math.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {

using simd::complex_lanes;
using simd::floats;
using simd::ints;

// In samples. The streams come from another core or go to one, and the hardware stops
// looking ahead at each page.
constexpr size_t look_ahead = 192;
constexpr size_t cache_line = 64 / sizeof(cfloat);

// `Antennas` times `Vectors` sums stay in registers, so each beam is loaded once for
// several antennas. Only `length` samples exist unless the tile is `Whole`.
template <size_t Antennas, size_t Vectors, bool Whole>
void mix_tile(const beam_mix& mix, size_t antenna, size_t at, size_t length, ints& peaks)
{
    constexpr ints negate_real{ INT32_MIN, 0, INT32_MIN, 0, INT32_MIN, 0, INT32_MIN, 0 };
    constexpr size_t size = Vectors * complex_lanes;
    floats sums[Antennas][Vectors];
#pragma GCC unroll 4
    for (size_t m = 0; m < Antennas; m++)
#pragma GCC unroll 4
        for (size_t v = 0; v < Vectors; v++)
            sums[m][v] = floats{};
    for (size_t l = 0; l < mix.beam_count; l++) {
        const cfloat* from = mix.beams[l].samples + at;
        cfloat padded[Whole ? 1 : size];
        if (!Whole) {
            std::copy_n(from, length, padded);
            from = padded;
        }
        for (size_t line = 0; Whole && line < size; line += cache_line)
            __builtin_prefetch(from + look_ahead + line);
        floats plain[Vectors], turned[Vectors]; // times 1 and times i
#pragma GCC unroll 4
        for (size_t v = 0; v < Vectors; v++) {
            plain[v] = simd::load(from + v * complex_lanes) * mix.beams[l].gain;
            turned[v] = reinterpret_cast<floats>(
                reinterpret_cast<ints>(simd::swap_parts(plain[v])) ^ negate_real);
        }
        const cfloat* weights = mix.weights + l * mix.antenna_count + antenna;
#pragma GCC unroll 4
        for (size_t m = 0; m < Antennas; m++) {
#pragma GCC unroll 4
            for (size_t v = 0; v < Vectors; v++) {
                sums[m][v] += weights[m].real() * plain[v];
                sums[m][v] += weights[m].imag() * turned[v];
            }
        }
    }
#pragma GCC unroll 4
    for (size_t m = 0; m < Antennas; m++) {
        cfloat* to = stream(mix.antennas, antenna + m) + at;
        cfloat padded[Whole ? 1 : size];
        for (size_t line = 0; Whole && line < size; line += cache_line)
            __builtin_prefetch(to + look_ahead + line, 1);
#pragma GCC unroll 4
        for (size_t v = 0; v < Vectors; v++) {
            simd::store((Whole ? to : padded) + v * complex_lanes, sums[m][v]);
            // Floats without their sign order as integers do, with NaN above infinity.
            const ints bits = reinterpret_cast<ints>(sums[m][v]) & INT32_MAX;
            peaks = bits > peaks ? bits : peaks;
        }
        if (!Whole)
            std::copy_n(padded, length, to);
    }
}

template <size_t Antennas, size_t Vectors>
void mix_antennas(const beam_mix& mix, size_t antenna, size_t at, size_t end, ints& peaks)
{
    constexpr size_t size = Vectors * complex_lanes;
    for (; at + size <= end; at += size)
        mix_tile<Antennas, Vectors, true>(mix, antenna, at, size, peaks);
    if (at < end)
        mix_tile<Antennas, Vectors, false>(mix, antenna, at, end - at, peaks);
}

} // namespace

BEAMSHARE_SIMD float mix_beams(const beam_mix& given, size_t first, size_t count)
{
    const beam_mix mix = given; // which no store can then change
    ints peaks{};
    size_t m = 0;
    for (; m + 4 <= mix.antenna_count; m += 4)
        mix_antennas<4, 2>(mix, m, first, first + count, peaks);
    for (; m + 2 <= mix.antenna_count; m += 2)
        mix_antennas<2, 2>(mix, m, first, first + count, peaks);
    if (m < mix.antenna_count)
        mix_antennas<1, 4>(mix, m, first, first + count, peaks);
    int peak = 0;
    for (size_t lane = 0; lane < simd::float_lanes; lane++)
        peak = std::max(peak, peaks[lane]);
    return simd::load<float>(&peak);
}

} // namespace gr::beamshare::kernel
