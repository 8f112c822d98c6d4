// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch_dft.h"

#include <gnuradio/beamshare/kernel/burst_meter.h>

namespace gr::beamshare::kernel {

/*!
 * Beams that carry related signals add as amplitudes, and not as powers. This measures
 * their covariance C in each band, from which a location with the gains h receives the
 * sum over bands of h^T C h*.
 */
class coherence_meter
{
public:
    //! \param rays [location, band, beam] \param batch most samples in one `add`
    coherence_meter(const tensor<cfloat, 3>& rays, size_t batch);

    void begin();
    //! Adds beams[beam][0 .. count), for the beams in the mask `open`.
    void add(const tensor<cfloat, 2>& beams, size_t count, uint32_t open);
    //! [location] in mW; null if no two beams are more alike than chance makes them.
    const double* interference(const std::vector<live_range>& live);

private:
    bool correlated(size_t l, size_t m, const std::vector<live_range>& live) const;

    const size_t d_bands, d_beams, d_symbols; // symbols in a batch
    tensor<float, 4> d_rays;                  // [band, beam, real or imaginary, location]
    const batch_dft d_dft;
    tensor<cfloat, 1> d_padded;
    tensor<cfloat, 2> d_spectra;
    tensor<cdouble, 3> d_sums; // [beam, beam up to that one, DFT bin]
    std::vector<double> d_interference;
};

} // namespace gr::beamshare::kernel
