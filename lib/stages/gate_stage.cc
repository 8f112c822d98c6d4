// SPDX-License-Identifier: GPL-3.0-or-later
#include "gate_stage.h"

#include "../kernel/require.h"
#include "../kernel/samples/sample_math.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare {

namespace {

size_t checked_beams(size_t beams)
{
    require(beams >= 1 && beams <= kernel::max_secondary_beams,
            "beams must be from 1 to ",
            kernel::max_secondary_beams);
    return beams;
}

} // namespace

gate_stage::gate_stage(const kernel::slot_timing& timing,
                       size_t beams,
                       const gate_options& options)
    : d_timing(timing),
      d_options(options),
      d_shaper(timing),
      d_leveller(checked_beams(beams),
                 timing.sample_rate(),
                 { timing.payload(), options.limit_power, sends_packets() }),
      d_beams(beams),
      d_payloads(beams),
      d_factors(beams),
      d_ahead(beams),
      d_armed(options.armed),
      d_counts(outcome_names().size())
{
    require(timing.burst() > 0, "the slot has no burst");
    require(options.patience_s >= 0, "patience_s must not be negative");
    require(options.lead_s >= 0, "lead_s must not be negative");
    require(!options.realtime || deadline_s() > 0,
            "guard_ms ",
            1e3 * timing.seconds(timing.guard()),
            " must be longer than the lead of ",
            1e3 * options.lead_s,
            " ms, or every burst would be late; raise guard_ms or lower lead_s");
    require(!options.length_tag.empty(), "length_tag must not be empty");
}

std::map<std::string, uint64_t> gate_stage::counts() const
{
    std::map<std::string, uint64_t> named;
    for (size_t i = 0; i < d_counts.size(); i++)
        named[outcome_names()[i]] = d_counts[i];
    return named;
}

// How long after the end of sensing a burst may still leave.
double gate_stage::deadline_s() const
{
    return d_timing.seconds(d_timing.guard()) - d_options.lead_s;
}

kernel::payload_span
gate_stage::examined(size_t beam, const gr_complex* samples, int count) const
{
    if (d_ahead[beam].samples == samples && d_ahead[beam].count == count)
        return d_ahead[beam];
    return {
        samples, 0, count, count ? kernel::total_energy(samples, count) / count : 0
    };
}

void gate_stage::look_ahead(gate_buffers& buffers)
{
    if (!would_look_ahead())
        return;
    d_looked = true;
    for (size_t l = 0; l < d_beams.size(); l++) {
        d_ahead[l] = examined(l, buffers.payload(l), buffers.waiting(l).samples);
        if (!std::isfinite(d_ahead[l].power))
            d_ahead[l] = {};
    }
    d_leveller.look_ahead(d_ahead);
}

bool gate_stage::begin_slot(slot_label label,
                            const float* amplitude,
                            const beam_offer* offer,
                            gate_buffers& buffers)
{
    label.slot = label.slot.value_or(d_label.slot.value_or(-1) + 1);
    if (!label.slot_time)
        label.slot_time = d_timing.time_at(*label.slot * d_timing.length());
    if (!label.silence)
        label.silence = objection(amplitude);

    std::array<float, kernel::max_secondary_beams> preferred;
    if (!label.silence && offer) {
        const auto ready = beams_with_payload(buffers);
        if (!ready)
            return false;
        if (*ready && (open_beams(amplitude) & ~*ready)) {
            d_offers.choose(*offer, *ready, preferred.data());
            amplitude = open_beams(preferred.data()) ? preferred.data() : amplitude;
        }
    }

    for (size_t l = 0; l < d_beams.size(); l++) {
        const bool open = !label.silence && amplitude[l] > 0;
        const bool takes = open || d_options.drop_closed;
        if (buffers.should_wait(l, takes))
            return false;
        const auto taken = takes ? buffers.waiting(l) : payload_batch{};
        d_beams[l] =
            open ? beam_plan{ taken.samples, taken.samples, amplitude[l], taken.packets }
                 : beam_plan{ 0, taken.samples };
    }
    d_alike = 0;
    if (!label.silence)
        label.silence = vet_payload(buffers);
    if (!label.silence)
        label.silence = vet_timing(label, buffers);
    if (label.silence)
        withhold();

    d_looked = false;
    if (std::any_of(
            d_beams.begin(), d_beams.end(), [](const auto& b) { return b.consumed; })) {
        std::fill(d_ahead.begin(), d_ahead.end(), kernel::payload_span{});
        d_leveller.forget();
    }

    d_label = label;
    d_allowed = open_beams(amplitude);
    d_position = d_options.bursts ? d_timing.burst_start() : 0;
    d_end = d_options.bursts ? d_position + (d_label.silence ? 0 : d_timing.burst())
                             : d_timing.length();
    d_began_s = host_seconds();
    d_counts[static_cast<int>(label.silence.value_or(outcome::sent))]++;
    return true;
}

uint32_t gate_stage::open_beams(const float* amplitude) const
{
    uint32_t mask = 0;
    for (size_t l = 0; l < d_beams.size(); l++)
        mask |= uint32_t{ amplitude[l] > 0 } << l;
    return mask;
}

