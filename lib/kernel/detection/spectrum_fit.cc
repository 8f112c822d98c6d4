// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum_fit.h"

#include "receiver_limits.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

using namespace limits;
using lanes::real;
using layout = spectrum_terms::layout;

constexpr size_t width = lanes::entry::width;
constexpr float spill_sd = 0.5, most_spill = 1.5;
constexpr int pinning_rounds = 3;
//! Over a parameter's own information: the precision that holds it at a bound.
constexpr float pin_strength = 1e4;
//! One subcarrier may have this many times the slack that all may have together.
constexpr double lone_slack = 4;

double square(double x) { return x * x; }
real larger(const real& a, const real& b) { return a > b ? a : b; }
real smaller(const real& a, const real& b) { return a < b ? a : b; }
real all(double value) { return real{} + float(value); }

real& at(real_lanes* packed, size_t row, size_t column)
{
    return packed[packed_index(std::max(row, column), std::min(row, column))].value;
}

//! Gaussian elimination of the first `count` of a system's `rows`, right-hand side
//! included. The Schur complement is left in the other rows.
void eliminate(real_lanes* system, size_t rows, size_t count)
{
    for (size_t pivot = 0; pivot < count; pivot++) {
        const real inverse = 1 / at(system, pivot, pivot);
        for (size_t i = pivot + 1; i < rows; i++) {
            real_lanes* row = system + packed_size(i);
            const real factor = row[pivot].value * inverse;
            for (size_t j = pivot + 1; j <= i; j++)
                row[j].value -= factor * system[packed_index(j, pivot)].value;
        }
    }
}

//! Finds the first `count` unknowns of an eliminated system from the others.
void substitute(real_lanes* system, size_t rows, size_t count, real_lanes* unknowns)
{
    for (size_t i = count; i-- > 0;) {
        real sum = system[packed_index(rows - 1, i)].value;
        for (size_t j = i + 1; j + 1 < rows; j++)
            sum -= system[packed_index(j, i)].value * unknowns[j].value;
        unknowns[i].value = sum / at(system, i, i);
    }
}

} // namespace

spectrum_fit::spectrum_fit(const sensing_model& model, const detector_options& options)
    : d_model(model),
      d_terms(model, options),
      d_index(d_terms.index()),
      d_size(d_index.size()),
      d_locals(d_index.locals()),
      d_point({ d_terms.groups(), d_locals }),
      d_system({ d_terms.groups(), packed_size(d_size + 1) }),
      d_reduced(d_system.shape()),
      d_levels({ d_terms.groups(), packed_size(d_index.beams + 1) }),
      d_priors(d_point.shape()),
      d_residuals(d_terms.groups()),
      d_samples(d_terms.groups()),
      d_work(packed_size(d_size + 1)),
      d_step(d_size),
      d_pins(d_locals),
      d_pinned_to(d_locals),
      d_order{ layout::spill, layout::leakage },
      d_shared(d_size),
      d_shared_step(d_size),
      d_shared_mean(d_size),
      d_shared_precision(d_size),
      d_information(packed_size(d_size - d_locals)),
      d_factor(std::max(d_information.size(), packed_size(d_index.beams))),
      d_column(d_size)
{
    for (size_t a = d_locals; a < d_size; a++)
        d_order.push_back(a);
    for (size_t k = 0; k < d_index.beams; k++)
        d_order.push_back(layout::level(k));
    d_order.push_back(d_size);

    d_shared_mean[d_index.noise()] = 1;
    for (size_t m = 0; m < d_index.antennas; m++) {
        d_shared_precision[d_index.phase(m)] = 1 / square(phase_sd);
        d_shared_precision[d_index.gain(m)] = 1 / square(gain_sd);
    }
}

double spectrum_fit::antenna_power(size_t m) const
{
    double sum = 0;
    for (size_t group = 0; group < d_terms.groups(); group++)
        sum += sum_lanes(d_terms.power(group, m));
    return sum / d_model.subcarriers();
}

