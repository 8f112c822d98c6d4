// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"

#include <gnuradio/beamshare/kernel/primary_channel.h>
#include <gnuradio/beamshare/kernel/primary_timeline.h>

namespace gr::beamshare::virtual_usrp {

//! What reaches the receive connectors from outside, in sqrt(mW), noise included.
class air
{
public:
    enum class source { noise, primary, reference };

    air(const description& given, record& log);

    void render(source heard, int64_t tick, size_t count, samples& out);

private:
    // Ticks count from the epoch here.
    int64_t position_in_slot(int64_t tick) const;
    void log(int64_t tick, const kernel::primary_span& span);

    const int64_t d_slot_length, d_epoch_tick;
    const bool d_own_timing; // the primary's slots are not the secondary's
    const bool d_shared;     // the primary is another radio, and silent here
    kernel::primary_channel d_primary, d_reference;
    kernel::primary_timeline d_timeline;
    record& d_log;

    std::optional<int64_t> d_slot, d_primary_slot; // the last ones logged
    std::vector<void*> d_rows;
};

} // namespace gr::beamshare::virtual_usrp
