// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_packets.h"

#include "../kernel/require.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::beamshare {

payload_packets::payload_packets(const std::string& packet_tag,
                                 int capacity,
                                 const std::string& burst_tag,
                                 size_t first_input)
    : d_key(pmt::mp(packet_tag)),
      d_capacity(capacity),
      d_burst_tag(burst_tag),
      d_first_input(first_input)
{
}

void payload_packets::read_tags(gr::block& gate, size_t beam, int count)
{
    const uint64_t head = gate.nitems_read(d_first_input + beam);
    gate.detail()->get_tags_in_range(
        d_tags, d_first_input + beam, head, head + count, gate.unique_id());
}

payload_batch payload_packets::whole_packets(gr::block& gate, size_t beam, int available)
{
    const int limit = std::min(available, d_capacity);
    const uint64_t head = gate.nitems_read(d_first_input + beam);
    read_tags(gate, beam, limit);
    payload_batch found;
    for (auto tag = d_tags.begin(); found.samples < limit; found.packets++) {
        const uint64_t start = head + found.samples;
        tag = std::find_if(tag, d_tags.end(), [&](const gr::tag_t& each) {
            return each.offset == start && each.key == d_key;
        });
        require(tag != d_tags.end(),
                "payload ",
                beam,
                " has no ",
                d_key,
                " tag on sample ",
                start,
                ", where a packet must begin; check packet_tag and the tagged lengths");
        const double length = pmt::is_integer(tag->value)  ? pmt::to_long(tag->value)
                              : pmt::is_uint64(tag->value) ? pmt::to_uint64(tag->value)
                                                           : 0.0;
        require(length >= 1,
                "the ",
                d_key,
                " tag of payload ",
                beam,
                " must be a positive integer, not ",
                tag->value);
        require(length <= d_capacity,
                "payload ",
                beam,
                " has a packet of ",
                tag->value,
                " samples, and a burst carries at most ",
                d_capacity,
                "; shorten the packets or raise slot_ms");
        if (found.samples + length > limit)
            break;
        found.samples += length;
    }
    return found;
}

// gr-uhd's sink obeys the burst's length tag and tx_time, tx_freq, tx_command and the
// like. A payload must not move a burst, cut it short or retune the radio.
pmt::pmt_t payload_packets::harmless(const pmt::pmt_t& key) const
{
    if (!pmt::is_symbol(key))
        return key;
    const std::string name = pmt::symbol_to_string(key);
    const bool taken = name == d_burst_tag || name == "slot" || name.rfind("tx_", 0) == 0;
    return taken ? pmt::mp("payload_" + name) : key;
}

void payload_packets::pass_tags(gr::block& gate, size_t beam, int count, uint64_t offset)
{
    const uint64_t first = gate.nitems_read(d_first_input + beam);
    read_tags(gate, beam, count);
    for (gr::tag_t& tag : d_tags) {
        tag.offset += offset - first;
        tag.key = harmless(tag.key);
        gate.detail()->add_item_tag(beam, tag);
    }
}

} // namespace gr::beamshare
