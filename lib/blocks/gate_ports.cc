// SPDX-License-Identifier: GPL-3.0-or-later
#include "gate_ports.h"

#include "../kernel/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::beamshare {

namespace {

constexpr int buffered_bursts = 3;

// In samples. Smaller buffers would mean a wake-up every few microseconds at high rates,
// and larger ones would together outgrow the cache.
int64_t preferred_buffer(size_t beams) { return beams <= 2 ? 131072 : 65536; }

} // namespace

gate_ports::gate_ports(gr::block& block,
                       failure_guard& guard,
                       gate_stage& stage,
                       const layout& ports)
    : d_block(block),
      d_stage(stage),
      d_layout(ports),
      d_length_tag(pmt::mp(stage.options().length_tag)),
      d_waiter(input(stage.beams()),
               stage.timing().payload(),
               stage.options().realtime ? 0 : stage.options().patience_s),
      d_packets(stage.options().packet_tag,
                stage.timing().payload(),
                stage.options().bursts ? stage.options().length_tag : "",
                ports.first_payload)
{
    for (size_t port = 0; port < ports.outputs; port++)
        block.set_min_output_buffer(port,
                                    stage.never_blocks()
                                        ? buffered_bursts * stage.timing().burst()
                                        : preferred_buffer(stage.beams()));
    block.message_port_register_out(d_report);
    guard.add_setting_port(block, "arm", [&stage](const pmt::pmt_t& value) {
        require(pmt::is_bool(value) || pmt::is_integer(value),
                "arm must be true or false, not ",
                value);
        stage.set_armed(pmt::is_bool(value) ? pmt::to_bool(value)
                                            : pmt::to_long(value) != 0);
    });
}

int64_t gate_ports::input_chunk() const
{
    return std::max(d_stage.timing().payload(), preferred_buffer(d_stage.beams()) / 2);
}

void gate_ports::forecast(gr_vector_int& required) const
{
    d_waiter.forecast(d_block, required);
}

void gate_ports::look_at(const gr_vector_int& available,
                         const gr_vector_const_void_star& in)
{
    d_available = available.data();
    d_in = in.data();
}

void gate_ports::count_again(gr_vector_int& available) const
{
    for (size_t l = 0; l < d_stage.beams(); l++) {
        const auto reader = d_block.detail()->input(input(l));
        gr::thread::scoped_lock lock(*reader->mutex());
        available[input(l)] = reader->items_available();
    }
}

bool gate_ports::should_wait(size_t beam, bool wanted)
{
    return d_waiter.should_wait(d_block, input(beam), d_available[input(beam)], wanted);
}

payload_batch gate_ports::waiting(size_t beam)
{
    const int available = d_available[input(beam)];
    if (d_stage.sends_packets())
        return d_packets.whole_packets(d_block, beam, available);
    return { 0,
             static_cast<int>(std::min<int64_t>(available, d_stage.timing().payload())) };
}

const gr_complex* gate_ports::payload(size_t beam) const
{
    return static_cast<const gr_complex*>(d_in[input(beam)]);
}

int64_t gate_ports::room() const
{
    int least = std::numeric_limits<int>::max();
    for (size_t port = 0; port < d_layout.outputs; port++) {
        const auto buffer = d_block.detail()->output(port);
        gr::thread::scoped_lock lock(*buffer->mutex());
        least = std::min(least, buffer->space_available());
    }
    return least;
}

// One item must stay free, or the scheduler would stop calling the block.
bool gate_ports::has_room_for_burst() { return room() > d_stage.timing().burst(); }

bool gate_ports::begin_slot(const slot_label& label,
                            const float* amplitude,
                            const beam_offer* offer)
{
    if (!d_stage.begin_slot(label, amplitude, offer, *this))
        return false;
    if (d_stage.remaining() && d_layout.outputs)
        tag_outputs();
    d_announced = false;
    return true;
}

void gate_ports::tag_outputs()
{
    const uint64_t offset = d_block.nitems_written(0);
    const kernel::slot_timing& timing = d_stage.timing();
    const slot_label& label = d_stage.label();
    slot_label tags;
    tags.slot = label.slot;
    if (!d_stage.options().bursts) // whole slots need not follow each other in time
        tags.slot_time = label.slot_time;
    d_labels.write(d_block, 0, offset, tags);
    if (d_stage.options().bursts) {
        const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            gr::tag_t tag;
            tag.offset = offset;
            tag.key = key;
            tag.value = value;
            d_block.detail()->add_item_tag(0, tag);
        };
        add(d_tx_time, to_pmt(d_stage.next_time()));
        add(d_length_tag, pmt::from_long(d_stage.remaining()));
    }
    const uint64_t payload_offset = offset + timing.payload_start() - d_stage.position();
    for (size_t l = 0; d_stage.sends_packets() && l < d_layout.tagged_beams; l++)
        d_packets.pass_tags(
            d_block, l, d_stage.plan(l).sent, payload_offset + d_stage.plan(l).start);
}

bool gate_ports::finish_piece()
{
    // With the first samples, so that a burst which a stop cuts short is reported too.
    if (!std::exchange(d_announced, true))
        announce();
    if (d_stage.remaining())
        return false;
    for (size_t l = 0; l < d_stage.beams(); l++)
        d_block.consume(input(l), d_stage.plan(l).consumed);
    return true;
}

void gate_ports::announce()
{
    if (!pmt::is_null(d_block.message_subscribers(d_report)))
        d_block.message_port_pub(d_report, d_stage.report());
    if (d_stage.lowered_for_likeness() && !std::exchange(d_warned_of_alike, true))
        gr::logger(d_block.name())
            .warn("the beams' payloads are alike, so their amplitudes can add "
                  "up; such bursts are sent at a lower power");
}

} // namespace gr::beamshare
