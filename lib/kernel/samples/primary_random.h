// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/random.h>

namespace gr::beamshare::kernel {

//! A seed that depends only on the run's seed and the slot, so slots can come in any
//! order.
inline uint64_t seed_of_slot(uint64_t seed, int64_t slot)
{
    uint64_t mixed = splitmix64_next(&seed) + slot;
    return splitmix64_next(&mixed);
}

//! The scheduler's draws for one slot, which are not those of the slot's samples.
class slot_dice
{
public:
    slot_dice(uint64_t seed, int64_t slot) : d_state(seed_of_slot(~seed, slot)) {}
    //! From 0 to count - 1.
    int below(int count) { return splitmix64_next(&d_state) % count; }

private:
    uint64_t d_state;
};

} // namespace gr::beamshare::kernel
