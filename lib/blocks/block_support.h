// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/failure.h>
#include <gnuradio/beamshare/slot_label.h>
#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::beamshare {

//! Items that a per-slot output holds at least, however large they are.
constexpr long min_slot_items = 16;

//! Port by port, because the overload for all ports logs a line.
inline void set_min_buffers(gr::block& block, long items)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(port, items);
}

//! Turns an exception in a block's work or handlers into a failure record and its end.
class failure_guard
{
public:
    template <class Work>
    int run(const gr::block& block, Work work)
    {
        try {
            if (!d_failed)
                return work();
        } catch (const std::exception& error) {
            d_failed = true;
            failure::report(block.alias(), error.what());
        }
        return gr::block::WORK_DONE;
    }

    //! For stop(): runs even after a failure, and records only the first.
    template <class Work>
    void finish(const gr::block& block, Work work)
    {
        try {
            work();
        } catch (const std::exception& error) {
            if (!std::exchange(d_failed, true))
                failure::report(block.alias(), error.what());
        }
    }

    //! Adds a message port. A bare value and the (name . value) of a Qt widget both do.
    template <class Handler>
    void add_setting_port(gr::block& block, const char* name, Handler handler)
    {
        block.message_port_register_in(pmt::mp(name));
        block.set_msg_handler(pmt::mp(name), [=, &block](const pmt::pmt_t& message) {
            run(block, [&] {
                handler(pmt::is_pair(message) ? pmt::cdr(message) : message);
                return 0;
            });
        });
    }

private:
    bool d_failed = false; // handlers run in the block's own thread
};

//! Moves slot labels between tags and a block. Holds the scratch vector that this needs.
class label_io
{
public:
    slot_label read(gr::block& block, unsigned port, uint64_t offset);
    void write(gr::block& block, unsigned port, uint64_t offset, const slot_label& label);

private:
    void drop_read_tags(gr::buffer& buffer);

    std::vector<gr::tag_t> d_tags;
    enum class pruning { untried, safe, unsafe } d_pruning = pruning::untried;
};

//! Element `index` of a port's buffer, or null if that port is not connected.
template <class Element, class Buffers>
Element* item(const Buffers& buffers, size_t port, size_t index = 0)
{
    return port < buffers.size() ? static_cast<Element*>(buffers[port]) + index : nullptr;
}

//! A signature with these item sizes, of which the first `required` must be connected.
inline gr::io_signature::sptr ports(size_t required, const std::vector<size_t>& sizes)
{
    return gr::io_signature::makev(
        required, sizes.size(), std::vector<int>(sizes.begin(), sizes.end()));
}

//! Item sizes: `before`, then `count` complex streams, then `after`.
inline std::vector<size_t> with_streams(std::vector<size_t> before,
                                        size_t count,
                                        const std::vector<size_t>& after = {})
{
    before.insert(before.end(), count, sizeof(gr_complex));
    before.insert(before.end(), after.begin(), after.end());
    return before;
}

inline gr::io_signature::sptr streams(size_t count)
{
    return gr::io_signature::make(count, count, sizeof(gr_complex));
}

} // namespace gr::beamshare
