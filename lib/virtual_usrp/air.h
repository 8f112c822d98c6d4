#pragma once

#include "board.h"

#include <gnuradio/beamshare/kernel/primary_activity.h>
#include <gnuradio/beamshare/kernel/primary_channel.h>

namespace gr::beamshare::virtual_usrp {

//! What reaches the receive connectors from outside, in sqrt(mW), noise included.
class air
{
public:
    enum class source { noise, primary, reference };

    air(const description& given, record& log);

    void render(source heard, int64_t tick, size_t count, samples& out);

private:
    void enter(source heard, int64_t slot);
    kernel::primary_channel& channel();

    const int64_t d_slot_length, d_epoch_tick;
    kernel::primary_channel d_primary, d_reference;
    kernel::primary_activity d_activity;
    record& d_log;

    source d_heard = source::noise;
    std::optional<int64_t> d_slot;
    int32_t d_state = 0;
    int64_t d_position = 0; // in the slot
    std::vector<void*> d_rows;
};

} // namespace gr::beamshare::virtual_usrp
