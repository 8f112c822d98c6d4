// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernel/samples/payload_leveller.h"
#include "beam_offer.h"

#include <gnuradio/beamshare/beam_gate.h>
#include <gnuradio/beamshare/kernel/array_weighter.h>
#include <gnuradio/beamshare/kernel/burst_shaper.h>
#include <gnuradio/beamshare/slot_label.h>

#include <atomic>

namespace gr::beamshare {

struct payload_batch {
    int packets = 0, samples = 0;
};

//! What a gate needs to know of the buffers around it.
class gate_buffers
{
public:
    virtual ~gate_buffers() = default;

    //! Whether to come back for more of a beam's payload, if the slot has `wanted` it.
    virtual bool should_wait(size_t beam, bool wanted) = 0;
    //! What one burst could take.
    virtual payload_batch waiting(size_t beam) = 0;
    virtual const gr_complex* payload(size_t beam) const = 0;
    virtual bool has_room_for_burst() = 0;
};

/*!
 * Keys each beam's payload by a slot's decision. See beam_gate.
 *
 * A slot's payload stays in its buffers until the slot is out, so the gate knows all of
 * it before the first sample leaves, and copies it once.
 */
class gate_stage
{
public:
    struct beam_plan {
        int sent = 0, consumed = 0; // payload samples
        float gain = 0;
        int packets = 0; // in what is sent
        int start = 0;   // samples after the burst's payload could begin
    };

    gate_stage(const kernel::slot_timing& timing,
               size_t beams,
               const gate_options& options);

    const kernel::slot_timing& timing() const { return d_timing; }
    const gate_options& options() const { return d_options; }
    size_t beams() const { return d_beams.size(); }
    bool never_blocks() const { return d_options.realtime && d_options.bursts; }
    bool sends_packets() const { return !d_options.packet_tag.empty(); }

    bool would_look_ahead() const
    {
        return d_options.realtime && !d_looked && !remaining();
    }
    //! In real time, examines the waiting payload while there is nothing else to do,
    //! which spares the next burst that delay. The output is the same without it.
    void look_ahead(gate_buffers& buffers);

    //! Plans a slot, or returns false to wait for payload. `offer` may be null.
    bool begin_slot(slot_label label,
                    const float* amplitude,
                    const beam_offer* offer,
                    gate_buffers& buffers);

    // The slot that began last.
    const slot_label& label() const { return d_label; }
    const beam_plan& plan(size_t beam) const { return d_beams[beam]; }
    int64_t position() const { return d_position; } //!< of its next sample
    kernel::device_time next_time() const
    {
        return d_label.slot_time->plus(d_timing.seconds(d_position));
    }
    int64_t remaining() const { return d_end - d_position; }
    bool lowered_for_likeness() const { return d_alike != 0; }
    pmt::pmt_t report() const;

    //! Writes the next `count` samples to out[beam], at most remaining().
    void render(const gate_buffers& buffers, int64_t count, void* const* out);

    //! The same without a copy, where a beam's samples are all payload or all silence.
    //! Only the other beams are written to scratch[beam].
    void render(const gate_buffers& buffers,
                int64_t count,
                void* const* scratch,
                kernel::scaled_stream* beams);

    // These are safe in any thread.
    void set_armed(bool armed) { d_armed = armed; }
    bool armed() const { return d_armed; }
    std::map<std::string, uint64_t> counts() const;

private:
    double deadline_s() const;
    uint32_t open_beams(const float* amplitude) const;
    std::optional<uint32_t> beams_with_payload(gate_buffers& buffers) const;
    std::optional<outcome> objection(const float* amplitude) const;
    std::optional<outcome> vet_payload(const gate_buffers& buffers);
    std::optional<outcome> vet_timing(const slot_label& label,
                                      gate_buffers& buffers) const;
    void withhold();
    void shape(const gate_buffers& buffers, size_t beam, int64_t count, void* out) const;
    kernel::payload_span
    examined(size_t beam, const gr_complex* samples, int count) const;

    const kernel::slot_timing d_timing;
    const gate_options d_options;
    const kernel::burst_shaper d_shaper;
    kernel::payload_leveller d_leveller;
    offer_taker d_offers;

    // The slot in progress, of which [d_position, d_end) is still to be written.
    slot_label d_label;
    std::vector<beam_plan> d_beams;
    std::vector<kernel::payload_span> d_payloads;
    std::vector<double> d_factors;
    long d_allowed = 0, d_alike = 0;
    double d_began_s = 0;
    int64_t d_position = 0, d_end = 0;

    std::vector<kernel::payload_span>
        d_ahead; // from look_ahead(), until some is consumed
    bool d_looked = false;

    std::atomic<bool> d_armed;
    std::vector<std::atomic<uint64_t>> d_counts;
};

} // namespace gr::beamshare
