#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>

#include <cstddef>
#include <memory>
#include <string>

namespace gr::beamshare::kernel {

//! Whether a slot may have a burst, or else why not.
enum class clock_verdict { send, listening, no_clock, fast_primary };

struct clock_report {
    bool locked = false;
    int64_t offset = 0;   //!< slot n starts at tick n * length + offset
    double drift_ppm = 0; //!< how much longer the primary's slots are than ours
    std::string status;   //!< one sentence for the user
};

/*!
 * Takes the primary's slot boundary from the air, and plans each slot by it.
 *
 * Unless its verdict is not to send, it leaves out a slot's burst and some samples on
 * either side. Once a slot, near the end of the guard, it reviews what it has heard and
 * plans the next slot. Nothing depends on how the stream is cut into calls.
 */
class slot_clock
{
public:
    //! `window` is what sensing takes from a slot's start, if more than timing.sensing().
    slot_clock(const slot_timing& timing, size_t antennas, int64_t window = 0);
    ~slot_clock();

    size_t antennas() const;

    /*!
     * Call before each hear(). This does the review if it is due.
     * \return how many samples from `tick` on the next hear() may take, at least 1
     */
    int64_t advance_to(int64_t tick);
    //! Offers in[antenna][offset .. offset + count), which begin at that tick.
    void hear(const void* const* in, size_t offset, size_t count);

    // The slot whose review comes next. It may not have begun.
    int64_t slot() const;
    int64_t start() const;
    clock_verdict verdict() const;

    clock_report report() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
