// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/nr_numerology.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::beamshare::kernel::nr {

//! What has to be known of a cell beforehand. The rest is taken from the air.
struct frame_options {
    double spacing_hz = 15e3;
    double ssb_offset_hz = 0; //!< from the stream's centre
    ssb_case pattern = ssb_case::a;
    int ssb_places = 4;         //!< in a half frame: 4 or 8
    std::optional<int> cell_id; //!< or else the strongest
    int control_symbols = 2;
    std::string tdd_pattern = "D"; //!< D, S or U for each slot from the start of a frame
};

//! The cell that is being followed, as of its latest SSBs.
struct cell_report {
    int cell_id = 0;
    double frequency_error_hz = 0;
    double snr_db = 0;        //!< of the strongest SSB
    double ssb_period_ms = 0; //!< 0 until it is known
    std::vector<int> ssb_indices;
};

/*!
 * Samples from the start of an NR slot to its sensing window. That begins in the middle
 * of the first prefix after the control symbols, so that early and late rays both fit.
 */
int64_t window_start(const numerology& grid, int control_symbols);

//! Samples [begin, end) after the start of a sensing window.
struct window_run {
    int64_t begin, end;
};

//! Where a window of `samples` lies: a run for each symbol, without the prefixes. What is
//! left over after whole symbols lengthens the last run.
std::vector<window_run>
window_runs(const numerology& grid, int control_symbols, int64_t samples);

} // namespace gr::beamshare::kernel::nr
