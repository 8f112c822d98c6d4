// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_likeness.h"

#include "../simd.h"
#include "sample_math.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

constexpr double delay_spread_s = 2e-6;
constexpr int64_t min_reach = 16, max_reach = 1024; // samples
// A longer burst is sampled, since this work delays its departure.
constexpr int64_t examined_samples = 8192;

// Levels of surprise: independent Gaussian payloads pass x with probability exp(-x).
constexpr double surprise_to_notice = 20; // at any one delay
constexpr double surprise_to_count = 6;   // at the other delays of a pair so noticed
// Squared. Too few samples, or a tone, can never surprise, and still add up.
constexpr double plain_correlation = 0.8;

int64_t reach_at(double sample_rate)
{
    return std::clamp<int64_t>(
        std::ceil(delay_spread_s * sample_rate), min_reach, max_reach);
}

int64_t dft_size(int64_t reach)
{
    int64_t size = 256;
    while (size < 4 * reach)
        size *= 2;
    return size;
}

size_t pair_of(size_t a, size_t b) { return a * (a - 1) / 2 + b; } // b < a

// Two beams or more are on before this.
int64_t shared_end_of(const std::vector<payload_span>& payloads)
{
    int64_t last_end = 0, shared_end = 0;
    for (const payload_span& payload : payloads) {
        const int64_t end = payload.count ? payload.end() : 0;
        shared_end = std::max(shared_end, std::min(last_end, end));
        last_end = std::max(last_end, end);
    }
    return shared_end;
}

// Adds a conj(b) to `sums`, and returns the energy of what it added.
BEAMSHARE_SIMD float
add_products(const cfloat* a, const cfloat* b, cfloat* sums, size_t count)
{
    using simd::floats;
    constexpr floats sign{ 1, -1, 1, -1, 1, -1, 1, -1 };
    floats energy{};
    for (size_t i = 0; i < count; i += simd::complex_lanes) {
        const floats x = simd::load(a + i), y = simd::load(b + i);
        const floats real{ y[0], y[0], y[2], y[2], y[4], y[4], y[6], y[6] };
        const floats imag{ y[1], y[1], y[3], y[3], y[5], y[5], y[7], y[7] };
        const floats product = x * real + sign * simd::swap_parts(x) * imag;
        simd::store(sums + i, simd::load(sums + i) + product);
        energy += product * product;
    }
    float total = 0;
    for (size_t lane = 0; lane < simd::float_lanes; lane++)
        total += energy[lane];
    return total;
}

} // namespace

payload_likeness::payload_likeness(size_t beams, double sample_rate)
    : d_reach(reach_at(sample_rate)),
      d_size(dft_size(d_reach)),
      d_forward(d_size, 1, d_size, batch_dft::forward),
      d_inverse(d_size, 1, d_size, batch_dft::inverse),
      d_spectra({ beams, size_t(d_size) }),
      d_cross({ pair_of(beams, 0), size_t(d_size) }),
      d_in(d_size),
      d_out(d_size),
      d_sums(pair_of(beams, 0)),
      d_live(beams),
      d_energy(beams),
      d_rho(d_sums.size()),
      d_likeness(beams)
{
    d_known.reserve(beams);
}

const std::vector<double>&
payload_likeness::measure(const std::vector<payload_span>& payloads)
{
    std::fill(d_likeness.begin(), d_likeness.end(), 0.0);
    if (shared_end_of(payloads) == 0)
        return d_likeness;
    if (!knows(payloads))
        examine(payloads);
    for (size_t a = 0; a < payloads.size(); a++) {
        for (size_t b = 0; b < a; b++) {
            const double rho =
                payloads[a].count && payloads[b].count ? d_rho[pair_of(a, b)] : 0;
            d_likeness[a] += rho;
            d_likeness[b] += rho;
        }
    }
    return d_likeness;
}

void payload_likeness::look_ahead(const std::vector<payload_span>& waiting)
{
    if (shared_end_of(waiting) == 0 || knows(waiting))
        return;
    examine(waiting);
    d_known = waiting;
}

// A pair's result depends on the other beams only through the blocks that are examined.
bool payload_likeness::knows(const std::vector<payload_span>& payloads) const
{
    const auto same = [](const payload_span& a, const payload_span& known) {
        return !a.count || (a.samples == known.samples && a.start == known.start &&
                            a.count == known.count);
    };
    return !d_known.empty() && shared_end_of(payloads) == shared_end_of(d_known) &&
           std::equal(payloads.begin(), payloads.end(), d_known.begin(), same);
}

