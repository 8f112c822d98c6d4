#include "covariance_fit.h"

#include "tail_bounds.h"

#include <algorithm>

namespace gr::beamshare::kernel {
namespace {

using layout = covariance_residual::layout;

// Standard deviations of the priors.
constexpr double phase_sd = 0.26; // radians: 15 degrees
constexpr double gain_sd = 0.06;  // nepers: 0.5 dB
constexpr double noise_sd = 0.7;  // of the expected noise power
constexpr double diffuse_sd =
    0.01; // of the signal power, which may arrive as if it were noise
constexpr double leakage_sd = 0.5;

// Heavy loading keeps the first steps linear while the phases are still wrong.
constexpr double first_loading = 0.03;
constexpr double last_loading = 3e-4;
constexpr double loading_ratio = 0.1;
constexpr int max_steps = 8;
//! The fit ends when a step changes a whitened covariance by less than this, squared.
constexpr double settled = 0.1;
//! No model is good to better than 1%, so a longer window counts as this many samples.
constexpr double max_samples = 1e4;
//! Keeps the information positive definite through single precision's rounding.
constexpr double damping = 1e-5;

// What a working receiver on the right site stays within.
constexpr double least_noise = 0.2, most_noise = 5; // 7 dB either way
constexpr double most_diffuse = 0.1;                // of the signal power
constexpr double ripple = 0.6; // relative deviation of a beam's level between subcarriers
constexpr double slack = 0.5;  // squared whitened residual of a subcarrier

double square(double x) { return x * x; }

} // namespace

covariance_fit::covariance_fit(const sensing_model& model)
    : d_model(model),
      d_residual(model),
      d_index(d_residual.index()),
      d_beam_powers(d_index.beams),
      d_prior_mean(d_index.size()),
      d_prior_precision(d_index.size()),
      d_parameters(d_index.size()),
      d_estimate(d_index.size()),
      d_gradient(d_index.size()),
      d_information(packed_size(d_index.size())),
      d_factor(d_information.size()),
      d_work(d_index.size())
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
    // This one only steadies the fit: level_likelihood() takes it out again.
    std::fill_n(&d_prior_mean[d_index.level(0)], d_index.beams, 0.5);
    std::fill_n(&d_prior_precision[d_index.level(0)], d_index.beams, 1.0);
}

void covariance_fit::run(const cfloat* covariance)
{
    d_residual.load(covariance);
    start();
    double loading = first_loading;
    for (int step = 0; step < max_steps; step++) {
        find_step(std::max(loading, last_loading));
        if (take_step() < settled && loading <= last_loading * 1.01)
            break;
        loading *= loading_ratio;
    }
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
    d_parameters = d_prior_mean;
    std::fill_n(
        &d_parameters[d_index.level(0)], d_index.beams, d_signal_power / (full + 1));
}

void covariance_fit::find_step(double loading)
{
    d_summary = d_residual.linearise(
        d_parameters.data(), loading, d_gradient.data(), d_information.data());
    // A residual beyond its expectation is model error, which more samples do not reduce.
    const double excess = std::max(d_summary.squares / d_summary.expected_squares, 1.0);
    const double samples = std::min(d_model.samples / excess,
                                    std::max(max_samples / d_model.subcarriers(), 1.0));
    for (size_t at = 0; at < d_factor.size(); at++)
        d_factor[at] = samples * d_information[at];
    for (size_t i = 0; i < d_index.size(); i++) {
        double& diagonal = d_factor[packed_index(i, i)];
        diagonal = std::abs(diagonal) * (1 + damping) + d_prior_precision[i];
        d_estimate[i] = samples * d_gradient[i] +
                        d_prior_precision[i] * (d_prior_mean[i] - d_parameters[i]);
    }
    factorise(d_factor.data(), d_index.size());
    solve(d_factor.data(), d_index.size(), d_estimate.data());
    for (size_t i = 0; i < d_index.size(); i++)
        d_estimate[i] += d_parameters[i];
}

//! Returns the squared change of the whitened model, for each subcarrier.
double covariance_fit::take_step()
{
    d_work = d_parameters;
    d_parameters = d_estimate;
    d_parameters[layout::noise] = std::max(d_estimate[layout::noise], least_noise);
    d_parameters[layout::leakage] = std::clamp(d_estimate[layout::leakage], 0.0, 1.0);
    for (size_t k = 0; k < d_index.beams; k++)
        d_parameters[d_index.level(k)] = std::max(level(k), 0.0);

    double change = 0, gained = 0;
    for (size_t i = 0; i < d_index.size(); i++) {
        const double step = d_work[i] = d_parameters[i] - d_work[i];
        const double* row = &d_information[packed_size(i)];
        change += step * (2 * std::inner_product(row, row + i, d_work.begin(), 0.0) +
                          row[i] * step);
        gained += step * d_gradient[i];
    }
    d_summary.squares += change - 2 * gained;
    return change / d_model.subcarriers();
}

void covariance_fit::level_likelihood(double* y, double* j) const
{
    // The factor's last block belongs to the Schur complement of the other parameters.
    const size_t first = d_index.level(0);
    const auto factor = [&](size_t row, size_t column) {
        const double value = d_factor[packed_index(first + row, first + column)];
        return row == column ? 1 / value : value;
    };
    for (size_t a = 0; a < d_index.beams; a++) {
        y[a] = -d_prior_precision[first + a] * d_prior_mean[first + a];
        for (size_t b = 0; b <= a; b++) {
            double precision = 0;
            for (size_t c = 0; c <= b; c++)
                precision += factor(a, c) * factor(b, c);
            y[a] += precision * level(b);
            if (b < a)
                y[b] += precision * level(a);
            *j++ = precision - (a == b ? d_prior_precision[first + a] : 0);
        }
    }
}

double covariance_fit::standard_deviation(size_t parameter)
{
    std::fill(d_work.begin(), d_work.end(), 0.0);
    d_work[parameter] = 1;
    whiten(d_factor.data(), d_work.size(), d_work.data());
    return std::sqrt(
        std::inner_product(d_work.begin(), d_work.end(), d_work.begin(), 0.0));
}

bool covariance_fit::plausible()
{
    double allowed = d_residual.squares_limit(d_summary) + slack * d_model.subcarriers();
    for (size_t at = d_index.level(0); at < d_index.size(); at++)
        allowed +=
            square(ripple * d_parameters[at]) * d_information[packed_index(at, at)];
    const double noise =
        d_estimate[layout::noise] - rare_deviations * standard_deviation(layout::noise);
    return d_summary.squares < allowed &&
           noise < most_noise + most_diffuse * d_signal_power && antennas_plausible();
}

bool covariance_fit::antennas_plausible() const
{
    const double samples = static_cast<double>(d_model.samples) * d_model.subcarriers();
    double deviations = 0;
    for (size_t m = 0; m < d_index.antennas; m++) {
        const double ratio = d_residual.antenna_power(m) / least_noise;
        if (ratio < 1 && !plausible_power(ratio, samples))
            return false;
        for (size_t at : { d_index.phase(m), d_index.gain(m) })
            deviations += square(d_estimate[at]) * d_prior_precision[at];
    }
    return std::sqrt(deviations) < std::sqrt(2 * d_index.antennas) + rare_deviations;
}

} // namespace gr::beamshare::kernel
