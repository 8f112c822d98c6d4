// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_timeline.h>
#include <gnuradio/beamshare/kernel/scoreboard.h>

namespace gr::beamshare::kernel {

//! What a burst that fills the band meets.
struct burst_truth {
    //! Each set of beams that are on together at some frequency and time, with its share.
    std::vector<overlap> states;
    bool uplink = false;
};

//! For the ticks [begin, end). It has no states if no span overlaps them.
burst_truth
truth_under(const std::vector<primary_span>& spans, int64_t begin, int64_t end);

} // namespace gr::beamshare::kernel
