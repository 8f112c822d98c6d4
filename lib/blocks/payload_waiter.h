// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>

namespace gr::beamshare {

/*!
 * Decides whether a gate should wait for one of its payload inputs.
 *
 * Waiting keeps a simulation's output independent of thread timing. It ends when the
 * input has finished or the patience is spent, so a starved beam cannot stall the rest.
 */
class payload_waiter
{
public:
    payload_waiter(size_t inputs, int needed, double patience_s);

    //! Whether to look again at input `port`, which showed `available` items. Only an
    //! input that is `wanted` in this slot is awaited.
    bool should_wait(gr::block& gate, size_t port, int available, bool wanted);
    //! Makes the scheduler sleep until the awaited input changes.
    void forecast(gr::block& gate, gr_vector_int& required) const;

private:
    struct input_state {
        int items;
        bool finished;
    };
    static input_state look_at(gr::block& gate, size_t port);

    int d_needed;
    double d_patience_s;
    std::vector<bool> d_starved;
    std::optional<size_t> d_awaited;
    double d_deadline_s = 0;
};

} // namespace gr::beamshare
