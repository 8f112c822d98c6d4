// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/antenna_filter.h>

namespace gr::beamshare::kernel {

struct weighter_options {
    //! [beam, antenna]; antennas = transpose(weights) * beams.
    tensor<cdouble, 2> weights;
    //! [antenna, tap] transmit calibration, or empty. A burst's pad must cover T-1 taps.
    tensor<cfloat, 2> correction;
    double full_scale_mw = 1; //!< one antenna's EIRP for a sample of magnitude 1
    float limit = 0;          //!< the largest |I| or |Q| that may leave; 0 for any
};

//! Samples that count `gain` times. Null ones are silence, which takes no time.
struct scaled_stream {
    const cfloat* samples = nullptr;
    float gain = 1;
};

/*!
 * Turns beam streams in sqrt(mW) into antenna streams in full-scale units.
 *
 * A sample that would pass the limit is scaled on all antennas alike, which keeps the
 * nulls that clipping one antenna would fill. One that is not finite becomes zero.
 */
class array_weighter
{
public:
    struct repairs {
        size_t limited = 0;
        size_t blanked = 0;
    };

    explicit array_weighter(const weighter_options& options);

    size_t beams() const { return d_weights.extent(0); }
    size_t antennas() const { return d_weights.extent(1); }

    repairs apply(const void* const* in, void* const* out, size_t count);
    //! The same as for streams that hold the products, to the bit.
    repairs apply(const scaled_stream* beams, void* const* out, size_t count);

private:
    void repair(void* const* out, size_t from, size_t to, repairs& made) const;

    tensor<cfloat, 2> d_weights; // [beam, antenna], scaled to full scale
    antenna_filter d_filter;
    float d_limit;
    std::vector<scaled_stream> d_unscaled, d_live;
    std::vector<cfloat> d_live_weights; // [live beam, antenna]
};

} // namespace gr::beamshare::kernel
