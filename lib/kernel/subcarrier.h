#pragma once

#include <cstddef>

namespace gr::beamshare::kernel {

//! The DFT bin of subcarrier `index`, which ascends in frequency with count/2 at DC.
inline size_t dft_bin(size_t index, size_t count)
{
    return (index + count - count / 2) % count;
}

} // namespace gr::beamshare::kernel
