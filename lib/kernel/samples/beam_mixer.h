// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/array_weighter.h>

namespace gr::beamshare::kernel {

struct beam_mix {
    const scaled_stream* beams; //!< none of them null
    size_t beam_count;
    const cfloat* weights; //!< [beam, antenna]
    void* const* antennas;
    size_t antenna_count;
};

/*!
 * Writes samples [first, first + count) of every antenna, as weighted sums of the beams.
 * A sample's rounding depends neither on its place nor on beams that are zero.
 * \return the largest |I| or |Q| of the result; NaN if there is one
 */
float mix_beams(const beam_mix& mix, size_t first, size_t count);

} // namespace gr::beamshare::kernel
