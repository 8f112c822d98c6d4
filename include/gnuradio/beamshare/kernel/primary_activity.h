// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_cell.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>
#include <vector>

namespace gr::beamshare::kernel {

struct activity_options {
    size_t beams = 4;
    double activity = 0.5; //!< probability that a beam is on
    //! Probability that a beam keeps its state into the next slot and is not redrawn.
    double burstiness = 0;
    std::vector<int32_t> script; //!< states to play in a loop instead
    uint64_t seed = 0;

    // Without one of these two, a beam that is on fills the band.
    bool quarters = false; //!< it fills one to four quarters, drawn for each slot
    std::shared_ptr<const primary_cell> cell = {};
};

//! The primary's state, slot after slot.
class primary_activity
{
public:
    explicit primary_activity(const activity_options& options);
    int32_t next();
    const activity_options& options() const { return d_options; }

private:
    bool happens(double probability);

    activity_options d_options;
    std::mt19937_64 d_random;
    size_t d_slot = 0;
    int32_t d_state = 0;
};

} // namespace gr::beamshare::kernel
