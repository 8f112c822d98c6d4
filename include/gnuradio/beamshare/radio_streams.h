// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/tags.h>

#include <functional>
#include <vector>

namespace gr::beamshare {

//! A radio's sample streams, for a base_station that reads and writes them in its own
//! thread. Each call comes from that thread.
class radio_streams
{
public:
    struct packet {
        std::vector<const void*> samples; //!< [antenna] complex floats
        uint64_t first = 0;               //!< how many came before
        size_t count = 0;
        //! [antenna] rx_time, rx_rate and rx_freq, at the start and after any change.
        std::vector<std::vector<gr::tag_t>> tags;
    };
    //! Takes a message in the form of gr-uhd's async_msgs. Any thread may call it.
    using event_handler = std::function<void(const pmt::pmt_t&)>;

    virtual ~radio_streams() = default;

    virtual size_t antennas() const = 0;
    //! The samples start with a slot.
    virtual void start(const kernel::slot_timing& timing, event_handler on_event) = 0;
    virtual void stop() = 0;

    //! Null if none came in time. The packet is valid until the next call.
    virtual const packet* receive(double timeout_s) = 0;
    //! Drops samples that are waiting, up to this much.
    virtual void discard(double seconds) = 0;
    //! Looks for a retune, which may take a while. It is called between slots.
    virtual void check_tuning() = 0;

    //! The most samples for one call of send().
    virtual size_t send_size() const = 0;
    virtual void begin_burst(const kernel::device_time& time, int64_t length) = 0;
    //! The burst's next samples. The radio may give them up, with an event.
    virtual void send(const void* const* samples, size_t count) = 0;
    //! How long the burst's next sample can still wait.
    virtual double slack_s() const = 0;
};

} // namespace gr::beamshare
