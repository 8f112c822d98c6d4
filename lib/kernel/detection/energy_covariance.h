// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cholesky.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

#include <algorithm>

namespace gr::beamshare::kernel {

//! The covariance of the beam energies, over the noise power, in any state.
class energy_covariance
{
public:
    explicit energy_covariance(const sensing_model& model)
        : d_terms(model.energy_moments().covariance)
    {
    }

    size_t beams() const { return d_terms.extent(2); }

    //! Writes the packed lower triangle.
    void fill(size_t state, double* packed) const
    {
        const size_t noise = d_terms.extent(0) - 1;
        const size_t sources = state | size_t{ 1 } << noise;
        std::fill_n(packed, packed_size(beams()), 0.0);
        for (size_t a = 0; a <= noise; a++)
            for (size_t b = 0; b <= a; b++)
                if (sources >> a & sources >> b & 1)
                    add_term(a, b, packed);
    }

    //! Of the sum of the energies, each multiplied by its weight.
    double variance(size_t state, const std::vector<double>& weights) const
    {
        std::vector<double> packed(packed_size(beams()));
        fill(state, packed.data());
        return quadratic_form(packed.data(), beams(), weights.data());
    }

private:
    void add_term(size_t a, size_t b, double* packed) const
    {
        const double times = a == b ? 1 : 2;
        for (size_t l = 0; l < beams(); l++) {
            const double* row = &d_terms(a, b, l, 0);
            for (size_t m = 0; m <= l; m++)
                *packed++ += times * row[m];
        }
    }

    const tensor<double, 4> d_terms;
};

} // namespace gr::beamshare::kernel