// Their mask, or nothing while one of them is still awaited.
std::optional<uint32_t> gate_stage::beams_with_payload(gate_buffers& buffers) const
{
    uint32_t mask = 0;
    for (size_t l = 0; l < d_beams.size(); l++) {
        if (buffers.should_wait(l, true))
            return std::nullopt;
        mask |= uint32_t{ buffers.waiting(l).samples > 0 } << l;
    }
    return mask;
}

std::optional<outcome> gate_stage::objection(const float* amplitude) const
{
    const float* end = amplitude + d_beams.size();
    if (!std::all_of(amplitude, end, [](float a) { return a >= 0 && std::isfinite(a); }))
        return outcome::not_finite;
    if (*std::max_element(amplitude, end) == 0)
        return outcome::blocked;
    return d_armed ? std::nullopt : std::optional(outcome::disarmed);
}

std::optional<outcome> gate_stage::vet_payload(const gate_buffers& buffers)
{
    bool any = false, finite = true;
    for (size_t l = 0; l < d_beams.size(); l++) {
        beam_plan& beam = d_beams[l];
        kernel::payload_span& payload = d_payloads[l];
        payload = examined(l, buffers.payload(l), beam.sent);
        if (beam.sent == 0)
            continue;
        any = true;
        if (!std::isfinite(payload.power)) {
            finite = false;
            beam.sent = 0; // still consumed, or it would block its beam for good
        }
    }
    if (!finite)
        return outcome::bad_payload;
    if (!any)
        return outcome::starved;
    d_alike = d_leveller.level(d_payloads, d_factors.data());
    for (size_t l = 0; l < d_beams.size(); l++) {
        d_beams[l].gain *= d_factors[l];
        d_beams[l].start = d_payloads[l].start;
    }
    return std::nullopt;
}

std::optional<outcome> gate_stage::vet_timing(const slot_label& label,
                                              gate_buffers& buffers) const
{
    if (!d_options.realtime)
        return std::nullopt;
    if (!label.sensed_at || !(host_seconds() - *label.sensed_at <= deadline_s()))
        return outcome::late;
    if (never_blocks() && !buffers.has_room_for_burst())
        return outcome::backlog;
    return std::nullopt;
}

// What was about to be sent waits for a later slot.
void gate_stage::withhold()
{
    for (beam_plan& beam : d_beams) {
        if (beam.sent && !d_options.drop_closed)
            beam.consumed = 0;
        beam.sent = beam.packets = 0;
    }
    d_alike = 0;
}

void gate_stage::shape(const gate_buffers& buffers,
                       size_t beam,
                       int64_t count,
                       void* out) const
{
    const beam_plan& plan = d_beams[beam];
    const int64_t from = d_position - plan.start;
    d_shaper.render(buffers.payload(beam),
                    plan.sent,
                    plan.gain,
                    from,
                    from + count,
                    static_cast<gr_complex*>(out));
}

void gate_stage::render(const gate_buffers& buffers, int64_t count, void* const* out)
{
    for (size_t l = 0; l < d_beams.size(); l++)
        shape(buffers, l, count, out[l]);
    d_position += count;
}

void gate_stage::render(const gate_buffers& buffers,
                        int64_t count,
                        void* const* scratch,
                        kernel::scaled_stream* beams)
{
    for (size_t l = 0; l < d_beams.size(); l++) {
        const beam_plan& plan = d_beams[l];
        const int64_t from = d_position - plan.start - d_timing.payload_start();
        const int64_t to = from + count, ramp = d_timing.ramp();
        if (plan.sent == 0 || to <= -ramp || from >= plan.sent + ramp) {
            beams[l] = {};
        } else if (from >= 0 && to <= plan.sent) {
            beams[l] = { buffers.payload(l) + from, plan.gain };
        } else {
            shape(buffers, l, count, scratch[l]);
            beams[l] = { kernel::stream(scratch, l) };
        }
    }
    d_position += count;
}

pmt::pmt_t gate_stage::report() const
{
    long mask = 0;
    for (size_t l = 0; l < d_beams.size(); l++)
        mask |= long{ d_beams[l].sent > 0 } << l;
    pmt::pmt_t dict = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        dict = pmt::dict_add(dict, pmt::mp(key), value);
    };
    add("slot", pmt::from_long(*d_label.slot));
    add("slot_time", to_pmt(*d_label.slot_time));
    add("outcome", to_pmt(d_label.silence.value_or(outcome::sent)));
    add("state", pmt::from_long(d_label.state.value_or(kernel::no_state)));
    if (const auto& states = d_label.band_states; !states.empty())
        add("band_states", pmt::init_s32vector(states.size(), states));
    add("allowed", pmt::from_long(d_allowed));
    add("mask", pmt::from_long(mask));
    add("alike", pmt::from_long(d_alike));
    if (sends_packets()) {
        const pmt::pmt_t packets = pmt::make_vector(d_beams.size(), pmt::PMT_NIL);
        for (size_t l = 0; l < d_beams.size(); l++)
            pmt::vector_set(packets, l, pmt::from_long(d_beams[l].packets));
        add("packets", packets);
    }
    if (d_options.realtime && d_label.sensed_at)
        add("turnaround_s", pmt::from_double(d_began_s - *d_label.sensed_at));
    return dict;
}

} // namespace gr::beamshare
