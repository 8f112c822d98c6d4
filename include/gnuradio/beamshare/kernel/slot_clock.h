// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/nr_frame.h>
#include <gnuradio/beamshare/kernel/slot_timing.h>

#include <cstddef>
#include <memory>
#include <string>

namespace gr::beamshare::kernel {

//! Whether a slot may have a burst, or else why not.
enum class clock_verdict { send, listening, no_clock, fast_primary, ssb, uplink };

struct clock_report {
    bool locked = false;
    int64_t offset = 0;   //!< slot n starts at tick n * length + offset
    double drift_ppm = 0; //!< how much longer the primary's slots are than ours
    std::string status;   //!< one sentence for the user
    std::optional<nr::cell_report> cell; //!< while locked to an NR cell
};

//! Plans each slot by what it hears. Nothing depends on how the stream is cut into calls.
class slot_planner
{
public:
    virtual ~slot_planner() = default;

    virtual size_t antennas() const = 0;

    /*!
     * Call before each hear(). Once a slot, this reviews what was heard and plans the
     * next. \return how many samples from `tick` on the next hear() may take, at least 1
     */
    virtual int64_t advance_to(int64_t tick) = 0;
    //! Offers in[antenna][offset .. offset + count), which begin at that tick.
    virtual void hear(const void* const* in, size_t offset, size_t count) = 0;

    // The slot whose review comes next. It may not have begun.
    virtual int64_t slot() const = 0;
    virtual int64_t start() const = 0;
    virtual clock_verdict verdict() const = 0;

    virtual clock_report report() const = 0;
};

/*!
 * Takes the slot boundary of any primary from the moments at which its beams switch.
 *
 * Unless its verdict is not to send, it leaves out a slot's burst and some samples on
 * either side. Its review comes near the end of the guard.
 */
class slot_clock final : public slot_planner
{
public:
    //! `window` is what sensing takes from a slot's start, if more than timing.sensing().
    slot_clock(const slot_timing& timing, size_t antennas, int64_t window = 0);
    ~slot_clock() override;

    size_t antennas() const override;
    int64_t advance_to(int64_t tick) override;
    void hear(const void* const* in, size_t offset, size_t count) override;
    int64_t slot() const override;
    int64_t start() const override;
    clock_verdict verdict() const override;
    clock_report report() const override;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
