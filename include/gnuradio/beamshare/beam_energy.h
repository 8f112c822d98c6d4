// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/energy_meter.h>
#include <gnuradio/beamshare/kernel/slot_clock.h>
#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/block.h>

namespace gr::beamshare {

struct receiver_options {
    //! Ignore samples before the first rx_time tag. Otherwise sample 0 starts slot 0.
    bool require_time = false;
    //! Windows are void for this long after an rx_freq tag, which can precede the retune.
    double settle_s = 0.05;
    //! The frequency of the calibration, or 0. Once off it, every later slot is void.
    double calibrated_hz = 0;
    //! Move the slots to the primary's boundary, and void them while that is in doubt.
    bool follow_clock = false;
    //! Lock the slots to this NR cell instead, and leave the prefixes out of the window.
    std::optional<kernel::nr::frame_options> frame;
};

/*!
 * Antenna streams in; one item per slot out.
 *
 * Output 0 is the beam energies, with the tags of a slot_label. The optional output 1 is
 * the covariance. A slot that could not be sensed is NaN and has a `silence` tag.
 */
class beam_energy : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<beam_energy>;

    static sptr make(const kernel::slot_timing& timing,
                     const kernel::meter_options& meter,
                     const receiver_options& receiver = {});

    //! Voids every later slot, as a retune that was announced by a tag would.
    virtual void mark_stale() = 0;
    //! How often rx_time jumped: overflows, and changes of the clock.
    virtual uint64_t discontinuities() const = 0;
    //! Slots whose whole window fell into such a jump, and which have no item.
    virtual uint64_t skipped_slots() const = 0;
    //! As of the latest item.
    virtual kernel::clock_report clock() const = 0;
};

} // namespace gr::beamshare
