// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::beamshare::kernel {

//! A rectangle of frequency and time that the primary uses within one of its slots.
struct allocation {
    enum kind_type : int32_t { data, control, ssb, uplink };

    kind_type kind;
    int32_t beam;       //!< unused for the uplink
    double low, high;   //!< in cycles per sample, from -0.5 to 0.5
    int64_t begin, end; //!< in samples from the slot's start
    //! For NR data, a bit for each symbol with DM-RS. For an SSB, its index.
    int32_t detail = 0;
};

using allocations = std::vector<allocation>;

} // namespace gr::beamshare::kernel
