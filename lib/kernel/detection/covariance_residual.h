// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matrix_lanes.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

namespace gr::beamshare::kernel {

/*!
 * Compares a slot's sample covariances S_j, over the noise power, with the model
 *
 *     R_j = D (sum_k level_k (h_jk h_jk^H + leakage spread_jk) + noise I) D^H,
 *
 * where D is diagonal with entries exp(gain_m + i phase_m). Both get the same diagonal
 * loading, a share of R_j's power, below which differences count for little.
 */
class covariance_residual
{
public:
    //! Where each parameter stands in a vector of them. The levels come last.
    struct layout {
        size_t antennas, beams;
        static constexpr size_t noise = 0, leakage = 1;
        size_t phase(size_t m) const { return 2 + m; }
        size_t gain(size_t m) const { return 2 + antennas + m; }
        size_t level(size_t k) const { return 2 + 2 * antennas + k; }
        size_t size() const { return level(beams); }
    };

    //! Sums over the subcarriers, with E = R^-1/2 (S - R) R^-1/2.
    struct summary {
        double squares;          //!< tr(E E)
        double trace;            //!< tr E
        double rank;             //!< dimensions that the loading does not drown
        double expected_squares; //!< the mean of `squares` if R is right
    };

    explicit covariance_residual(const sensing_model& model);

    const layout& index() const { return d_index; }

    //! Takes [subcarrier, antenna, antenna] in mW.
    void load(const cfloat* covariance);
    //! The loaded slot's power at an antenna, over the noise power.
    double antenna_power(size_t m) const;

    summary compare(const double* parameters, double loading);

    /*!
     * Also gives the log-likelihood's gradient and packed Fisher information, for one
     * sample of each subcarrier. The levels' share in the leakage is held fixed.
     */
    summary linearise(const double* parameters,
                      double loading,
                      double* gradient,
                      double* information);

    //! The most that sampling alone makes of `squares`.
    double squares_limit(const summary& residual) const;

private:
    using entry = lanes::entry;
    using matrix = std::vector<entry>;
    struct alignas(entry) accumulator {
        lanes::real value{};
    };

    lanes::real find_deficit(size_t group, size_t beam);
    void add_to_diagonal(const lanes::real& load);
    summary sweep(const double* parameters, float loading, bool derivatives);
    void set_corrections(const double* parameters);
    void build_model(size_t group, const double* parameters);
    lanes::real add_loading(size_t group, const double* parameters, float loading);
    void add_residual(size_t group, const lanes::real& load, summary& sums);
    void make_white(const matrix& plain, matrix& white);
    void add_matrix_terms();
    void add_traces(size_t parameter, const entry* white);
    void add_antenna_terms(size_t group);
    void add_beam_terms(size_t group);
    static void drain(std::vector<accumulator>& from, double* to);

    lanes::real& gradient(size_t parameter) { return d_gradient[parameter].value; }
    lanes::real& information(size_t row, size_t column)
    {
        return d_information[packed_index(row, column)].value;
    }

    const sensing_model& d_model;
    const layout d_index;
    const size_t d_rows, d_groups;
    tensor<entry, 3> d_channel;       // [group, beam, antenna]
    tensor<entry, 3> d_spread;        // [group, beam, packed]
    tensor<entry, 2> d_sample;        // [group, packed]
    std::vector<accumulator> d_used;  // [group]: 1 in the lanes that hold a subcarrier
    tensor<accumulator, 2> d_deficit; // [group, beam]
    std::vector<cfloat> d_inverse_gains;

    // Of the current group. A is the whitener, and a "white" X is A X A^H.
    matrix d_expected, d_leakage, d_difference, d_whitener, d_inverse, d_work;
    matrix d_white_difference, d_white_noise, d_white_leakage;
    tensor<entry, 2> d_white_channel;
    std::vector<accumulator> d_gradient, d_information;
};

} // namespace gr::beamshare::kernel
