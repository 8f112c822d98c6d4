// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_math.h"

#include "../simd.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {

using simd::complex_lanes;
using simd::floats;

// Independent accumulators, enough to hide the latency of a multiply-add.
constexpr size_t unroll = 4;
constexpr size_t stride = unroll * complex_lanes;
constexpr size_t look_ahead = 256; // samples

struct stride_of_samples {
    floats part[unroll];
};

// Calls visit(load, first, count) for each stride. load(p) reads `count` samples and
// pads with zeros, so the last few samples pass through the same arithmetic as the rest.
template <class Visit>
void for_each_stride(size_t count, Visit visit)
{
    size_t first = 0;
    const auto load_whole = [](const cfloat* from) {
        stride_of_samples samples;
        for (size_t u = 0; u < unroll; u++)
            samples.part[u] = simd::load(from + u * complex_lanes);
        // Streams come from another core, and the hardware stops looking ahead at each
        // page.
        __builtin_prefetch(from + look_ahead);
        __builtin_prefetch(from + look_ahead + stride / 2);
        return samples;
    };
    for (; first + stride <= count; first += stride)
        visit(load_whole, first, stride);

    const size_t rest = count - first;
    const auto load_rest = [rest](const cfloat* from) {
        stride_of_samples samples{};
        std::memcpy(&samples, from, rest * sizeof(cfloat));
        return samples;
    };
    if (rest)
        visit(load_rest, first, rest);
}

} // namespace

BEAMSHARE_SIMD void weighted_sum(const cfloat* const* rows,
                                 const cfloat* weights,
                                 size_t row_count,
                                 cfloat* out,
                                 size_t count)
{
    for_each_stride(count, [=](auto load, size_t first, size_t length) {
        floats by_real[unroll] = {}, by_imag[unroll] = {};
        for (size_t r = 0; r < row_count; r++) {
            const auto samples = load(rows[r] + first);
            for (size_t u = 0; u < unroll; u++) {
                by_real[u] += weights[r].real() * samples.part[u];
                by_imag[u] += weights[r].imag() * samples.part[u];
            }
        }
        constexpr floats sign{ -1, 1, -1, 1, -1, 1, -1, 1 };
        cfloat last[stride];
        cfloat* to = length == stride ? out + first : last;
        for (size_t u = 0; u < unroll; u++)
            simd::store(to + u * complex_lanes,
                        by_real[u] + sign * simd::swap_parts(by_imag[u]));
        if (length != stride)
            std::copy_n(last, length, out + first);
    });
}

// Floats without their sign order as integers do, with NaN above infinity.
BEAMSHARE_SIMD float peak_component(const cfloat* samples, size_t count)
{
    simd::ints peaks[unroll] = {};
    for_each_stride(count, [&](auto load, size_t first, size_t) {
        const auto loaded = load(samples + first);
        for (size_t u = 0; u < unroll; u++) {
            const auto bits = reinterpret_cast<simd::ints>(loaded.part[u]) & 0x7fffffff;
            peaks[u] = bits > peaks[u] ? bits : peaks[u];
        }
    });
    for (size_t u = 1; u < unroll; u++)
        peaks[0] = peaks[u] > peaks[0] ? peaks[u] : peaks[0];
    int peak = 0;
    for (size_t lane = 0; lane < simd::float_lanes; lane++)
        peak = std::max(peak, peaks[0][lane]);
    return simd::load<float>(&peak);
}

BEAMSHARE_SIMD double total_energy(const cfloat* samples, size_t count)
{
    constexpr size_t batch = 1024; // short enough for float sums to stay accurate
    double total = 0;
    for (size_t start = 0; start < count; start += batch) {
        floats sums[unroll] = {};
        for_each_stride(std::min(batch, count - start),
                        [&](auto load, size_t first, size_t) {
                            const auto loaded = load(samples + start + first);
                            for (size_t u = 0; u < unroll; u++)
                                sums[u] += loaded.part[u] * loaded.part[u];
                        });
        const floats sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (size_t lane = 0; lane < simd::float_lanes; lane++)
            total += sum[lane];
    }
    return total;
}

BEAMSHARE_SIMD void
multiply_add(const cfloat* a, const cfloat* b, cfloat* __restrict sum, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += a[i] * b[i];
}

} // namespace gr::beamshare::kernel
