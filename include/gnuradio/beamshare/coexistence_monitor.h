// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/scoreboard.h>
#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/block.h>

namespace gr::beamshare {

/*!
 * Judges what was transmitted. Inputs: the true state, the detected state, and then the
 * antenna streams as whole slots. Optional outputs, one item per slot: the mask that was
 * really sent, the running (pmo, pci, unsafe, throughput), and the slot's own (unsafe,
 * served).
 *
 * Where the true state has the channel source's tags, a burst is placed by the tag
 * `slot_time` on the first antenna, and judged by every state that overlaps it.
 */
class coexistence_monitor : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<coexistence_monitor>;
    static constexpr size_t running_metrics = 4;

    //! \param to_beams see kernel::burst_meter
    static sptr make(const kernel::slot_timing& timing,
                     const kernel::tensor<kernel::cfloat, 2>& to_beams,
                     std::shared_ptr<kernel::scoreboard> judge);
    //! With `rays`, correlated beams are judged by their sum; see kernel::burst_meter.
    static sptr make(const kernel::slot_timing& timing,
                     const kernel::tensor<kernel::cfloat, 2>& to_beams,
                     std::shared_ptr<kernel::scoreboard> judge,
                     const kernel::tensor<kernel::cfloat, 3>& rays);

    //! For a change of the secondary's power or limits. Starts the sums again.
    virtual void set_scoreboard(std::shared_ptr<kernel::scoreboard> judge) = 0;
    virtual kernel::score total() const = 0;
    //! Slots with a sample outside their burst, or one that is not finite.
    virtual uint64_t intrusions() const = 0;
};

} // namespace gr::beamshare
