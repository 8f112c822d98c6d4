// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum_terms.h"

#include <algorithm>

namespace gr::beamshare::kernel {

using lanes::real;

namespace {

constexpr size_t width = lanes::entry::width;
//! In subcarriers. What comes from farther away is below -40 dB.
constexpr size_t farthest_spill = 24;

//! The share of a subcarrier's flat spectrum that a DFT puts `distance` bins away.
double spill_share(size_t distance, size_t size)
{
    double sum = 1;
    for (size_t lag = 1; lag < size; lag++) {
        const double angle = M_PI * lag / size;
        sum += 2 * (1 - double(lag) / size) * std::sin(angle) / angle *
               std::cos(2 * angle * distance);
    }
    return sum / size;
}

} // namespace

spectrum_terms::spectrum_terms(const sensing_model& model,
                               const detector_options& options)
    : d_model(model),
      d_index{ model.antennas(), model.primary_beams() },
      d_rows(model.antennas()),
      d_packed(packed_size(d_rows)),
      d_groups((model.subcarriers() + width - 1) / width),
      d_direct({ d_groups, d_index.beams, d_packed }),
      d_spread(d_direct.shape()),
      d_sample({ d_groups, d_packed }),
      d_nearby(d_sample.shape()),
      d_used(d_groups),
      d_full(d_groups),
      d_spill_sum(d_groups),
      d_neighbours(d_groups),
      d_undo(d_packed),
      d_plain({ d_index.size() + 1, d_packed }),
      d_white(d_plain.shape())
{
    for (auto* each :
         { &d_expected, &d_whitener, &d_inverse, &d_work, &d_left, &d_right })
        each->resize(d_packed);
    for (size_t j = 0; j < model.subcarriers(); j++) {
        const size_t group = j / width, lane = j % width;
        d_used[group].value[lane] = 1;
        for (size_t k = 0; k < d_index.beams; k++)
            for (size_t m = 0, at = 0; m < d_rows; m++) {
                d_full[group].value[lane] += std::norm(model.channel(j, k, m)) / d_rows;
                for (size_t n = 0; n <= m; n++, at++) {
                    d_direct(group, k, at)
                        .set(lane,
                             model.channel(j, k, m) * std::conj(model.channel(j, k, n)));
                    d_spread(group, k, at).set(lane, model.spread(j, k, m, n));
                }
            }
    }
    find_spill(options);
}

void spectrum_terms::find_spill(const detector_options& options)
{
    const size_t size = options.subcarriers;
    std::vector<float> shares(std::min(size / 2, farthest_spill) + 1);
    for (size_t distance = 1; distance < shares.size(); distance++)
        shares[distance] = spill_share(distance, size);
    for (size_t group = 0; group < d_groups; group++) {
        for (size_t from = 0; from < options.sensed.size(); from++) {
            neighbour found{ from, {} };
            for (size_t lane = 0; lane < width && d_used[group].value[lane]; lane++) {
                const size_t up =
                    (options.sensed[from] + size - options.sensed[group * width + lane]) %
                    size;
                const size_t distance = std::min(up, size - up);
                found.weight.value[lane] =
                    distance < shares.size() ? shares[distance] : 0;
            }
            d_spill_sum[group].value += found.weight.value;
            if (sum_lanes(found.weight.value) > 0)
                d_neighbours[group].push_back(found);
        }
    }
}

BEAMSHARE_SIMD void spectrum_terms::add_neighbours()
{
    std::fill(d_nearby.begin(), d_nearby.end(), entry{});
    for (size_t group = 0; group < d_groups; group++)
        for (const auto& [from, weight] : d_neighbours[group]) {
            const entry* sample = &d_sample(from / width, 0);
            for (size_t at = 0; at < d_packed; at++) {
                d_nearby(group, at).re += weight.value * sample[at].re[from % width];
                d_nearby(group, at).im += weight.value * sample[at].im[from % width];
            }
        }
}

void spectrum_terms::load(const cfloat* covariance)
{
    lanes::load_covariances(
        covariance, d_model.subcarriers(), d_rows, 1 / d_model.noise_mw, d_sample.data());
    add_neighbours();
}

void spectrum_terms::set_shared(const double* shared)
{
    d_noise = shared[d_index.noise()];
    for (size_t m = 0; m < d_rows;
         m++) // the diagonal holds each antenna's factor at first
        d_undo[packed_index(m, m)] =
            std::exp(-cfloat(shared[d_index.gain(m)], shared[d_index.phase(m)]));
    for (size_t m = d_rows; m-- > 0;)
        for (size_t n = 0; n <= m; n++)
            d_undo[packed_index(m, n)] =
                d_undo[packed_index(m, m)] * std::conj(d_undo[packed_index(n, n)]);
}

void spectrum_terms::build_model(size_t group, const real_lanes* locals)
{
    const real leakage = locals[layout::leakage].value;
    for (size_t m = 0, at = 0; m < d_rows; m++)
        for (size_t n = 0; n <= m; n++, at++) {
            const entry undo{ real{} + d_undo[at].real(), real{} + d_undo[at].imag() };
            entry sample, nearby, leaked;
            sample.add_product(d_sample(group, at), undo);
            nearby.add_product(d_nearby(group, at), undo);
            if (m == n)
                nearby.re -= d_noise * d_spill_sum[group].value;
            entry expected = nearby * locals[layout::spill].value;
            if (m == n)
                expected.re += d_noise;
            for (size_t k = 0; k < d_index.beams; k++) {
                const real level = locals[layout::level(k)].value;
                const entry beam =
                    d_direct(group, k, at) + d_spread(group, k, at) * leakage;
                d_plain(layout::level(k), at) = beam;
                expected = expected + beam * level;
                leaked = leaked + d_spread(group, k, at) * level;
            }
            d_plain(layout::spill, at) = nearby;
            d_plain(layout::leakage, at) = leaked;
            d_plain(d_index.size(), at) = sample - expected;
            d_expected[at] = expected;
        }
}

// With P keeping only antenna m, its gain has dR = P R + R P and its phase i (P R - R P).
// When white, P R is u v^H, where u and v are column m of A and of A R.
void spectrum_terms::whiten_derivatives()
{
    const entry* whitener = d_whitener.data();
    for (size_t a = 0; a < d_index.locals(); a++)
        lanes::congruence(
            whitener, &d_plain(a, 0), d_rows, d_work.data(), &d_white(a, 0));
    for (size_t m = 0; m < d_rows; m++) {
        for (size_t i = 0; i < d_rows; i++) {
            d_left[i] = i >= m ? whitener[packed_index(i, m)] : entry{};
            d_work[i] = lanes::hermitian_at(d_expected.data(), i, m);
        }
        lanes::apply(whitener, d_work.data(), d_rows, d_right.data());
        for (size_t i = 0, at = 0; i < d_rows; i++)
            for (size_t n = 0; n <= i; n++, at++) {
                const entry one = lanes::inner(&d_left[i], &d_right[n], 1);
                const entry other = lanes::inner(&d_right[i], &d_left[n], 1);
                d_white(d_index.gain(m), at) = one + other;
                d_white(d_index.phase(m), at) = { other.im - one.im, one.re - other.re };
            }
    }
}

BEAMSHARE_SIMD spectrum_terms::residual spectrum_terms::compare(size_t group,
                                                                const real_lanes* locals,
                                                                float loading,
                                                                real_lanes* system)
{
    build_model(group, locals);
    real load{};
    for (size_t m = 0; m < d_rows; m++)
        load += d_expected[packed_index(m, m)].re * (loading / d_rows);
    for (size_t m = 0; m < d_rows; m++)
        d_expected[packed_index(m, m)].re += load;
    lanes::find_whitener(d_expected.data(), d_rows, d_work.data(), d_whitener.data());
    for (entry& each : d_whitener)
        each = each * used(group); // so that spare lanes add nothing to any sum
    lanes::squares(
        d_whitener.data(), d_rows, &d_white(d_index.noise(), 0), d_inverse.data());

    const size_t last = d_index.size();
    const entry* error = &d_white(last, 0);
    lanes::congruence(
        d_whitener.data(), &d_plain(last, 0), d_rows, d_work.data(), &d_white(last, 0));
    real rank{}; // dimensions that the loading does not drown
    for (size_t m = 0; m < d_rows; m++)
        rank += used(group) - load * d_inverse[packed_index(m, m)].re;

    if (system) {
        whiten_derivatives();
        for (size_t a = 0; a <= last; a++)
            for (size_t b = 0; b <= a; b++)
                (system++)->value =
                    lanes::trace_product(&d_white(a, 0), &d_white(b, 0), d_rows);
    }
    return { lanes::trace_product(error, error, d_rows),
             rank * rank / float(d_model.samples) };
}

spectrum_terms::residual spectrum_terms::linearise(size_t group,
                                                   const real_lanes* locals,
                                                   float loading,
                                                   real_lanes* system)
{
    return compare(group, locals, loading, system);
}

} // namespace gr::beamshare::kernel
