// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_waiter.h"

#include <gnuradio/beamshare/slot_label.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::beamshare {

payload_waiter::payload_waiter(size_t inputs, int needed, double patience_s)
    : d_needed(needed), d_patience_s(patience_s), d_starved(inputs)
{
}

payload_waiter::input_state payload_waiter::look_at(gr::block& gate, size_t port)
{
    const auto reader = gate.detail()->input(port);
    gr::thread::scoped_lock lock(*reader->mutex());
    return { reader->items_available(), reader->done() };
}

bool payload_waiter::should_wait(gr::block& gate, size_t port, int available, bool wanted)
{
    bool wait = false;
    if (available >= d_needed) {
        d_starved[port] = false;
    } else if (wanted && !d_starved[port] && d_patience_s > 0) {
        if (d_awaited != port)
            d_deadline_s = host_seconds() + d_patience_s;
        // A source may have written its last items since the scheduler counted them.
        const input_state input = look_at(gate, port);
        wait = input.finished ? input.items > available : host_seconds() < d_deadline_s;
        d_starved[port] = !wait;
    }
    if (wait)
        d_awaited = port;
    else if (d_awaited == port)
        d_awaited.reset();
    return wait;
}

// Asking for items from a finished input would end the gate.
void payload_waiter::forecast(gr::block& gate, gr_vector_int& required) const
{
    if (d_awaited && host_seconds() < d_deadline_s && !look_at(gate, *d_awaited).finished)
        required[*d_awaited] = d_needed;
}

} // namespace gr::beamshare