//! From the priors, with equal levels that add up to each subcarrier's power.
BEAMSHARE_SIMD void spectrum_fit::start()
{
    d_signal_power = 0;
    for (size_t group = 0; group < d_terms.groups(); group++) {
        real power{};
        for (size_t m = 0; m < d_index.antennas; m++)
            power += d_terms.power(group, m) / float(d_index.antennas);
        const real signal = larger(power - 1, real{});
        d_signal_power += sum_lanes(signal) / d_model.subcarriers();
        const real level = signal / (d_terms.full_power(group) + 1);
        const real scale = larger(2 * level, all(1));
        d_priors(group, layout::spill) = { all(0.5), all(1 / square(spill_sd)) };
        d_priors(group, layout::leakage) = { all(0.5), all(1 / square(leakage_sd)) };
        d_point(group, layout::spill).value = d_point(group, layout::leakage).value =
            all(0.5);
        for (size_t k = 0; k < d_index.beams; k++) {
            // This prior only steadies the fit, and is no part of level_likelihood().
            d_priors(group, layout::level(k)) = { scale / 2, 1 / (scale * scale) };
            d_point(group, layout::level(k)).value = level;
        }
    }
    d_shared = d_shared_mean;
    d_shared_precision[d_index.noise()] =
        1 / square(noise_sd + diffuse_sd * d_signal_power);
}

//! More samples reduce neither a model's error nor robust_precision.
void spectrum_fit::weigh(size_t group)
{
    const auto& [squares, expected] = d_residuals[group];
    real prominence = all(1e-9);
    for (size_t k = 0, a = layout::level(0); k < d_index.beams; k++, a++) {
        const real level = d_point(group, a).value;
        prominence = larger(prominence, level * level * at(&d_system(group, 0), a, a));
    }
    const real excess = larger(squares / larger(expected, all(1e-30)), all(1));
    d_samples[group].value = smaller(
        float(d_model.samples) / excess,
        float(1 / (square(robust_precision) * d_model.subcarriers())) / prominence);
}

real spectrum_fit::bounded(size_t parameter, const real& value) const
{
    const real above = value < 0 ? real{} : value; // keeps NaN
    if (parameter >= layout::level(0))
        return above;
    const real most = all(parameter == layout::spill ? most_spill : 1);
    return above > most ? most : above;
}

//! Finds which local parameters a step of their own would carry out of their range.
void spectrum_fit::pin_at_bounds(size_t group)
{
    real_lanes *system = &d_reduced(group, 0), *work = d_work.data();
    std::fill(d_pins.begin(), d_pins.end(), real_lanes{});
    std::fill(d_pinned_to.begin(), d_pinned_to.end(), real_lanes{});
    for (int round = 0; round < pinning_rounds; round++) {
        std::copy_n(system, packed_size(d_locals), work);
        for (size_t a = 0; a < d_locals; a++) {
            at(work, a, a) += d_pins[a].value;
            at(work, d_locals, a) =
                at(system, d_size, a) + d_pins[a].value * d_pinned_to[a].value;
        }
        at(work, d_locals, d_locals) = real{};
        eliminate(work, d_locals + 1, d_locals);
        substitute(work, d_locals + 1, d_locals, d_step.data());
        for (size_t a = 0; a < d_locals; a++) {
            // Where it would go without its own pin, the others staying put.
            real slope = at(system, d_size, a);
            for (size_t b = 0; b < d_locals; b++)
                slope -= at(system, a, b) * d_step[b].value;
            const real now = d_point(group, a).value;
            const real wanted = now + d_step[a].value + slope / at(system, a, a);
            const real allowed = bounded(a, wanted);
            d_pins[a].value =
                allowed != wanted ? pin_strength * at(system, a, a) : real{};
            d_pinned_to[a].value = allowed - now;
        }
    }
    for (size_t a = 0; a < d_locals; a++) {
        at(system, a, a) += d_pins[a].value;
        at(system, d_size, a) += d_pins[a].value * d_pinned_to[a].value;
    }
}

