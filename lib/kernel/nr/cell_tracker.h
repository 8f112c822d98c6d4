// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ssb_search.h"

#include <gnuradio/beamshare/kernel/nr_frame.h>

namespace gr::beamshare::kernel::nr {

/*!
 * Finds a cell in a stream, and then follows its frame by listening only where its SSBs
 * are due. Nothing depends on how the stream is cut into calls.
 */
class cell_tracker
{
public:
    cell_tracker(const frame_options& options, double sample_rate, size_t antennas);

    //! Forgets the cell. The next samples will be those from `tick` on.
    void start_over(int64_t tick);
    //! Offers in[antenna][offset .. offset + count). Ticks must rise, and may have gaps.
    void hear(const void* const* in, size_t offset, size_t count, int64_t tick);

    //! Whether the slots below mean anything. They may be wrong unless it is locked.
    bool has_frame() const { return d_state != state::searching; }
    bool locked_at(int64_t tick) const;
    //! Whether the last search heard a cell whose SSBs did not lie as the options say.
    bool pattern_misfits() const { return d_pattern_misfits; }

    // Slots count from the latest half frame in which SSBs were heard.
    int64_t first_slot_from(int64_t tick) const;
    int64_t slot_start(int64_t slot) const;
    bool may_hold_ssb(int64_t slot) const;

    double drift_ppm() const { return 1e6 * d_drift; }
    const cell_report& cell() const { return d_cell; }
    //! How often cell() has been measured.
    uint64_t updates() const { return d_updates; }

private:
    enum class state { searching, confirming, following };

    void want(int64_t from, int64_t count);
    void examine();
    void skip_to(int64_t tick);

    void begin_pass(int64_t tick);
    void want_block(int64_t tick);
    void search_block(const sample_rows& samples);
    void choose_cell();

    double place_of(int index) const;
    void want_ssb();
    void read_ssb(const sample_rows& samples);
    void next_ssb();
    void end_burst();
    void follow_burst();
    void note_burst();

    const frame_options d_options;
    const numerology d_grid;
    const double d_half_frame; // in samples
    ssb_search d_search;
    state d_state = state::searching;

    // The samples from d_from on, until there are d_wanted of them.
    std::vector<std::vector<cfloat>> d_held; // [antenna]
    int64_t d_from = 0, d_wanted = 0;

    // Of the search's pass or of the burst. Their times count from d_origin.
    std::vector<sighting> d_seen;
    int64_t d_origin = 0, d_passes = 0;
    bool d_pattern_misfits = false;

    // Half frame h starts at d_origin + d_phase + h * d_half_frame * (1 + d_drift).
    double d_phase = 0, d_drift = 0, d_frequency_hz;
    int64_t d_next_half = 0; // with d_next_place, the SSB that is awaited
    int d_next_place = 0;
    int d_period = 0; // in half frames
    int d_bursts = 0, d_misses = 0;
    // Whether a gap in the stream has cut this burst, or may have hidden a short period.
    bool d_burst_cut = false, d_period_hidden = false;

    cell_report d_cell;
    uint64_t d_updates = 0;
};

} // namespace gr::beamshare::kernel::nr
