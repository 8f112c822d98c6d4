#include <gnuradio/beamshare/beam_gate.h>

#include "../kernel/require.h"
#include "../kernel/samples/payload_leveller.h"
#include "../kernel/samples/sample_math.h"
#include "beam_offer.h"
#include "block_support.h"
#include "payload_packets.h"
#include "payload_waiter.h"

#include <gnuradio/beamshare/kernel/burst_shaper.h>
#include <gnuradio/beamshare/kernel/coexistence_model.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

namespace gr::beamshare {

namespace {

constexpr int buffered_bursts = 3;

// In samples. Smaller buffers would mean a wake-up every few microseconds at high rates,
// and larger ones would together outgrow the cache.
int64_t preferred_buffer(size_t beams) { return beams <= 2 ? 131072 : 65536; }

size_t checked_beams(size_t beams)
{
    require(beams >= 1 && beams <= kernel::max_secondary_beams,
            "beams must be from 1 to ",
            kernel::max_secondary_beams);
    return beams;
}

// A slot's payload stays in the input buffers until the slot is out, so the gate knows
// all of it before the first sample leaves, and copies it once.
class beam_gate_impl final : public beam_gate
{
public:
    beam_gate_impl(const kernel::slot_timing& timing,
                   size_t beams,
                   const gate_options& options)
        : block("beam_gate",
                ports(1 + beams,
                      with_streams({ beams * sizeof(float) }, checked_beams(beams))),
                streams(beams)),
          d_timing(timing),
          d_options(options),
          d_shaper(timing),
          d_waiter(
              1 + beams, timing.payload(), options.realtime ? 0 : options.patience_s),
          d_leveller(beams,
                     timing.sample_rate(),
                     { timing.payload(), options.limit_power, sends_packets() }),
          d_packets(options.packet_tag,
                    timing.payload(),
                    options.bursts ? options.length_tag : ""),
          d_beams(beams),
          d_payloads(beams),
          d_factors(beams),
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
        set_tag_propagation_policy(TPP_DONT);
        // The scheduler sizes input buffers as twice the inverse of this.
        set_relative_rate(
            1, std::max<int64_t>(timing.payload(), preferred_buffer(beams) / 2));
        set_min_buffers(*this,
                        never_blocks() ? buffered_bursts * timing.burst()
                                       : preferred_buffer(beams));
        message_port_register_out(d_report);
        d_guard.add_setting_port(*this, "arm", [this](const pmt::pmt_t& value) {
            require(pmt::is_bool(value) || pmt::is_integer(value),
                    "arm must be true or false, not ",
                    value);
            set_armed(pmt::is_bool(value) ? pmt::to_bool(value)
                                          : pmt::to_long(value) != 0);
        });
    }

    void set_armed(bool armed) override { d_armed = armed; }
    bool armed() const override { return d_armed; }

    std::map<std::string, uint64_t> counts() const override
    {
        std::map<std::string, uint64_t> named;
        for (size_t i = 0; i < d_counts.size(); i++)
            named[outcome_names()[i]] = d_counts[i];
        return named;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        required[0] = 1;
        d_waiter.forecast(*this, required);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            const bool begins = d_position == d_end;
            if (begins && !begin_slot(available, in))
                return 0;
            const int64_t from = d_position;
            d_position = std::min(d_end, from + room);
            for (size_t l = 0; l < d_beams.size(); l++)
                d_shaper.render(kernel::stream(in.data(), 1 + l),
                                d_beams[l].sent,
                                d_beams[l].gain,
                                from - d_beams[l].start,
                                d_position - d_beams[l].start,
                                kernel::stream(out.data(), l));
            if (begins)
                announce();
            if (d_position == d_end)
                end_slot();
            return static_cast<int>(d_position - from);
        });
    }

