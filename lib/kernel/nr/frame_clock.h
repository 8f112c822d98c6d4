// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cell_tracker.h"

#include <gnuradio/beamshare/kernel/slot_clock.h>

namespace gr::beamshare::kernel::nr {

/*!
 * Plans slots by the frame of an NR cell. A slot of ours starts at its sensing window,
 * window_start() after the cell's, and is planned shortly before the cell's begins.
 */
class frame_clock final : public slot_planner
{
public:
    //! `window` is how far sensing reaches from a slot's start.
    frame_clock(const slot_timing& timing,
                const frame_options& options,
                size_t antennas,
                int64_t window = 0);

    size_t antennas() const override { return d_antennas; }
    int64_t advance_to(int64_t tick) override;
    void hear(const void* const* in, size_t offset, size_t count) override;
    int64_t slot() const override { return d_slot; }
    int64_t start() const override { return d_slot * d_timing.length() + d_offset; }
    clock_verdict verdict() const override { return d_verdict; }
    clock_report report() const override;

    // Of the planned slot, if it is locked.
    bool locked() const { return d_locked; }
    int64_t cell_slot_start() const { return start() - d_lead; }
    int slot_in_half_frame() const { return d_slot_in_half_frame; }
    const cell_tracker& tracker() const { return d_tracker; }

private:
    void plan(int64_t tick, bool first);
    std::string status() const;

    const slot_timing d_timing;
    const frame_options d_options;
    const numerology d_grid;
    const size_t d_antennas;
    const int64_t d_lead, d_review_position;
    const std::vector<bool> d_downlink; // for each slot of a half frame
    cell_tracker d_tracker;

    std::optional<int64_t> d_now; // the tick of the next sample
    int64_t d_began = 0, d_slot = 0, d_offset = 0;
    int d_slot_in_half_frame = 0;
    bool d_locked = false, d_was_locked = false;
    clock_verdict d_verdict = clock_verdict::listening;
};

} // namespace gr::beamshare::kernel::nr
