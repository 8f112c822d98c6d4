// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrum_terms.h"

namespace gr::beamshare::kernel {

/*!
 * Fits spectrum_terms' parameters to one slot by Fisher scoring, and leaves a Gaussian
 * likelihood of each subcarrier's levels with all the other parameters integrated out.
 */
class spectrum_fit
{
public:
    spectrum_fit(const sensing_model& model, const detector_options& options);

    //! Takes [subcarrier, antenna, antenna] in mW. A fit that fails leaves NaN.
    void run(const cfloat* covariance);

    //! The log-likelihood of a subcarrier's levels p is y^T p - p^T J p / 2; J is packed.
    void level_likelihood(size_t subcarrier, double* y, double* j) const;
    //! Not negative.
    double level(size_t subcarrier, size_t beam) const;
    double level_sd(size_t subcarrier, size_t beam);
    double spill(size_t subcarrier) const;
    double noise() const { return d_shared[d_index.noise()]; }

    //! As level_fit::residual.
    double residual();
    //! Whether the residual, the noise and the antennas are as a working receiver's are.
    bool plausible();

private:
    using real = lanes::real;
    using residual_lanes = spectrum_terms::residual;
    struct alignas(real_lanes) prior {
        real mean, precision;
    };

    void start();
    bool improve(double loading);
    void weigh(size_t group);
    void pin_at_bounds(size_t group);
    void reduce(size_t group);
    void solve_shared();
    bool take_step(size_t group);
    void marginalise(size_t group);
    real bounded(size_t parameter, const real& value) const;
    bool residual_plausible() const;
    double antenna_power(size_t m) const;

    const sensing_model& d_model;
    spectrum_terms d_terms;
    const spectrum_terms::layout d_index;
    const size_t d_size, d_locals;

    // [group, ...]. A system is a packed matrix whose last row is the right-hand side.
    tensor<real_lanes, 2> d_point;   // the local parameters
    tensor<real_lanes, 2> d_system;  // of one sample
    tensor<real_lanes, 2> d_reduced; // with the priors, and the locals eliminated
    tensor<real_lanes, 2> d_levels;  // the system of the levels alone
    tensor<prior, 2> d_priors;
    std::vector<residual_lanes> d_residuals;
    std::vector<real_lanes> d_samples; // what the subcarriers are worth

    std::vector<real_lanes> d_work, d_step, d_pins, d_pinned_to;
    std::vector<size_t> d_order; // the parameters, with the levels last
    // [parameter], or packed, of which only the shared ones are used.
    std::vector<double> d_shared, d_shared_step, d_shared_mean, d_shared_precision;
    std::vector<double> d_information, d_factor, d_column;
    double d_signal_power = 0;
};

} // namespace gr::beamshare::kernel
