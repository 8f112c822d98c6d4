// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

/*!
 * The sum of x xᴴ over some samples of M antennas, as a real matrix of 2M rows that acts
 * on (real parts, imaginary parts).
 *
 * Each sample also adds a small share of its power in every direction. That keeps the
 * matrix invertible, and hides the wobble of a strong beam's channel.
 */
class spatial_covariance
{
public:
    using vector = std::vector<double>;

    spatial_covariance() = default;
    //! `sum` is [antenna, antenna].
    void assign(const cdouble* sum, size_t antennas, size_t samples);
    spatial_covariance& operator+=(const spatial_covariance& other);

    size_t samples() const { return d_samples; }
    //! Whether the samples were finite and not all zero.
    bool usable() const;
    //! Of the mean, as a complex matrix. `scratch` spares an allocation.
    double log_determinant(vector& scratch) const;
    //! The mean power in the direction `weights`, which have unit norm.
    double power(const vector& weights) const;
    //! The part of that power which was added in every direction.
    double added_power() const;
    //! The harmonic mean of the power over all directions, which the weakest rule.
    double floor_power() const;
    //! The unit weights under which this exceeds `other` by the greatest factor.
    vector direction_above(const spatial_covariance& other) const;
    //! Like power(), for the one sample `x` [antenna].
    static double power_of(const std::vector<cfloat>& x, const vector& weights);

private:
    vector factor() const;
    vector times(const vector& weights) const;
    double trace() const;

    size_t d_rows = 0, d_samples = 0;
    vector d_packed;
};

} // namespace gr::beamshare::kernel
