// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

/*!
 * Sums x_a conj(x_b) for every pair of streams. Each stream is read as rows of `width`
 * samples, and each column has its own sum.
 */
class correlator
{
public:
    //! `width` must be a multiple of simd::complex_lanes.
    correlator(size_t streams, size_t width);

    void clear();
    /*!
     * Sums in float within a call, so keep `rows` to some hundreds.
     * \param upcoming [stream] memory to fetch into the cache meanwhile; it is never read
     */
    void add(const cfloat* const* streams, size_t rows, const cfloat* const* upcoming);
    //! Writes the [stream, stream] matrix of these columns together.
    void sum_columns(const size_t* columns, size_t count, cdouble* matrix) const;
    //! The same, and also each column's own matrix times `scale` to each[column, stream,
    //! stream].
    void sum_columns(const size_t* columns,
                     size_t count,
                     cdouble* matrix,
                     double scale,
                     cfloat* each) const;

private:
    template <bool has_earlier, class Visit>
    void
    sum_columns(const size_t* columns, size_t count, cdouble* matrix, Visit visit) const;

    size_t d_streams, d_width;
    // As the SIMD tiles leave them. The latest rows are in float, and move to double
    // before rounding could build up.
    volk::vector<float> d_latest;
    std::vector<double> d_earlier;
    size_t d_latest_rows = 0;
    bool d_has_earlier = false;
};

} // namespace gr::beamshare::kernel