void payload_likeness::examine(const std::vector<payload_span>& payloads)
{
    forget();
    const int64_t shared_end = shared_end_of(payloads);
    const int64_t block = d_size - d_reach;
    const int64_t blocks = (shared_end + block - 1) / block;
    const int64_t examined = std::min(blocks, examined_samples / block);
    std::fill(d_cross.begin(), d_cross.end(), cfloat{});
    std::fill(d_sums.begin(), d_sums.end(), pair_sums{});
    for (int64_t i = 0; i < examined; i++) {
        // One block from each stretch, at places that no packet length keeps step with.
        constexpr double golden = 0.6180339887498949;
        const int64_t from = i * blocks / examined, to = (i + 1) * blocks / examined;
        add_block(payloads,
                  block * (from + int64_t(std::fmod(i * golden, 1) * (to - from))));
    }

    for (size_t pair = 0; pair < d_rho.size(); pair++)
        d_rho[pair] = likeness(pair, blocks > 1);
}

void payload_likeness::add_block(const std::vector<payload_span>& payloads, int64_t first)
{
    for (size_t a = 0; a < payloads.size(); a++) {
        const payload_span& payload = payloads[a];
        const int64_t from = std::max(first, payload.start);
        d_live[a] = std::min(first + d_size - d_reach, payload.end()) - from;
        if (d_live[a] <= 0)
            continue;
        const cfloat* samples = payload.samples + (from - payload.start);
        // At unit power, fourth powers stay within the range of a float.
        const float scale = payload.power > 0 ? 1 / std::sqrt(payload.power) : 0;
        std::fill_n(d_in.begin(), from - first, cfloat{});
        std::fill(d_in.begin() + (from - first + d_live[a]), d_in.end(), cfloat{});
        volk_32f_s32f_multiply_32f(reinterpret_cast<float*>(&d_in[from - first]),
                                   reinterpret_cast<const float*>(samples),
                                   scale,
                                   2 * d_live[a]);
        d_energy[a] = total_energy(d_in.data(), d_size);
        d_forward.execute(d_in.data(), &d_spectra(a, 0));

        for (size_t b = 0; b < a; b++) {
            if (d_live[b] <= 0)
                continue;
            const size_t pair = pair_of(a, b);
            const double energy = add_products(
                &d_spectra(a, 0), &d_spectra(b, 0), &d_cross(pair, 0), d_size);
            d_sums[pair].energy_a += d_energy[a];
            d_sums[pair].energy_b += d_energy[b];
            // By Parseval, this energy is the correlation's over all delays.
            d_sums[pair].variance += energy / d_size / std::max(d_live[a], d_live[b]);
        }
    }
}

double payload_likeness::likeness(size_t pair, bool several_blocks)
{
    const pair_sums& sums = d_sums[pair];
    const double energies = sums.energy_a * sums.energy_b;
    if (!(energies > 0 && sums.variance > 0))
        return 0;
    // Among n independent samples, a squared correlation r has the surprise -n ln(1 - r).
    const auto level_for = [&](double surprise) {
        const double samples = energies / sums.variance;
        return std::min(-std::expm1(-surprise / samples), plain_correlation);
    };
    const double to_notice = level_for(surprise_to_notice);
    const double to_count = level_for(surprise_to_count);

    d_inverse.execute(&d_cross(pair, 0), d_out.data());
    const double scale = 1 / (d_size * std::sqrt(energies));
    const auto surprises = [&](const cfloat& sum) {
        return std::norm(cdouble(sum) * scale) > to_notice;
    };
    if (std::none_of(d_out.begin(), d_out.begin() + d_reach + 1, surprises) &&
        std::none_of(d_out.end() - d_reach, d_out.end(), surprises))
        return 0;

    std::fill(d_in.begin(), d_in.end(), cfloat{});
    const double block = d_size - d_reach;
    for (int64_t delay = -d_reach; delay <= d_reach; delay++) {
        const size_t at = (delay + d_size) % d_size;
        const cdouble correlation = cdouble(d_out[at]) * scale;
        // Pairs of samples on both sides of a block's edge were not seen.
        const double seen = several_blocks ? 1 - std::abs(delay) / block : 1;
        if (std::norm(correlation) > to_count)
            d_in[at] = cfloat(correlation / seen);
    }
    d_forward.execute(d_in.data(), d_out.data());
    double total = 0;
    for (const cfloat& bin : d_out)
        total += std::sqrt(std::norm(bin));
    return std::min(total / d_size, 1.0);
}

} // namespace gr::beamshare::kernel