//! Adds what a group says of the shared parameters, once its own are eliminated.
BEAMSHARE_SIMD void spectrum_fit::reduce(size_t group)
{
    weigh(group);
    real_lanes* system = &d_reduced(group, 0);
    for (size_t i = 0; i < d_system.extent(1); i++)
        system[i].value = d_system(group, i).value * d_samples[group].value;
    for (size_t a = 0; a < d_size; a++)
        at(system, a, a) *= float(1 + damping);
    for (size_t a = 0; a < d_locals; a++) {
        const auto& [mean, precision] = d_priors(group, a);
        at(system, a, a) += precision;
        at(system, d_size, a) += precision * (mean - d_point(group, a).value);
    }
    pin_at_bounds(group);
    eliminate(system, d_size + 1, d_locals);
    double* information = d_information.data();
    for (size_t a = d_locals; a < d_size; a++) {
        d_shared_step[a] += sum_lanes(at(system, d_size, a));
        for (size_t b = d_locals; b <= a; b++)
            *information++ += sum_lanes(at(system, a, b));
    }
}

void spectrum_fit::solve_shared()
{
    for (size_t a = d_locals; a < d_size; a++) {
        d_information[packed_index(a - d_locals, a - d_locals)] += d_shared_precision[a];
        d_shared_step[a] += d_shared_precision[a] * (d_shared_mean[a] - d_shared[a]);
    }
    std::copy(d_information.begin(), d_information.end(), d_factor.begin());
    factorise(d_factor.data(), d_size - d_locals);
    solve(d_factor.data(), d_size - d_locals, &d_shared_step[d_locals]);
    double& noise_step = d_shared_step[d_index.noise()];
    noise_step = std::max(noise_step, least_noise - noise());
    for (size_t a = d_locals; a < d_size; a++)
        d_shared[a] += d_shared_step[a];
}

//! Also moves the group's system and residual on; true if the step was small.
BEAMSHARE_SIMD bool spectrum_fit::take_step(size_t group)
{
    for (size_t a = d_locals; a < d_size; a++)
        d_step[a].value = all(d_shared_step[a]);
    substitute(&d_reduced(group, 0), d_size + 1, d_locals, d_step.data());
    for (size_t a = 0; a < d_locals; a++) {
        real& value = d_point(group, a).value;
        const real next = bounded(a, value + d_step[a].value);
        d_step[a].value = next - value;
        value = next;
    }
    real_lanes* system = &d_system(group, 0);
    real change{}, gained{};
    for (size_t a = 0; a < d_size; a++) {
        real moved{};
        for (size_t b = 0; b < d_size; b++)
            moved += at(system, a, b) * d_step[b].value;
        change += moved * d_step[a].value;
        gained += at(system, d_size, a) * d_step[a].value;
        at(system, d_size, a) -= moved;
    }
    auto& [squares, expected] = d_residuals[group];
    squares += change - 2 * gained;
    const real small = smaller(all(2 * settled), larger(expected, all(settled / 4)));
    return !sum_lanes(change > small);
}

//! One step; true if the fit has settled.
bool spectrum_fit::improve(double loading)
{
    d_terms.set_shared(d_shared.data());
    std::fill(d_information.begin(), d_information.end(), 0.0);
    std::fill(d_shared_step.begin(), d_shared_step.end(), 0.0);
    for (size_t group = 0; group < d_terms.groups(); group++) {
        d_residuals[group] =
            d_terms.linearise(group, &d_point(group, 0), loading, &d_system(group, 0));
        reduce(group);
    }
    solve_shared();
    bool all_settled = true;
    for (size_t group = 0; group < d_terms.groups(); group++)
        all_settled &= take_step(group);
    return all_settled;
}

/*!
 * The shared parameters are held near their estimates by all that is known of them. Their
 * error is the same in every subcarrier and does not average out, so each gets only a
 * quarter of that knowledge.
 */
BEAMSHARE_SIMD void spectrum_fit::marginalise(size_t group)
{
    constexpr double share = 0.25;
    weigh(group);
    real_lanes *system = &d_system(group, 0), *work = d_work.data();
    for (size_t i = 0; i <= d_size; i++)
        for (size_t j = 0; j <= i; j++)
            at(work, i, j) = at(system, d_order[i], d_order[j]) * d_samples[group].value;
    for (size_t i = 0; i < d_size; i++)
        at(work, i, i) *= float(1 + damping);
    for (size_t a : { layout::spill, layout::leakage }) {
        const auto& [mean, precision] = d_priors(group, a);
        at(work, a, a) += precision;
        at(work, d_size, a) += precision * (mean - d_point(group, a).value);
    }
    const size_t first = layout::level(0), others = d_size - d_index.beams;
    const double* information = d_information.data();
    for (size_t i = first; i < others; i++)
        for (size_t j = first; j <= i; j++)
            at(work, i, j) += float(share * *information++);
    eliminate(work, d_size + 1, others);
    real_lanes* kept = &d_levels(group, 0);
    for (size_t i = others; i <= d_size; i++)
        for (size_t j = others; j <= i; j++)
            (kept++)->value = at(work, i, j);
}

