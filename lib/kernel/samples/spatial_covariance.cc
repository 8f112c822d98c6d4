// SPDX-License-Identifier: GPL-3.0-or-later
#include "spatial_covariance.h"

#include "../detection/cholesky.h"

#include <utility>

namespace gr::beamshare::kernel {

namespace {

constexpr double added_share = 1e-3; // of the power over all antennas
constexpr int most_iterations = 24;
constexpr double settled_growth = 1.002;

double dot(const std::vector<double>& a, const std::vector<double>& b)
{
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

} // namespace

void spatial_covariance::assign(const cdouble* sum, size_t antennas, size_t samples)
{
    d_rows = 2 * antennas;
    d_samples = samples;
    d_packed.resize(packed_size(d_rows));
    for (size_t a = 0; a < antennas; a++) {
        for (size_t b = 0; b < antennas; b++) {
            const cdouble value = sum[a * antennas + b];
            d_packed[packed_index(antennas + a, b)] = value.imag();
            if (b <= a)
                d_packed[packed_index(a, b)] =
                    d_packed[packed_index(antennas + a, antennas + b)] = value.real();
        }
    }
    const double added = added_share * trace();
    for (size_t i = 0; i < d_rows; i++)
        d_packed[packed_index(i, i)] += added;
}

spatial_covariance& spatial_covariance::operator+=(const spatial_covariance& other)
{
    if (d_samples == 0)
        return *this = other;
    d_samples += other.d_samples;
    for (size_t i = 0; i < d_packed.size(); i++)
        d_packed[i] += other.d_packed[i];
    return *this;
}

double spatial_covariance::trace() const
{
    double sum = 0;
    for (size_t a = 0; a < d_rows / 2; a++)
        sum += d_packed[packed_index(a, a)];
    return sum;
}

bool spatial_covariance::usable() const { return std::isnormal(float(trace())); }

double spatial_covariance::log_determinant(vector& scratch) const
{
    scratch = d_packed;
    factorise(scratch.data(), d_rows);
    // The real matrix has each eigenvalue twice. The scale keeps the product in range.
    const double total = trace(), scale = std::sqrt(total);
    double product = 1;
    for (size_t i = 0; i < d_rows; i++)
        product *= scratch[packed_index(i, i)] * scale;
    return d_rows / 2 * std::log(total / d_samples) - std::log(product);
}

spatial_covariance::vector spatial_covariance::factor() const
{
    vector result = d_packed;
    factorise(result.data(), d_rows);
    return result;
}

spatial_covariance::vector spatial_covariance::times(const vector& weights) const
{
    vector result(d_rows);
    for (size_t i = 0; i < d_rows; i++) {
        const double* row = &d_packed[packed_size(i)];
        double sum = row[i] * weights[i];
        for (size_t j = 0; j < i; j++) {
            sum += row[j] * weights[j];
            result[j] += row[j] * weights[i];
        }
        result[i] = sum;
    }
    return result;
}

double spatial_covariance::power(const vector& weights) const
{
    double sum = 0;
    for (size_t i = 0; i < d_rows; i++) {
        const double* row = &d_packed[packed_size(i)];
        sum += weights[i] * (row[i] * weights[i] +
                             2 * std::inner_product(row, row + i, weights.data(), 0.0));
    }
    return sum / d_samples;
}

double spatial_covariance::added_power() const
{
    return added_share * trace() / (1 + added_share * (d_rows / 2)) / d_samples;
}

double spatial_covariance::floor_power() const
{
    const size_t antennas = d_rows / 2;
    const vector lower = factor();
    vector column;
    double sum = 0;
    for (size_t a = 0; a < antennas; a++) {
        column.assign(d_rows, 0);
        column[a] = 1;
        sum += whiten(lower.data(), d_rows, column.data());
    }
    return antennas / sum / d_samples;
}

spatial_covariance::vector
spatial_covariance::direction_above(const spatial_covariance& other) const
{
    const vector divisor = other.factor();
    vector weights(d_rows);
    for (size_t i = 0; i < d_rows; i++)
        weights[i] = std::cos(1.0 + i * i); // at right angles to no likely beam
    double ratio = 0;
    for (int step = 0; step < most_iterations; step++) {
        const vector image = times(weights);
        weights = image;
        solve(divisor.data(), d_rows, weights.data());
        const double scale = 1 / std::sqrt(dot(weights, weights));
        for (double& weight : weights)
            weight *= scale;
        // The new weights' power in `other` is at hand, since it maps them to `image`.
        const double latest = power(weights) / (dot(weights, image) * scale);
        if (latest < settled_growth * std::exchange(ratio, latest))
            break;
    }
    return weights;
}

double spatial_covariance::power_of(const std::vector<cfloat>& x, const vector& weights)
{
    cdouble sum = 0;
    double total = 0;
    for (size_t a = 0; a < x.size(); a++) {
        sum += cdouble(weights[a], -weights[x.size() + a]) * cdouble(x[a]);
        total += std::norm(cdouble(x[a]));
    }
    return std::norm(sum) + added_share * total;
}

} // namespace gr::beamshare::kernel
