// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

// SIMD loops over complex samples. VOLK has no fused form of these, and its results vary
// with alignment, which would make output depend on how the scheduler cuts a stream.

namespace gr::beamshare::kernel {

//! out[i] = sum over r of weights[r] * rows[r][i]. `out` must not overlap a row.
void weighted_sum(const cfloat* const* rows,
                  const cfloat* weights,
                  size_t row_count,
                  cfloat* out,
                  size_t count);

//! sum[i] += a[i] * b[i]. `sum` must not overlap the others.
void multiply_add(const cfloat* a, const cfloat* b, cfloat* sum, size_t count);

//! The largest |I| or |Q|; NaN if there is one.
float peak_component(const cfloat* samples, size_t count);

//! The sum of squared magnitudes.
double total_energy(const cfloat* samples, size_t count);

//! Stream `index` of the scheduler's untyped buffers.
inline const cfloat* stream(const void* const* buffers, size_t index)
{
    return static_cast<const cfloat*>(buffers[index]);
}

inline cfloat* stream(void* const* buffers, size_t index)
{
    return static_cast<cfloat*>(buffers[index]);
}

} // namespace gr::beamshare::kernel
