// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_activity.h>
#include <gnuradio/beamshare/kernel/primary_channel.h>
#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/block.h>

namespace gr::beamshare {

struct source_options {
    uint64_t slots = 0;          //!< how many to make; 0 never ends
    double slots_per_second = 0; //!< pace on the host's clock; 0 is as fast as possible
    //! Make only each sensing window and its guard's first samples; the rest is zero.
    bool sensing_only = false;
    kernel::primary_schedule schedule;
};

/*!
 * One stream per antenna, then (optional) the true state, one int32 per slot: that in the
 * middle of the sensing window. Its tag `primary_slots` tells the monitor the rest.
 */
class multipath_channel_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<multipath_channel_source>;

    static sptr make(const kernel::slot_timing& timing,
                     const kernel::channel_options& channel,
                     const kernel::activity_options& activity,
                     const source_options& options = {});
};

} // namespace gr::beamshare
