// SPDX-License-Identifier: GPL-3.0-or-later
#include "coherence_meter.h"

#include "../simd.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

BEAMSHARE_SIMD void add_cross_spectrum(const cfloat* a,
                                       const cfloat* b,
                                       size_t symbols,
                                       size_t bands,
                                       cdouble* __restrict sum)
{
    for (size_t symbol = 0; symbol < symbols; symbol++, a += bands, b += bands)
        for (size_t bin = 0; bin < bands; bin++)
            sum[bin] += cdouble(a[bin] * std::conj(b[bin]));
}

// Adds the real part of weight a b*. Each row holds real parts, then imaginary parts.
BEAMSHARE_SIMD void add_pair(
    cfloat weight, const float* a, const float* b, size_t count, double* __restrict sum)
{
    for (size_t u = 0; u < count; u++) {
        const float real = a[u] * b[u] + a[count + u] * b[count + u];
        const float imag = a[count + u] * b[u] - a[u] * b[count + u];
        sum[u] += weight.real() * real - weight.imag() * imag;
    }
}

double shared_samples(const live_range& a, const live_range& b)
{
    return std::min(a.end, b.end) - std::max(a.begin, b.begin);
}

} // namespace

coherence_meter::coherence_meter(const tensor<cfloat, 3>& rays, size_t batch)
    : d_bands(rays.extent(1)),
      d_beams(rays.extent(2)),
      d_symbols(
          simd::round_up((batch + d_bands - 1) / d_bands, batch_dft::preferred_multiple)),
      d_rays({ d_bands, d_beams, 2, rays.extent(0) }),
      d_dft(d_bands, d_symbols, d_bands, batch_dft::forward),
      d_padded({ d_symbols * d_bands }),
      d_spectra({ d_beams, d_symbols * d_bands }),
      d_sums({ d_beams, d_beams, d_bands }),
      d_interference(rays.extent(0))
{
    for (size_t u = 0; u < rays.extent(0); u++)
        for (size_t band = 0; band < d_bands; band++)
            for (size_t l = 0; l < d_beams; l++) {
                d_rays(band, l, 0, u) = rays(u, band, l).real();
                d_rays(band, l, 1, u) = rays(u, band, l).imag();
            }
}

void coherence_meter::begin() { std::fill(d_sums.begin(), d_sums.end(), cdouble{}); }

void coherence_meter::add(const tensor<cfloat, 2>& beams, size_t count, uint32_t open)
{
    for (size_t l = 0; l < d_beams; l++) {
        if (!(open >> l & 1))
            continue;
        std::fill(
            std::copy_n(&beams(l, 0), count, d_padded.begin()), d_padded.end(), cfloat{});
        d_dft.execute(d_padded.data(), &d_spectra(l, 0));
        for (size_t m = 0; m <= l; m++)
            if (open >> m & 1)
                add_cross_spectrum(&d_spectra(l, 0),
                                   &d_spectra(m, 0),
                                   d_symbols,
                                   d_bands,
                                   &d_sums(l, m, 0));
    }
}

// For independent signals, each bin's squared cross sum is exponential about a known
// mean. Their total must exceed its own mean by a margin that chance reaches about once
// in 1e6.
bool coherence_meter::correlated(size_t l,
                                 size_t m,
                                 const std::vector<live_range>& live) const
{
    const double shared = shared_samples(live[l], live[m]);
    if (shared <= 0)
        return false;
    const double symbols = live[l].length() / shared * live[m].length() / d_bands;
    double found = 0, mean = 0, variance = 0, largest = 0;
    for (size_t bin = 0; bin < d_bands; bin++) {
        const double chance =
            d_sums(l, l, bin).real() * d_sums(m, m, bin).real() / symbols;
        found += std::norm(d_sums(l, m, bin));
        mean += chance;
        variance += chance * chance;
        largest = std::max(largest, chance);
    }
    return found > mean + 5 * std::sqrt(variance) + 10 * largest;
}

const double* coherence_meter::interference(const std::vector<live_range>& live)
{
    bool any = false;
    for (size_t l = 0; l < d_beams; l++)
        for (size_t m = 0; m < l; m++)
            any = any || correlated(l, m, live);
    if (!any)
        return nullptr;

    // A pair is averaged over the time in which both were on.
    std::fill(d_interference.begin(), d_interference.end(), 0.0);
    for (size_t l = 0; l < d_beams; l++)
        for (size_t m = 0; m <= l; m++) {
            const double samples = shared_samples(live[l], live[m]);
            if (samples <= 0 || (l != m && !correlated(l, m, live)))
                continue;
            for (size_t band = 0; band < d_bands; band++) {
                const cdouble mean =
                    d_sums(l, m, dft_bin(band, d_bands)) / (samples * d_bands);
                add_pair(cfloat(l == m ? mean : 2.0 * mean),
                         &d_rays(band, l, 0, 0),
                         &d_rays(band, m, 0, 0),
                         d_interference.size(),
                         d_interference.data());
            }
        }
    return d_interference.data();
}

} // namespace gr::beamshare::kernel
