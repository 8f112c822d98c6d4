// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <cstdint>

namespace gr::beamshare::kernel {

//! How the rays between the stations change. Slots are the secondary's.
struct ray_motion {
    tensor<cdouble, 3> amplitudes; //!< [ray, primary beam, antenna] at slot 0
    tensor<cdouble, 2> shapes;     //!< [ray, subcarrier or tap] of each ray's delay
    //! Standard deviations of a random walk after 1000 slots. Gains stay within 10 dB.
    double walk_deg = 0, walk_db = 0;
    int64_t jump_slot = 0; //!< from here on, each ray has another phase; 0 is never
    uint64_t seed = 0;

    //! [ray] the amplitudes at `slot` over those at slot 0, in any order of calls.
    std::vector<cdouble> factors(int64_t slot) const;
};

} // namespace gr::beamshare::kernel
