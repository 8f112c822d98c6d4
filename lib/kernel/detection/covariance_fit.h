// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "covariance_residual.h"
#include "non_negative_solver.h"

namespace gr::beamshare::kernel {

/*!
 * Fits covariance_residual's parameters to one slot by Fisher scoring, and leaves a
 * Gaussian likelihood of the beams' levels with all the other parameters integrated out.
 */
class covariance_fit
{
public:
    explicit covariance_fit(const sensing_model& model);

    //! Takes [subcarrier, antenna, antenna] in mW. A fit that fails leaves NaN.
    void run(const cfloat* covariance);

    //! The log-likelihood of levels p is y^T p - p^T J p / 2; J is packed.
    void level_likelihood(double* y, double* j) const;

    //! The fitted level of beam k, which may be negative, and its standard deviation.
    double level(size_t k) const { return d_estimate[d_index.level(k)]; }
    double level_sd(size_t k) { return standard_deviation(d_index.level(k)); }

    //! As level_fit::residual.
    double residual();

    //! Whether the residual, the noise and the antennas are as a working receiver's are.
    bool plausible();

private:
    void start();
    bool improve(double loading);
    double prominence(size_t k) const;
    void estimate(double squares);
    void marginalise();
    void bound_estimate();
    double predict_residual();
    double standard_deviation(size_t parameter);
    bool residual_plausible() const;
    bool antennas_plausible() const;

    const sensing_model& d_model;
    covariance_residual d_residual;
    const covariance_residual::layout d_index;
    std::vector<double> d_beam_powers; // at full level, per antenna over the noise
    std::vector<double> d_prior_mean, d_prior_precision;
    std::vector<double> d_point;    // where the model is linearised
    std::vector<double> d_next;     // where it will be next
    std::vector<double> d_estimate; // the same without bounds
    std::vector<double> d_gradient, d_information, d_factor, d_work;
    // The levels' posterior in the form of level_likelihood(), steadying prior included.
    std::vector<double> d_level_y, d_level_j;
    non_negative_solver d_solver;
    covariance_residual::summary d_summary{};
    double d_signal_power = 0;
};

} // namespace gr::beamshare::kernel