void spectrum_fit::run(const cfloat* covariance)
{
    d_terms.load(covariance);
    start();
    settle([&](double loading) { return improve(loading); },
           [&] { return residual_plausible(); });
    for (size_t group = 0; group < d_terms.groups(); group++)
        marginalise(group);
}

double spectrum_fit::level(size_t subcarrier, size_t beam) const
{
    return d_point(subcarrier / width, layout::level(beam)).value[subcarrier % width];
}

double spectrum_fit::spill(size_t subcarrier) const
{
    return d_point(subcarrier / width, layout::spill).value[subcarrier % width];
}

void spectrum_fit::level_likelihood(size_t subcarrier, double* y, double* j) const
{
    const real_lanes* system = &d_levels(subcarrier / width, 0);
    const size_t beams = d_index.beams, lane = subcarrier % width;
    for (size_t i = 0; i < packed_size(beams); i++)
        j[i] = system[i].value[lane];
    for (size_t a = 0; a < beams; a++) { // from a step to the levels themselves
        y[a] = system[packed_index(beams, a)].value[lane];
        for (size_t b = 0; b < beams; b++)
            y[a] +=
                j[packed_index(std::max(a, b), std::min(a, b))] * level(subcarrier, b);
    }
}

double spectrum_fit::level_sd(size_t subcarrier, size_t beam)
{
    level_likelihood(subcarrier, d_column.data(), d_factor.data());
    for (size_t k = 0; k < d_index.beams; k++) {
        d_factor[packed_index(k, k)] +=
            d_priors(subcarrier / width, layout::level(k)).precision[subcarrier % width];
        d_column[k] = k == beam;
    }
    factorise(d_factor.data(), d_index.beams);
    return std::sqrt(whiten(d_factor.data(), d_index.beams, d_column.data()));
}

double spectrum_fit::residual()
{
    d_terms.set_shared(d_shared.data());
    double squares = 0, expected = 0;
    for (size_t group = 0; group < d_terms.groups(); group++) {
        const auto left =
            d_terms.linearise(group, &d_point(group, 0), loadings.back(), nullptr);
        squares += sum_lanes(left.squares);
        expected += sum_lanes(left.expected);
    }
    const size_t count = d_model.subcarriers();
    return (squares - most_squares(expected, count, d_model.samples, d_index.antennas)) /
           count;
}

bool spectrum_fit::residual_plausible() const
{
    const size_t count = d_model.subcarriers(), rows = d_index.antennas;
    double squares = 0, expected = 0;
    for (size_t j = 0; j < count; j++) {
        const double own = d_residuals[j / width].squares[j % width];
        const double mean = d_residuals[j / width].expected[j % width];
        if (!(own < lone_slack * slack ||
              own < most_squares(mean, 1, d_model.samples, rows) + lone_slack * slack))
            return false;
        squares += own;
        expected += mean;
    }
    return squares < most_squares(expected, count, d_model.samples, rows) + slack * count;
}

bool spectrum_fit::plausible()
{
    const double samples = static_cast<double>(d_model.samples) * d_model.subcarriers();
    double deviations = 0;
    for (size_t m = 0; m < d_index.antennas; m++) {
        if (!is_alive(antenna_power(m), samples))
            return false;
        for (size_t a : { d_index.phase(m), d_index.gain(m) })
            deviations += square(d_shared[a]) * d_shared_precision[a];
    }
    const double least_sd = 1 / std::sqrt(d_information[0]); // of the noise
    const double most = d_model.most_residual;
    return is_calibrated(deviations, d_index.antennas) &&
           noise() - rare_deviations * least_sd <
               most_noise + most_diffuse * d_signal_power &&
           (std::isinf(most) ||
            (residual_plausible() && (most == 0 || residual() < most)));
}

} // namespace gr::beamshare::kernel
