// SPDX-License-Identifier: GPL-3.0-or-later
#include "covariance_fit.h"

#include "receiver_limits.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

using namespace limits;
using layout = covariance_residual::layout;

//! The share of a model's error that all subcarriers have in common.
constexpr double shared_error = 0.25;
constexpr double ripple = 0.6; // relative deviation of a beam's level between subcarriers

double square(double x) { return x * x; }

} // namespace

covariance_fit::covariance_fit(const sensing_model& model)
    : d_model(model),
      d_residual(model),
      d_index(d_residual.index()),
      d_beam_powers(d_index.beams),
      d_prior_mean(d_index.size()),
      d_prior_precision(d_index.size()),
      d_point(d_index.size()),
      d_next(d_index.size()),
      d_estimate(d_index.size()),
      d_gradient(d_index.size()),
      d_information(packed_size(d_index.size())),
      d_factor(d_information.size()),
      d_work(d_index.size()),
      d_level_y(d_index.beams),
      d_level_j(packed_size(d_index.beams)),
      d_solver(d_index.beams)
{
    for (size_t m = 0; m < d_index.antennas; m++) {
        d_prior_precision[d_index.phase(m)] = 1 / square(phase_sd);
        d_prior_precision[d_index.gain(m)] = 1 / square(gain_sd);
        for (size_t j = 0; j < model.subcarriers(); j++)
            for (size_t k = 0; k < d_index.beams; k++)
                d_beam_powers[k] += std::norm(model.channel(j, k, m)) /
                                    (model.subcarriers() * d_index.antennas);
    }
    d_prior_mean[layout::noise] = 1;
    d_prior_mean[layout::leakage] = 0.5;
    d_prior_precision[layout::leakage] = 1 / square(leakage_sd);
}

void covariance_fit::run(const cfloat* covariance)
{
    d_residual.load(covariance);
    start();
    settle([&](double loading) { return improve(loading); },
           [&] { return residual_plausible(); });
    // Model error that the subcarriers share is not averaged away by their number.
    const double unexplained = d_summary.squares - d_residual.squares_limit(d_summary);
    if (unexplained > 0)
        estimate(d_summary.squares + shared_error * d_model.subcarriers() * unexplained);
}

//! One step; true if the fit has settled.
bool covariance_fit::improve(double loading)
{
    d_point = d_next;
    d_summary = d_residual.linearise(
        d_point.data(), loading, d_gradient.data(), d_information.data());
    estimate(d_summary.squares);
    bound_estimate();
    return predict_residual() <
           std::min(settled * d_model.subcarriers(), d_summary.expected_squares);
}

//! From the priors, with equal levels that add up to the power received.
void covariance_fit::start()
{
    double power = 0;
    for (size_t m = 0; m < d_index.antennas; m++)
        power += d_residual.antenna_power(m) / d_index.antennas;
    d_signal_power = std::max(power - 1, 0.0);
    d_prior_precision[layout::noise] = 1 / square(noise_sd + diffuse_sd * d_signal_power);

    const double full = std::accumulate(d_beam_powers.begin(), d_beam_powers.end(), 0.0);
    const double level = d_signal_power / (full + 1), scale = std::max(2 * level, 1.0);
    d_next = d_prior_mean;
    for (size_t at = d_index.level(0); at < d_index.size(); at++) {
        d_next[at] = level;
        // This prior only steadies the fit: level_likelihood() takes it out again.
        d_prior_mean[at] = scale / 2;
        d_prior_precision[at] = 1 / square(scale);
    }
}

//! The subcarriers' worth in which beam k stands clear of the noise and the other beams.
double covariance_fit::prominence(size_t k) const
{
    const size_t at = d_index.level(k);
    return square(d_point[at]) * d_information[packed_index(at, at)];
}

//! `squares` beyond their expectation are model error, which more samples do not reduce.
void covariance_fit::estimate(double squares)
{
    double samples =
        d_model.samples / std::max(squares / d_summary.expected_squares, 1.0);
    for (size_t k = 0; k < d_index.beams; k++)
        samples = std::min(samples, 1 / (square(robust_precision) * prominence(k)));
    for (size_t at = 0; at < d_factor.size(); at++)
        d_factor[at] = samples * d_information[at];
    for (size_t i = 0; i < d_index.size(); i++) {
        double& diagonal = d_factor[packed_index(i, i)];
        diagonal = std::abs(diagonal) * (1 + damping) + d_prior_precision[i];
        d_estimate[i] = samples * d_gradient[i] +
                        d_prior_precision[i] * (d_prior_mean[i] - d_point[i]);
    }
    factorise(d_factor.data(), d_index.size());
    solve(d_factor.data(), d_index.size(), d_estimate.data());
    for (size_t i = 0; i < d_index.size(); i++)
        d_estimate[i] += d_point[i];
    marginalise();
}