private:
    struct beam_plan {
        int sent = 0, consumed = 0; // payload samples
        float gain = 0;
        int packets = 0; // in what is sent
        int start = 0;   // samples after the burst's payload could begin
    };

    bool never_blocks() const { return d_options.realtime && d_options.bursts; }
    bool sends_packets() const { return !d_options.packet_tag.empty(); }

    // How long after the end of sensing a burst may still leave.
    double deadline_s() const
    {
        return d_timing.seconds(d_timing.guard()) - d_options.lead_s;
    }

    // What a burst could take from a beam's input.
    payload_packets::batch waiting(size_t beam, int available)
    {
        if (sends_packets())
            return d_packets.whole_packets(*this, beam, available);
        return { 0, static_cast<int>(std::min<int64_t>(available, d_timing.payload())) };
    }

    // Returns false to wait for payload.
    bool begin_slot(const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        const auto* amplitude = static_cast<const float*>(in[0]);
        slot_label label = d_labels.read(*this, 0, nitems_read(0));
        label.slot = label.slot.value_or(d_label.slot.value_or(-1) + 1);
        if (!label.slot_time)
            label.slot_time = d_timing.time_at(*label.slot * d_timing.length());
        if (!label.silence)
            label.silence = objection(amplitude);

        std::array<float, kernel::max_secondary_beams> preferred;
        if (!label.silence && d_offers.read(*this, amplitude, d_beams.size())) {
            const auto ready = beams_with_payload(available);
            if (!ready)
                return false;
            if (*ready && (open_beams(amplitude) & ~*ready)) {
                d_offers.choose(*ready, preferred.data());
                amplitude = open_beams(preferred.data()) ? preferred.data() : amplitude;
            }
        }

        for (size_t l = 0; l < d_beams.size(); l++) {
            const bool open = !label.silence && amplitude[l] > 0;
            const bool takes = open || d_options.drop_closed;
            if (d_waiter.should_wait(*this, 1 + l, available[1 + l], takes))
                return false;
            const auto taken =
                takes ? waiting(l, available[1 + l]) : payload_packets::batch{};
            d_beams[l] = open ? beam_plan{ taken.samples,
                                           taken.samples,
                                           amplitude[l],
                                           taken.packets }
                              : beam_plan{ 0, taken.samples };
        }
        d_alike = 0;
        if (!label.silence)
            label.silence = vet_payload(in);
        if (!label.silence)
            label.silence = vet_timing(label);
        if (label.silence)
            withhold();

        d_label = label;
        d_allowed = open_beams(amplitude);
        start_output();
        return true;
    }

    uint32_t open_beams(const float* amplitude) const
    {
        uint32_t mask = 0;
        for (size_t l = 0; l < d_beams.size(); l++)
            mask |= uint32_t{ amplitude[l] > 0 } << l;
        return mask;
    }

    // Their mask, or nothing while one of them is still awaited.
    std::optional<uint32_t> beams_with_payload(const gr_vector_int& available)
    {
        uint32_t mask = 0;
        for (size_t l = 0; l < d_beams.size(); l++) {
            if (d_waiter.should_wait(*this, 1 + l, available[1 + l], true))
                return std::nullopt;
            mask |= uint32_t{ waiting(l, available[1 + l]).samples > 0 } << l;
        }
        return mask;
    }

    std::optional<outcome> objection(const float* amplitude) const
    {
        const float* end = amplitude + d_beams.size();
        if (!std::all_of(
                amplitude, end, [](float a) { return a >= 0 && std::isfinite(a); }))
            return outcome::not_finite;
        if (*std::max_element(amplitude, end) == 0)
            return outcome::blocked;
        return d_armed ? std::nullopt : std::optional(outcome::disarmed);
    }

    std::optional<outcome> vet_payload(const gr_vector_const_void_star& in)
    {
        bool any = false, finite = true;
        for (size_t l = 0; l < d_beams.size(); l++) {
            beam_plan& beam = d_beams[l];
            kernel::payload_span& payload = d_payloads[l];
            payload = { kernel::stream(in.data(), 1 + l), 0, beam.sent };
            if (beam.sent == 0)
                continue;
            any = true;
            payload.power = kernel::total_energy(payload.samples, beam.sent) / beam.sent;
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

    std::optional<outcome> vet_timing(const slot_label& label)
    {
        if (!d_options.realtime)
            return std::nullopt;
        if (!label.sensed_at || !(host_seconds() - *label.sensed_at <= deadline_s()))
            return outcome::late;
        // One item must stay free, or the scheduler would stop calling this block.
        for (size_t l = 0; never_blocks() && l < d_beams.size(); l++) {
            const auto buffer = detail()->output(l);
            gr::thread::scoped_lock lock(*buffer->mutex());
            if (buffer->space_available() <= d_timing.burst())
                return outcome::backlog;
        }
        return std::nullopt;
    }

    // What was about to be sent waits for a later slot.
    void withhold()
    {
        for (beam_plan& beam : d_beams) {
            if (beam.sent && !d_options.drop_closed)
                beam.consumed = 0;
            beam.sent = beam.packets = 0;
        }
        d_alike = 0;
    }

    void start_output()
    {
        const uint64_t offset = nitems_written(0);
        d_position = d_options.bursts ? d_timing.burst_start() : 0;
        d_end = d_options.bursts ? d_position + (d_label.silence ? 0 : d_timing.burst())
                                 : d_timing.length();
        d_began_s = host_seconds();
        if (d_position == d_end)
            return;
        slot_label tags;
        tags.slot = d_label.slot;
        if (!d_options.bursts) // whole slots need not follow each other in time
            tags.slot_time = d_label.slot_time;
        d_labels.write(*this, 0, offset, tags);
        if (d_options.bursts) {
            const auto due = d_label.slot_time->plus(d_timing.seconds(d_position));
            add_item_tag(0, offset, d_tx_time, to_pmt(due));
            add_item_tag(0, offset, d_length_tag, pmt::from_long(d_timing.burst()));
        }
        const uint64_t payload_offset = offset + d_timing.payload_start() - d_position;
        for (size_t l = 0; sends_packets() && l < d_beams.size(); l++)
            d_packets.pass_tags(
                *this, l, d_beams[l].sent, payload_offset + d_beams[l].start);
    }

    void end_slot()
    {
        for (size_t l = 0; l < d_beams.size(); l++)
            consume(1 + l, d_beams[l].consumed);
        consume(0, 1);
    }

    // With the first samples, so that a burst which a stop cuts short is reported too.
    void announce()
    {
        long mask = 0;
        for (size_t l = 0; l < d_beams.size(); l++)
            mask |= long{ d_beams[l].sent > 0 } << l;
        const outcome result = d_label.silence.value_or(outcome::sent);
        d_counts[static_cast<int>(result)]++;
        if (!pmt::is_null(message_subscribers(d_report)))
            message_port_pub(d_report, report(result, mask));
        if (d_alike && !std::exchange(d_warned_of_alike, true))
            d_logger->warn("the beams' payloads are alike, so their amplitudes can add "
                           "up; such bursts are sent at a lower power");
    }

    pmt::pmt_t report(outcome result, long mask) const
    {
        pmt::pmt_t dict = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            dict = pmt::dict_add(dict, pmt::mp(key), value);
        };
        add("slot", pmt::from_long(*d_label.slot));
        add("slot_time", to_pmt(*d_label.slot_time));
        add("outcome", to_pmt(result));
        add("state", pmt::from_long(d_label.state.value_or(kernel::no_state)));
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

    const kernel::slot_timing d_timing;
    const gate_options d_options;
    const pmt::pmt_t d_report = pmt::mp("report"), d_tx_time = pmt::mp("tx_time"),
                     d_length_tag = pmt::mp(d_options.length_tag);
    const kernel::burst_shaper d_shaper;
    payload_waiter d_waiter;
    kernel::payload_leveller d_leveller;
    payload_packets d_packets;
    offer_taker d_offers;

    // The slot in progress, of which [d_position, d_end) is still to be written.
    slot_label d_label;
    std::vector<beam_plan> d_beams;
    std::vector<kernel::payload_span> d_payloads;
    std::vector<double> d_factors;
    long d_allowed = 0, d_alike = 0;
    double d_began_s = 0;
    int64_t d_position = 0, d_end = 0;

    bool d_warned_of_alike = false;
    label_io d_labels;
    failure_guard d_guard;
    std::atomic<bool> d_armed;
    std::vector<std::atomic<uint64_t>> d_counts;
};

} // namespace

beam_gate::sptr beam_gate::make(const kernel::slot_timing& timing,
                                size_t beams,
                                const gate_options& options)
{
    return gnuradio::make_block_sptr<beam_gate_impl>(timing, beams, options);
}

} // namespace gr::beamshare
