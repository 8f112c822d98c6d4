// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_clock.h>
#include <gnuradio/sync_block.h>

namespace gr::beamshare {

/*!
 * Finds a 5G NR cell in antenna streams, and follows its frame.
 *
 * The optional outputs repeat the inputs, with an `nr_slot` tag where each of the cell's
 * slots starts while it is locked. The port `cell` reports each burst of SSBs, and a
 * loss. beam_energy and the station run the same clock inside, given
 * receiver_options::frame.
 */
class nr_sync : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<nr_sync>;

    static sptr
    make(double sample_rate, size_t antennas, const kernel::nr::frame_options& options);

    //! As of the latest slot.
    virtual kernel::clock_report clock() const = 0;
};

} // namespace gr::beamshare