//! The factor's last block belongs to the Schur complement of the other parameters.
void covariance_fit::marginalise()
{
    const size_t first = d_index.level(0);
    for (size_t a = 0, at = 0; a < d_index.beams; a++) {
        const double* row = &d_factor[packed_index(first + a, first)];
        d_level_y[a] = 0;
        for (size_t b = 0; b <= a; b++, at++) {
            const double* other = &d_factor[packed_index(first + b, first)];
            const double last = (a == b ? 1 / row[b] : row[b]) / other[b];
            d_level_j[at] = std::inner_product(row, row + b, other, last);
            d_level_y[a] += d_level_j[at] * level(b);
            if (b < a)
                d_level_y[b] += d_level_j[at] * level(a);
        }
    }
}

//! Finds the best parameters near the estimate that make a covariance.
void covariance_fit::bound_estimate()
{
    const size_t first = d_index.level(0);
    d_next = d_estimate;
    d_solver.run(d_level_j.data(), d_level_y.data(), &d_next[first]);

    // The other parameters follow the levels, by back-substitution.
    for (size_t i = d_index.size(); i-- > 0;) {
        const double* row = &d_factor[packed_size(i)];
        double shift = d_next[i] - d_estimate[i];
        if (i < first) {
            shift *= row[i];
            d_next[i] = d_estimate[i] + shift;
        }
        for (size_t k = 0; k < std::min(i, first); k++)
            d_next[k] -= row[k] * shift;
    }
    d_next[layout::noise] = std::max(d_next[layout::noise], least_noise);
    d_next[layout::leakage] = std::clamp(d_next[layout::leakage], 0.0, 1.0);
}

//! Moves the summary's squares on to the next point; returns the squared change.
double covariance_fit::predict_residual()
{
    double change = 0, gained = 0;
    for (size_t i = 0; i < d_index.size(); i++) {
        const double step = d_work[i] = d_next[i] - d_point[i];
        const double* row = &d_information[packed_size(i)];
        change += step * (2 * std::inner_product(row, row + i, d_work.begin(), 0.0) +
                          row[i] * step);
        gained += step * d_gradient[i];
    }
    d_summary.squares += change - 2 * gained;
    return change;
}

void covariance_fit::level_likelihood(double* y, double* j) const
{
    std::copy(d_level_j.begin(), d_level_j.end(), j);
    for (size_t k = 0; k < d_index.beams; k++) {
        const double precision = d_prior_precision[d_index.level(k)];
        y[k] = d_level_y[k] - precision * d_prior_mean[d_index.level(k)];
        j[packed_index(k, k)] -= precision;
    }
}

double covariance_fit::standard_deviation(size_t parameter)
{
    std::fill(d_work.begin(), d_work.end(), 0.0);
    d_work[parameter] = 1;
    return std::sqrt(whiten(d_factor.data(), d_work.size(), d_work.data()));
}

double covariance_fit::residual()
{
    const auto left = d_residual.compare(d_next.data(), loadings.back());
    return (left.squares - d_residual.squares_limit(left)) / d_model.subcarriers();
}

bool covariance_fit::plausible()
{
    const double noise =
        d_estimate[layout::noise] - rare_deviations * standard_deviation(layout::noise);
    const double most = d_model.most_residual;
    return (most > 0 ? std::isinf(most) || residual() < most : residual_plausible()) &&
           antennas_plausible() && noise < most_noise + most_diffuse * d_signal_power;
}

bool covariance_fit::residual_plausible() const
{
    double allowed = d_residual.squares_limit(d_summary) + slack * d_model.subcarriers();
    for (size_t k = 0; k < d_index.beams; k++)
        allowed += square(ripple) * prominence(k);
    return d_summary.squares < allowed;
}

bool covariance_fit::antennas_plausible() const
{
    const double samples = static_cast<double>(d_model.samples) * d_model.subcarriers();
    double deviations = 0;
    for (size_t m = 0; m < d_index.antennas; m++) {
        if (!is_alive(d_residual.antenna_power(m), samples))
            return false;
        for (size_t at : { d_index.phase(m), d_index.gain(m) })
            deviations += square(d_estimate[at]) * d_prior_precision[at];
    }
    return is_calibrated(deviations, d_index.antennas);
}

} // namespace gr::beamshare::kernel
