// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

struct fftwf_plan_s;

namespace gr::beamshare::kernel {

//! The DFT bin of subcarrier `index`, which ascends in frequency with count/2 at DC.
inline size_t dft_bin(size_t index, size_t count)
{
    return (index + count - count / 2) % count;
}

/*!
 * Many short unnormalised DFTs in one call. gr-fft does one at a time between its own
 * buffers, and that copying costs more than the transforms.
 */
class batch_dft
{
public:
    enum direction { forward = -1, inverse = +1 };

    //! FFTW uses its widest vectors only if the count is a multiple of this.
    static constexpr size_t preferred_multiple = 4;

    //! Inputs follow each other directly; outputs start `out_distance` apart.
    batch_dft(size_t size, size_t count, size_t out_distance, direction sign);
    ~batch_dft();
    batch_dft(const batch_dft&) = delete;
    batch_dft& operator=(const batch_dft&) = delete;

    //! Whether an array may start here. A tensor's rows of even length all may.
    static bool is_aligned(const cfloat* samples);
    //! The two arrays must not overlap.
    void execute(const cfloat* in, cfloat* out) const;

private:
    fftwf_plan_s* d_plan;
};

} // namespace gr::beamshare::kernel
