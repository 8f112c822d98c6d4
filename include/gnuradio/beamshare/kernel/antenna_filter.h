// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

//! A causal FIR filter per antenna, which corrects its gain, phase and delay.
class antenna_filter
{
public:
    //! \param taps [antenna, tap]; empty for a filter that is not used
    //! \param max_count the most samples that one call of apply() may take
    antenna_filter(const tensor<cfloat, 2>& taps, size_t max_count);

    bool empty() const { return d_taps.empty(); }
    //! How many earlier samples an output depends on.
    size_t memory() const { return empty() ? 0 : d_taps.extent(1) - 1; }

    //! Continues one antenna's stream. `in` may equal `out`.
    void apply(size_t antenna, const cfloat* in, cfloat* out, size_t count);

private:
    tensor<cfloat, 2> d_taps;
    tensor<cfloat, 2> d_lines; // [antenna, memory + max_count]
    std::vector<const cfloat*> d_delayed;
};

} // namespace gr::beamshare::kernel
