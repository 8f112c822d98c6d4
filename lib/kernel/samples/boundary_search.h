// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "boundary_track.h"

#include <deque>
#include <optional>

namespace gr::beamshare::kernel {

//! Decides from slots that were heard whole where the boundary is, and whether it is
//! sure.
class boundary_search
{
public:
    //! `doubt` is how many onsets more than usual it takes to be sure.
    boundary_search(int64_t length, double tolerance, int doubt = 0);

    //! What the change_finder made of one more slot.
    void add(const std::vector<change>& changes, bool restless);

    //! The boundary, if most onsets agree on one.
    const std::optional<boundary_track>& track() const { return d_track; }
    //! Whether a burst is safe. That may also be because nothing has changed for long.
    bool sure() const;
    //! The least time between onsets in samples, if they often come within one slot.
    std::optional<int64_t> fast_interval() const;
    //! Whether the power is mostly unsteady, with no boundary to be seen.
    bool too_restless() const;
    bool mostly_restless() const { return 2 * d_restless_slots > d_slots; }
    int64_t slots() const { return d_slots; }
    size_t onsets() const { return d_onsets.size(); }
    bool heard_changes() const { return d_changed_slots > 0; }

    //! The most that `doubt` can be and still be overcome.
    static constexpr int max_doubt = 112;

private:
    void fit();

    int64_t d_length;
    double d_tolerance;
    int d_doubt;
    std::deque<change> d_onsets; // the latest
    int64_t d_slots = 0, d_changed_slots = 0, d_restless_slots = 0;
    int64_t d_quiet_slots = 0; // since the last change
    std::optional<boundary_track> d_track;
    int d_score = 0;
};

} // namespace gr::beamshare::kernel
