// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/slot_label.h>

#include "../kernel/require.h"
#include "block_support.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <chrono>

namespace gr::beamshare {

namespace {

struct tag_keys {
    const pmt::pmt_t slot = pmt::mp("slot"), slot_time = pmt::mp("slot_time"),
                     sensed_at = pmt::mp("sensed_at"), state = pmt::mp("state"),
                     band_states = pmt::mp("band_states"), silence = pmt::mp("silence");
};

const tag_keys& keys()
{
    static const tag_keys instance;
    return instance;
}

outcome silence_from_pmt(const pmt::pmt_t& symbol)
{
    const auto& names = outcome_names();
    const auto found =
        std::find(names.begin() + 1, names.end(), pmt::write_string(symbol));
    require(found != names.end(), "the silence tag ", symbol, " names no known reason");
    return static_cast<outcome>(found - names.begin());
}

} // namespace

const std::vector<std::string>& outcome_names()
{
    static const std::vector<std::string> names{
        "sent",         "gap",     "retune",      "stale_calibration", "clipping",
        "not_finite",   "no_fit",  "blocked",     "disarmed",          "late",
        "backlog",      "starved", "bad_payload", "listening",         "no_clock",
        "fast_primary", "ssb",     "uplink"
    };
    return names;
}

pmt::pmt_t to_pmt(outcome value)
{
    return pmt::mp(outcome_names()[static_cast<int>(value)]);
}

pmt::pmt_t to_pmt(const kernel::device_time& time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds),
                           pmt::from_double(time.fraction));
}

kernel::device_time time_from_pmt(const pmt::pmt_t& tuple)
{
    const auto part = [&](size_t index) { return pmt::tuple_ref(tuple, index); };
    require(pmt::is_tuple(tuple) && pmt::length(tuple) == 2 &&
                (pmt::is_uint64(part(0)) || pmt::is_integer(part(0))) &&
                pmt::is_real(part(1)),
            "a time tag must be a tuple (whole seconds, fraction), not ",
            tuple);
    return { static_cast<int64_t>(pmt::to_uint64(part(0))), pmt::to_double(part(1)) };
}

double host_seconds()
{
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
}

slot_label slot_label::from_tags(const std::vector<gr::tag_t>& tags)
{
    slot_label label;
    for (const auto& tag : tags) {
        if (tag.key == keys().slot)
            label.slot = pmt::to_long(tag.value);
        else if (tag.key == keys().slot_time)
            label.slot_time = time_from_pmt(tag.value);
        else if (tag.key == keys().sensed_at)
            label.sensed_at = pmt::to_double(tag.value);
        else if (tag.key == keys().state)
            label.state = pmt::to_long(tag.value);
        else if (tag.key == keys().band_states)
            label.band_states = pmt::s32vector_elements(tag.value);
        else if (tag.key == keys().silence)
            label.silence = silence_from_pmt(tag.value);
    }
    return label;
}

void slot_label::to_tags(uint64_t offset, std::vector<gr::tag_t>& tags) const
{
    const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        auto& tag = tags.emplace_back();
        tag.offset = offset;
        tag.key = key;
        tag.value = value;
    };
    if (slot)
        add(keys().slot, pmt::from_long(*slot));
    if (slot_time)
        add(keys().slot_time, to_pmt(*slot_time));
    if (sensed_at)
        add(keys().sensed_at, pmt::from_double(*sensed_at));
    if (state)
        add(keys().state, pmt::from_long(*state));
    if (!band_states.empty())
        add(keys().band_states, pmt::init_s32vector(band_states.size(), band_states));
    if (silence)
        add(keys().silence, to_pmt(*silence));
}

slot_label label_io::read(gr::block& block, unsigned port, uint64_t offset)
{
    block.detail()->get_tags_in_range(
        d_tags, port, offset, offset + 1, block.unique_id());
    return slot_label::from_tags(d_tags);
}

// The scheduler keeps a tag until a whole buffer of items has passed, which at one item
// per slot lets memory grow for many minutes. Only a reader that propagates tags looks
// back. How far prune_tags() reaches is not documented, so it is tried on copies of the
// unread tags first. If it takes one, they are put back and it is never called again.
void label_io::drop_read_tags(gr::buffer& buffer)
{
    gr::thread::scoped_lock lock(*buffer.mutex());
    uint64_t read = buffer.nitems_written();
    for (size_t i = 0; i < buffer.nreaders(); i++) {
        gr::buffer_reader& reader = *buffer.reader(i);
        if (reader.link()->tag_propagation_policy() != gr::block::TPP_DONT)
            return;
        read = std::min(read, reader.nitems_read());
    }
    if (d_pruning == pruning::safe) {
        buffer.prune_tags(read + buffer.bufsize());
        return;
    }
    const std::vector<std::pair<uint64_t, gr::tag_t>> unread(
        buffer.get_tags_lower_bound(read), buffer.get_tags_end());
    if (unread.empty() || unread.front().first != read)
        return; // the trial needs a tag on the first unread item
    buffer.prune_tags(read + buffer.bufsize());
    const size_t lost = unread.size() - std::distance(buffer.get_tags_lower_bound(read),
                                                      buffer.get_tags_end());
    d_pruning = lost ? pruning::unsafe : pruning::safe;
    lock.unlock();
    for (size_t i = 0; i < lost; i++)
        buffer.add_item_tag(unread[i].second);
}

void label_io::write(gr::block& block,
                     unsigned port,
                     uint64_t offset,
                     const slot_label& label)
{
    d_tags.clear();
    label.to_tags(offset, d_tags);
    for (const auto& tag : d_tags)
        block.detail()->add_item_tag(port, tag);
    if (d_pruning != pruning::unsafe)
        drop_read_tags(*block.detail()->output(port));
}

} // namespace gr::beamshare
