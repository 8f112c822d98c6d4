// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance_residual.h"

#include "tail_bounds.h"

#include <algorithm>

namespace gr::beamshare::kernel {

using lanes::real;
using lanes::trace_product;

covariance_residual::covariance_residual(const sensing_model& model)
    : d_model(model),
      d_index{ model.antennas(), model.primary_beams() },
      d_rows(model.antennas()),
      d_groups((model.subcarriers() + entry::width - 1) / entry::width),
      d_channel({ d_groups, d_index.beams, d_rows }),
      d_spread({ d_groups, d_index.beams, packed_size(d_rows) }),
      d_sample({ d_groups, packed_size(d_rows) }),
      d_used(d_groups),
      d_deficit({ d_groups, d_index.beams }),
      d_inverse_gains(d_rows),
      d_white_channel({ d_index.beams, d_rows }),
      d_gradient(d_index.size()),
      d_information(packed_size(d_index.size()))
{
    for (matrix* each : { &d_expected,
                          &d_leakage,
                          &d_difference,
                          &d_whitener,
                          &d_inverse,
                          &d_work,
                          &d_white_difference,
                          &d_white_noise,
                          &d_white_leakage })
        each->resize(packed_size(d_rows));
    for (size_t j = 0; j < model.subcarriers(); j++) {
        const size_t group = j / entry::width, lane = j % entry::width;
        d_used[group].value[lane] = 1;
        for (size_t k = 0; k < d_index.beams; k++)
            for (size_t m = 0; m < d_rows; m++) {
                d_channel(group, k, m).set(lane, model.channel(j, k, m));
                for (size_t n = 0; n <= m; n++)
                    d_spread(group, k, packed_index(m, n))
                        .set(lane, model.spread(j, k, m, n));
            }
    }
    for (size_t group = 0; group < d_groups; group++)
        for (size_t k = 0; k < d_index.beams; k++)
            d_deficit(group, k).value = find_deficit(group, k);
}

//! The loading that makes h h^H + spread a covariance; an estimated spread may need some.
real covariance_residual::find_deficit(size_t group, size_t beam)
{
    const entry* h = &d_channel(group, beam, 0);
    real deficit{}, trial = 0.01f + 1e-5f * lanes::inner(h, h, d_rows).re;
    for (int doubling = 0; doubling < 64; doubling++, trial *= 2) {
        lanes::outer(h, d_rows, d_expected.data());
        for (size_t at = 0; at < d_expected.size(); at++)
            d_expected[at] = d_expected[at] + d_spread(group, beam, at);
        add_to_diagonal(trial);
        lanes::find_whitener(d_expected.data(), d_rows, d_work.data(), d_whitener.data());
        const auto failed = !(d_whitener.back().re > 0);
        if (!sum_lanes(failed))
            break;
        deficit = failed ? 3 * trial : deficit;
    }
    return deficit;
}

void covariance_residual::add_to_diagonal(const real& load)
{
    for (size_t m = 0; m < d_rows; m++)
        d_expected[packed_index(m, m)].re += load;
}

void covariance_residual::load(const cfloat* covariance)
{
    lanes::load_covariances(
        covariance, d_model.subcarriers(), d_rows, 1 / d_model.noise_mw, d_sample.data());
}

double covariance_residual::antenna_power(size_t m) const
{
    double sum = 0;
    for (size_t group = 0; group < d_groups; group++)
        sum += sum_lanes(d_sample(group, packed_index(m, m)).re);
    return sum / d_model.subcarriers();
}

BEAMSHARE_SIMD covariance_residual::summary
covariance_residual::sweep(const double* parameters, float loading, bool derivatives)
{
    set_corrections(parameters);
    summary sums{};
    for (size_t group = 0; group < d_groups; group++) {
        build_model(group, parameters);
        add_residual(group, add_loading(group, parameters, loading), sums);
        if (derivatives) {
            add_matrix_terms();
            add_antenna_terms(group);
            add_beam_terms(group);
        }
    }
    return sums;
}

BEAMSHARE_SIMD void covariance_residual::drain(std::vector<accumulator>& from, double* to)
{
    for (accumulator& each : from) {
        *to++ = sum_lanes(each.value);
        each.value = real{};
    }
}

covariance_residual::summary covariance_residual::compare(const double* parameters,
                                                          double loading)
{
    return sweep(parameters, loading, false);
}

covariance_residual::summary covariance_residual::linearise(const double* parameters,
                                                            double loading,
                                                            double* gradient,
                                                            double* information)
{
    const summary sums = sweep(parameters, loading, true);
    drain(d_gradient, gradient);
    drain(d_information, information);
    return sums;
}

double covariance_residual::squares_limit(const summary& residual) const
{
    return most_squares(
        residual.expected_squares, d_model.subcarriers(), d_model.samples, d_rows);
}

//! D is taken out of the samples rather than put into the model.
void covariance_residual::set_corrections(const double* parameters)
{
    for (size_t m = 0; m < d_rows; m++)
        d_inverse_gains[m] =
            std::exp(-cfloat(parameters[d_index.gain(m)], parameters[d_index.phase(m)]));
}

void covariance_residual::build_model(size_t group, const double* parameters)
{
    std::fill(d_expected.begin(), d_expected.end(), entry{});
    std::fill(d_leakage.begin(), d_leakage.end(), entry{});
    entry *expected = d_expected.data(), *leakage = d_leakage.data();
    for (size_t k = 0; k < d_index.beams; k++) {
        const float level = parameters[d_index.level(k)];
        if (level == 0)
            continue;
        const entry *h = &d_channel(group, k, 0), *spread = &d_spread(group, k, 0);
        for (size_t m = 0, at = 0; m < d_rows; m++) {
            const entry scaled = h[m] * level;
            for (size_t n = 0; n <= m; n++, at++) {
                expected[at].add_inner(scaled, h[n]);
                leakage[at] = leakage[at] + spread[at] * level;
            }
        }
    }
    const float share = parameters[layout::leakage], noise = parameters[layout::noise];
    for (size_t m = 0, at = 0; m < d_rows; m++) {
        expected[packed_index(m, m)].re += noise;
        for (size_t n = 0; n <= m; n++, at++) {
            expected[at] = expected[at] + leakage[at] * share;
            const cfloat undo = d_inverse_gains[m] * std::conj(d_inverse_gains[n]);
            entry difference = expected[at] * -1.0f;
            difference.add_product(d_sample(group, at),
                                   { real{} + undo.real(), real{} + undo.imag() });
            d_difference[at] = difference;
        }
    }
}

real covariance_residual::add_loading(size_t group,
                                      const double* parameters,
                                      float loading)
{
    real load{};
    for (size_t m = 0; m < d_rows; m++)
        load += d_expected[packed_index(m, m)].re * (loading / d_rows);
    for (size_t k = 0; k < d_index.beams; k++)
        load += d_deficit(group, k).value *
                float(parameters[d_index.level(k)] * parameters[layout::leakage]);
    add_to_diagonal(load);
    return load;
}

void covariance_residual::add_residual(size_t group, const real& load, summary& sums)
{
    const real used = d_used[group].value;
    lanes::find_whitener(d_expected.data(), d_rows, d_work.data(), d_whitener.data());
    for (entry& each : d_whitener)
        each = each * used; // so that spare lanes add nothing to any sum
    lanes::squares(d_whitener.data(), d_rows, d_white_noise.data(), d_inverse.data());
    make_white(d_difference, d_white_difference);

    real trace{}, rank{};
    for (size_t m = 0; m < d_rows; m++) {
        trace += d_white_difference[packed_index(m, m)].re;
        rank += used - load * d_inverse[packed_index(m, m)].re;
    }
    const entry* white = d_white_difference.data();
    sums.squares += sum_lanes(trace_product(white, white, d_rows));
    sums.trace += sum_lanes(trace);
    sums.rank += sum_lanes(rank);
    sums.expected_squares += sum_lanes(rank * rank) / d_model.samples;
}

void covariance_residual::make_white(const matrix& plain, matrix& white)
{
    lanes::congruence(
        d_whitener.data(), plain.data(), d_rows, d_work.data(), white.data());
}

// The derivatives. One sample has the log-likelihood -log det R - tr(R^-1 S). With
// X_a = dR/da, the gradient and the Fisher information are therefore
//
//     g_a = tr(R^-1 X_a R^-1 (S - R)),    I_ab = tr(R^-1 X_a R^-1 X_b).
//
// Both have the form t_a(Y) = tr(R^-1 X_a R^-1 Y), with Y = S - R or Y = X_b. The
// functions below work out t_a for each kind of parameter.
//
// Noise has X = I, and leakage has X = sum_k level_k spread_k. Since A^H A = R^-1, t_a(Y)
// is the trace of the product of the white X_a and the white Y.
void covariance_residual::add_matrix_terms()
{
    make_white(d_leakage, d_white_leakage);
    add_traces(layout::noise, d_white_noise.data());
    add_traces(layout::leakage, d_white_leakage.data());
}

void covariance_residual::add_traces(size_t parameter, const entry* white)
{
    gradient(parameter) += trace_product(white, d_white_difference.data(), d_rows);
    information(parameter, layout::noise) +=
        trace_product(white, d_white_noise.data(), d_rows);
    if (parameter != layout::noise)
        information(parameter, layout::leakage) +=
            trace_product(white, d_white_leakage.data(), d_rows);
}

// Let P keep only antenna m. Its gain has X = P R + R P, and its phase X = i (P R - R P).
// One R then cancels, and the two traces are the real and the imaginary part of
// 2 (R^-1 Y)[m, m]. That entry, without the factor of 2, is
//
//     (R^-1)[m, n] R[n, m] + [m = n]        for Y the gain of antenna n,
//     i ((R^-1)[m, n] R[n, m] - [m = n])    for Y its phase,
//     (R^-1)[m, m]                          for Y the noise.
void covariance_residual::add_antenna_terms(size_t group)
{
    const real twice_used = 2 * d_used[group].value;
    for (size_t m = 0; m < d_rows; m++) {
        const size_t gain = d_index.gain(m), phase = d_index.phase(m);
        entry difference, leakage;
        for (size_t n = 0; n < d_rows; n++) {
            const entry inverse = lanes::hermitian_at(d_inverse.data(), m, n) * 2.0f;
            difference.add_inner(inverse, lanes::hermitian_at(d_difference.data(), m, n));
            leakage.add_inner(inverse, lanes::hermitian_at(d_leakage.data(), m, n));
            entry both;
            both.add_inner(inverse, lanes::hermitian_at(d_expected.data(), m, n));
            information(d_index.gain(n), phase) += both.im;
            if (n <= m) {
                information(gain, d_index.gain(n)) += both.re;
                information(phase, d_index.phase(n)) += both.re;
            }
        }
        information(gain, gain) += twice_used;
        information(phase, phase) -= twice_used;
        gradient(gain) += difference.re;
        gradient(phase) += difference.im;
        information(gain, layout::leakage) += leakage.re;
        information(phase, layout::leakage) += leakage.im;
        information(gain, layout::noise) += 2 * d_inverse[packed_index(m, m)].re;
    }
}

// A level has X = h h^H, which is w w^H when white, with w = A h. So two levels share the
// information |w^H w'|^2, and the antennas' entry above is (R^-1 h)[m] conj(h[m]).
void covariance_residual::add_beam_terms(size_t group)
{
    entry* work = d_work.data();
    for (size_t k = 0; k < d_index.beams; k++) {
        const size_t level = d_index.level(k);
        const entry* h = &d_channel(group, k, 0);
        entry* white = &d_white_channel(k, 0);
        lanes::apply(d_whitener.data(), h, d_rows, white);
        for (size_t other = 0; other <= k; other++) {
            const entry overlap = lanes::inner(white, &d_white_channel(other, 0), d_rows);
            information(level, d_index.level(other)) += real_inner(overlap, overlap);
        }
        lanes::outer(white, d_rows, work);
        add_traces(level, work);
        lanes::apply_adjoint(d_whitener.data(), white, d_rows, work);
        for (size_t m = 0; m < d_rows; m++) {
            const entry diagonal = lanes::inner(work + m, h + m, 1);
            information(level, d_index.gain(m)) += 2 * diagonal.re;
            information(level, d_index.phase(m)) += 2 * diagonal.im;
        }
    }
}

} // namespace gr::beamshare::kernel
