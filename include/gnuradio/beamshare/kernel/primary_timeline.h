// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_activity.h>

#include <optional>

namespace gr::beamshare::kernel {

//! Where the primary's slots lie among the secondary's ticks. Both may be fractions.
struct primary_schedule {
    double slot_samples = 0;   //!< 0 is the length of the secondary's slot
    double offset_samples = 0; //!< the tick at which the primary's slot 0 starts
};

//! One slot of the primary, which covers the ticks [begin, end).
struct primary_span {
    int64_t slot, begin, end;
    int32_t state; //!< the beams that carry data, anywhere in the band
    //! Where they do, and what else is sent. Null if they fill the band and the slot.
    std::shared_ptr<const allocations> parts = {};
};

//! The state of the span that holds `tick`; throws if there is none.
int32_t state_at(const std::vector<primary_span>& spans, int64_t tick);

//! The primary's state at each tick. Its states start with the first slot asked for.
class primary_timeline
{
public:
    //! \param slot_length the secondary's, in samples
    primary_timeline(const activity_options& activity,
                     const primary_schedule& schedule,
                     int64_t slot_length);

    //! Moves on to `tick`. Going back to an earlier slot draws a new state for it.
    primary_span at(int64_t tick);
    //! The slots that overlap the ticks [begin, end), without moving on.
    std::vector<primary_span> ahead(int64_t begin, int64_t end) const;

private:
    int64_t start_of(int64_t slot) const;
    void allocate(primary_span& span) const;

    primary_activity d_activity;
    long double d_period, d_offset; // a double cannot hold the ticks of a Unix time
    std::optional<primary_span> d_span;
};

} // namespace gr::beamshare::kernel
