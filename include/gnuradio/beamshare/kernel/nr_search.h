// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/nr_numerology.h>
#include <gnuradio/beamshare/kernel/tensor.h>

#include <vector>

namespace gr::beamshare::kernel::nr {

//! An SSB whose PSS, SSS and DM-RS were all heard.
struct sighting {
    int cell_id = 0;
    int index = 0;           //!< as pbch_dmrs() takes it
    double time = 0;         //!< the sample at which the PSS symbol's prefix ends
    double frequency_hz = 0; //!< of the SSB's centre, measured within single symbols
    /*!
     * The frequency that explains the turn of phase from PSS to SSS, to within a multiple
     * of 1 / (two symbols). It is finer, but a transmitter that follows TS 38.211, 5.4
     * lowers it by the SSB's own radio frequency.
     */
    double turn_hz = 0;
    double power = 0; //!< of one subcarrier, summed over antennas
    double snr = 0;   //!< of one subcarrier, as a ratio
    double score = 0; //!< noise would do as well with a probability under exp(-score)
};

/*!
 * Every SSB in samples[antenna, sample] that lies within a quarter of a spacing of one of
 * the frequencies. The numerology must be on_samples(), with at least 256 to a symbol.
 */
std::vector<sighting> find_ssbs(const numerology& grid,
                                const tensor<cfloat, 2>& samples,
                                const std::vector<double>& frequencies_hz);

} // namespace gr::beamshare::kernel::nr
