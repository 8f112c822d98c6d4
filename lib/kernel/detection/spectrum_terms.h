// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "matrix_lanes.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

namespace gr::beamshare::kernel {

//! A value in each lane, aligned for any instruction set.
struct alignas(lanes::entry) real_lanes {
    lanes::real value{};
};

/*!
 * Compares a slot's sample covariances S_j, over the noise power, with a model in which
 * every subcarrier has its own levels:
 *
 *     R_j = D (sum_k level_jk (h_jk h_jk^H + leakage_j spread_jk) + spill_j N_j
 *              + noise I) D^H.
 *
 * N_j is what a DFT without a window takes in from the signal on the other subcarriers.
 * Spill is about 1 on the air, and 0 for signals that were made by the inverse of that
 * DFT. D and the loading are those of covariance_residual.
 *
 * Subcarriers come in groups, one in each lane.
 */
class spectrum_terms
{
public:
    //! Where each parameter stands. Those of one subcarrier come first.
    struct layout {
        size_t antennas, beams;
        static constexpr size_t spill = 0, leakage = 1;
        static constexpr size_t level(size_t k) { return 2 + k; }
        size_t locals() const { return 2 + beams; }
        size_t noise() const { return locals(); }
        size_t phase(size_t m) const { return noise() + 1 + m; }
        size_t gain(size_t m) const { return phase(antennas + m); }
        size_t size() const { return gain(antennas); }
    };

    //! With E = R^-1/2 (S - R) R^-1/2: tr(E E), and its mean if R is right.
    struct alignas(lanes::entry) residual {
        lanes::real squares, expected;
    };

    spectrum_terms(const sensing_model& model, const detector_options& options);

    const layout& index() const { return d_index; }
    size_t groups() const { return d_groups; }
    //! 1 in the lanes that hold a subcarrier, else 0.
    const lanes::real& used(size_t group) const { return d_used[group].value; }

    //! Takes [subcarrier, antenna, antenna] in mW.
    void load(const cfloat* covariance);
    //! Over the noise power, at one antenna.
    const lanes::real& power(size_t group, size_t m) const
    {
        return d_sample(group, packed_index(m, m)).re;
    }
    //! What all beams at a level of 1 add to the mean of that over the antennas.
    const lanes::real& full_power(size_t group) const { return d_full[group].value; }

    //! \param shared [parameter] of which the noise, the phases and the gains are read
    void set_shared(const double* shared);

    /*!
     * \param locals [parameter] of the group's subcarriers
     * \param system receives, for one sample, the packed Fisher information and then the
     *        log-likelihood's gradient; may be null
     */
    residual
    linearise(size_t group, const real_lanes* locals, float loading, real_lanes* system);

private:
    using entry = lanes::entry;

    void find_spill(const detector_options& options);
    void add_neighbours();
    void build_model(size_t group, const real_lanes* locals);
    void whiten_derivatives();
    residual
    compare(size_t group, const real_lanes* locals, float loading, real_lanes* system);

    const sensing_model& d_model;
    const layout d_index;
    const size_t d_rows, d_packed, d_groups;
    tensor<entry, 3> d_direct, d_spread; // [group, beam, packed] h h^H, and the rest
    tensor<entry, 2> d_sample, d_nearby; // [group, packed]; the second is N_j with noise
    std::vector<real_lanes> d_used, d_full, d_spill_sum;

    struct neighbour {
        size_t subcarrier;
        real_lanes weight;
    };
    std::vector<std::vector<neighbour>> d_neighbours; // [group]

    float d_noise = 1;
    std::vector<cfloat> d_undo; // [packed] takes D out of a covariance

    // Of the current group.
    tensor<entry, 2> d_plain, d_white; // [parameter, packed] dR/da; last, S - R
    std::vector<entry> d_expected, d_whitener, d_inverse, d_work, d_left, d_right;
};

} // namespace gr::beamshare::kernel
