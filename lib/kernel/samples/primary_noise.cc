// SPDX-License-Identifier: GPL-3.0-or-later
#include "primary_noise.h"

#include "../simd.h"
#include "batch_dft.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {

constexpr size_t pool_size = 1 << 16, longest_stretch = 4096;

//! Of power 1/2, with its start repeated at the end.
tensor<cfloat, 1> make_pool()
{
    tensor<cfloat, 1> spectrum({ pool_size }), pool({ pool_size + longest_stretch });
    xoroshiro128p_prng random(1);
    for (cfloat& bin : spectrum)
        bin = std::polar(std::sqrt(0.5 / pool_size), (random() >> 11) * 0x1p-52 * M_PI);
    batch_dft(pool_size, 1, pool_size, batch_dft::inverse)
        .execute(spectrum.data(), pool.data());
    std::copy_n(pool.data(), longest_stretch, pool.data() + pool_size);
    return pool;
}

// The conjugate keeps two stretches that start close together from forming a filter.
BEAMSHARE_SIMD void add_sum(
    const cfloat* a, const cfloat* b, float scale, cfloat* __restrict out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] += (a[i] + std::conj(b[i])) * scale;
}

} // namespace

void add_pooled_noise(xoroshiro128p_prng& random,
                      float amplitude,
                      cfloat* out,
                      size_t count)
{
    static const tensor<cfloat, 1> pool = make_pool();
    for (size_t done = 0; done < count; done += longest_stretch) {
        const uint64_t bits = random();
        add_sum(&pool(bits >> 48),
                &pool((bits >> 24) % pool_size),
                amplitude,
                out + done,
                std::min(longest_stretch, count - done));
    }
}

} // namespace gr::beamshare::kernel
