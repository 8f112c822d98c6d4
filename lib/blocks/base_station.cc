// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/base_station.h>

#include "../kernel/require.h"
#include "../stages/detection_stage.h"
#include "../stages/forming_stage.h"
#include "../stages/selection_stage.h"
#include "gate_ports.h"
#include "radio_ports.h"
#include "receive_ports.h"

#include <gnuradio/buffer.h>

#include <algorithm>

namespace gr::beamshare {

namespace {

// The beams' samples pass from the gate to the antennas in pieces that fit the L1 cache.
constexpr int64_t piece_samples = 512;

// With a radio, the scheduler gets its turn at least this often, to stop the block.
constexpr double longest_wait_s = 0.05;
// While a burst is further ahead than this, its packets take turns with received ones.
// Otherwise a long burst, which fills the radio's buffer, would let the receiver
// overflow.
constexpr double ample_slack_s = 2e-3;
// A station that has fallen further behind than this, and than a slot, skips samples.
constexpr double longest_lag_s = 0.1;

// After the antennas.
enum slot_output { state_output, mask_output, energy_output, covariance_output };

class base_station_impl final : public base_station
{
public:
    base_station_impl(const kernel::slot_timing& timing,
                      const kernel::meter_options& meter,
                      const receiver_options& receiver,
                      const kernel::sensing_model& model,
                      const kernel::detector_options& detector,
                      const adaptation_options& adaptation,
                      std::shared_ptr<const kernel::access_policy> policy,
                      double risk,
                      const gate_options& gate,
                      const kernel::weighter_options& weighter,
                      std::shared_ptr<radio_streams> radio)
        : block("base_station", streams(0), streams(0)),
          d_sensing(timing, meter, receiver),
          d_detection(model, detector, adaptation),
          d_selection(std::move(policy), risk),
          d_gate(timing, d_selection.beams(), gate),
          d_forming(weighter),
          d_inputs(radio ? 0 : d_sensing.antennas()),
          d_outputs(radio ? 0 : d_forming.antennas()),
          d_receive_ports(*this, d_sensing),
          d_gate_ports(*this, d_guard, d_gate, { d_inputs, d_outputs, 1 }),
          d_energy(d_sensing.beams()),
          d_posterior(d_detection.posterior_size()),
          d_amplitude(d_gate.beams()),
          d_covariance(d_sensing.covariance_size()),
          d_piece({ d_gate.beams(), piece_samples }),
          d_beams(d_gate.beams()),
          d_antennas(d_forming.antennas())
    {
        require(d_detection.beams() == d_sensing.beams() &&
                    (!d_detection.needs_covariance() ||
                     d_detection.covariance_size() == d_sensing.covariance_size()),
                "the meter does not measure what the detector needs");
        require(d_selection.posterior_size() == d_detection.posterior_size(),
                "the policy must have the detector's states");
        require(d_forming.beams() == d_gate.beams(),
                "the weights must have the policy's beams");
        for (size_t l = 0; l < d_gate.beams(); l++)
            d_scratch.push_back(&d_piece(l, 0));
        if (radio) {
            require(d_gate.never_blocks(), "a radio needs bursts in real time");
            require(radio->antennas() == d_sensing.antennas() &&
                        radio->antennas() == d_forming.antennas(),
                    "the radio has ",
                    radio->antennas(),
                    " antennas, and the station ",
                    d_forming.antennas());
            d_radio_ports.emplace(std::move(radio), d_sensing);
            message_port_register_out(d_events);
        }

        set_input_signature(streams(d_inputs + d_gate.beams()));
        set_output_signature(
            ports(d_outputs,
                  with_streams({},
                               d_outputs,
                               { sizeof(int32_t),
                                 sizeof(int32_t),
                                 d_energy.size() * sizeof(float),
                                 d_covariance.size() * sizeof(gr_complex) })));
        for (int port = d_outputs; port < output_signature()->max_streams(); port++)
            set_min_output_buffer(port, min_slot_items);
        set_tag_propagation_policy(TPP_DONT);
        // The scheduler sizes input buffers as twice the inverse of this.
        set_relative_rate(
            1, std::max(d_gate_ports.input_chunk(), receive_ports::preferred_chunk));
        d_guard.add_setting_port(*this, "power_dbm", [this](const pmt::pmt_t& value) {
            d_selection.set_power_dbm(value);
        });
    }

    void mark_stale() override { d_sensing.mark_stale(); }
    uint64_t discontinuities() const override { return d_sensing.discontinuities(); }
    uint64_t skipped_slots() const override { return d_sensing.skipped_slots(); }
    kernel::clock_report clock() const override { return d_sensing.clock(); }

    void set_policy(std::shared_ptr<const kernel::access_policy> policy,
                    double risk,
                    long revision) override
    {
        d_selection.set_policy(std::move(policy), risk, revision);
    }

    void set_model(const kernel::sensing_model& model,
                   const kernel::detector_options& options,
                   long revision) override
    {
        d_detection.set_model(model, options, revision);
    }

    void set_prefer_waiting(bool prefer) override
    {
        d_selection.set_prefer_waiting(prefer);
    }
    void set_armed(bool armed) override { d_gate.set_armed(armed); }
    bool armed() const override { return d_gate.armed(); }
    std::map<std::string, uint64_t> counts() const override { return d_gate.counts(); }
    uint64_t limited_samples() const override { return d_forming.limited_samples(); }
    uint64_t blanked_samples() const override { return d_forming.blanked_samples(); }

    bool start() override
    {
        d_guard.run(*this, [&] {
            d_detection.start();
            if (d_radio_ports) {
                radio().start(d_gate.timing(), [this](const pmt::pmt_t& event) {
                    message_port_pub(d_events, event);
                });
                d_on_air = true;
            }
            return 0;
        });
        return true;
    }

    bool stop() override
    {
        if (std::exchange(d_on_air, false))
            d_guard.finish(*this, [&] { radio().stop(); });
        d_guard.finish(*this, [&] { d_detection.stop(); });
        return true;
    }

    // A slot that has been sensed is completed even if the receive streams have ended.
    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (!d_decided && !d_gate.remaining())
            std::fill_n(required.begin(), d_inputs, 1);
        d_gate_ports.forecast(required);
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            d_gate_ports.look_at(available, in);
            if (d_radio_ports)
                work_on_radio(available, out);
            else
                work_on_streams(available, in, out);
            if (d_gate.options().realtime)
                stay_clear_of_readers();
            return WORK_CALLED_PRODUCE;
        });
    }

private:
    radio_streams& radio() { return d_radio_ports->radio(); }

    void work_on_streams(gr_vector_int& available,
                         gr_vector_const_void_star& in,
                         gr_vector_void_star& out)
    {
        if (!d_decided && !d_gate.remaining()) {
            d_receive_ports.offer(available, in);
            sense(out);
            d_receive_ports.consume();
            if (d_sensed)
                decide(out);
            else
                d_gate.look_ahead(d_gate_ports);
        }
        if (d_gate.remaining() || begin_slot()) {
            transmit(out);
            d_gate_ports.finish_piece();
        }
    }

    // One whole slot. Each return to the scheduler would wake the payloads' sources.
    void work_on_radio(gr_vector_int& available, gr_vector_void_star& out)
    {
        radio().check_tuning();
        d_gate.look_ahead(d_gate_ports);
        const double until_s = host_seconds() + longest_wait_s;
        while (!d_sensed) {
            if (d_radio_ports->offer(longest_wait_s))
                sense(out);
            if (!d_sensed && (host_seconds() > until_s || !empty_handled_p()))
                return; // a message such as `arm` is due before the next burst
        }
        const double lag_s = host_seconds() - *d_sensed->sensed_at;
        decide(out);
        d_gate_ports.count_again(available);
        begin_slot();
        send_burst(out);
        d_gate_ports.finish_piece();
        const kernel::slot_timing& timing = d_gate.timing();
        if (lag_s > std::max(longest_lag_s, timing.seconds(timing.length())))
            radio().discard(lag_s);
    }

    // After a call without output, the scheduler waits until no reader of an output is
    // in its work(). A sink that the radio holds up would so stop the sensing. A reader
    // with items left is awake anyway, so it costs nothing to claim some output.
    void stay_clear_of_readers()
    {
        gr::block_detail& scheduled = *detail();
        for (int port = 0; port < scheduled.noutputs() && !scheduled.d_produce_or;
             port++) {
            const auto buffer = scheduled.output(port);
            gr::thread::scoped_lock lock(*buffer->mutex());
            scheduled.d_produce_or =
                buffer->space_available() < int(buffer->bufsize()) - 1;
        }
    }

    void sense(const gr_vector_void_star& out)
    {
        const bool wants_covariance =
            d_detection.needs_covariance() || out.size() > d_outputs + covariance_output;
        d_sensed = d_sensing.sense(d_energy.data(),
                                   wants_covariance ? d_covariance.data() : nullptr);
    }

    // Once a call at most, since the scheduler leaves room for one item in every output.
    void decide(gr_vector_void_star& out)
    {
        d_decided = std::exchange(d_sensed, std::nullopt);
        slot_label& label = *d_decided;
        if (const size_t port = d_outputs + energy_output; port < out.size())
            d_labels.write(*this, port, nitems_written(port), label);
        d_detection.detect(
            label, d_energy.data(), d_covariance.data(), d_posterior.data());
        d_choice = d_selection.select(
            label, d_detection.revision(), d_posterior.data(), d_amplitude.data());

        put(out, state_output, &*label.state, 1);
        put(out, mask_output, &d_choice.mask, 1);
        put(out, energy_output, d_energy.data(), d_energy.size());
        put(out, covariance_output, d_covariance.data(), d_covariance.size());
    }

    template <class Element>
    void
    put(gr_vector_void_star& out, slot_output which, const Element* from, size_t size)
    {
        if (auto* to = item<Element>(out, d_outputs + which)) {
            std::copy_n(from, size, to);
            produce(d_outputs + which, 1);
        }
    }

    bool begin_slot()
    {
        if (!d_decided || !d_gate_ports.begin_slot(
                              *d_decided, d_amplitude.data(), d_choice.offer.get()))
            return false;
        d_decided.reset();
        return true;
    }

    // The room that the scheduler offers is the least of all outputs, so it counts slots.
    void transmit(gr_vector_void_star& out)
    {
        int64_t count = std::min(d_gate.remaining(), d_gate_ports.room());
        if (is_set_max_noutput_items())
            count = std::min<int64_t>(count, max_noutput_items());
        form(out.data(), count);
        for (size_t m = 0; m < d_outputs; m++)
            produce(m, count);
    }

    void send_burst(const gr_vector_void_star& out)
    {
        if (d_gate.remaining())
            radio().begin_burst(d_gate.next_time(), d_gate.remaining());
        while (d_gate.remaining()) {
            const auto count = std::min<int64_t>(d_gate.remaining(), radio().send_size());
            form(d_radio_ports->outgoing(), count);
            radio().send(d_radio_ports->outgoing(), count);
            while (d_gate.remaining() && !d_sensed && radio().slack_s() > ample_slack_s &&
                   d_radio_ports->offer(0))
                sense(out);
        }
    }

    void form(void* const* out, int64_t count)
    {
        for (int64_t done = 0; done < count; done += piece_samples) {
            const int64_t length = std::min(piece_samples, count - done);
            for (size_t m = 0; m < d_antennas.size(); m++)
                d_antennas[m] = static_cast<gr_complex*>(out[m]) + done;
            d_gate.render(d_gate_ports, length, d_scratch.data(), d_beams.data());
            d_forming.form(d_beams.data(), d_antennas.data(), length);
        }
    }

    failure_guard d_guard;
    sensing_stage d_sensing;
    detection_stage d_detection;
    selection_stage d_selection;
    gate_stage d_gate;
    forming_stage d_forming;
    const size_t d_inputs, d_outputs; // antenna streams
    receive_ports d_receive_ports;
    gate_ports d_gate_ports;
    std::optional<radio_ports> d_radio_ports;
    bool d_on_air = false;
    const pmt::pmt_t d_events = pmt::mp("async_msgs");
    label_io d_labels;

    // A slot is sensed, then decided, and then begun by the gate.
    std::optional<slot_label> d_sensed, d_decided;
    selection_stage::choice d_choice;
    std::vector<float> d_energy, d_posterior, d_amplitude;
    std::vector<gr_complex> d_covariance;

    kernel::tensor<gr_complex, 2> d_piece;
    std::vector<kernel::scaled_stream> d_beams;
    std::vector<void*> d_scratch, d_antennas;
};

} // namespace

base_station::sptr base_station::make(const kernel::slot_timing& timing,
                                      const kernel::meter_options& meter,
                                      const receiver_options& receiver,
                                      const kernel::sensing_model& model,
                                      const kernel::detector_options& detector,
                                      const adaptation_options& adaptation,
                                      std::shared_ptr<const kernel::access_policy> policy,
                                      double risk,
                                      const gate_options& gate,
                                      const kernel::weighter_options& weighter,
                                      std::shared_ptr<radio_streams> radio)
{
    return gnuradio::make_block_sptr<base_station_impl>(timing,
                                                        meter,
                                                        receiver,
                                                        model,
                                                        detector,
                                                        adaptation,
                                                        std::move(policy),
                                                        risk,
                                                        gate,
                                                        weighter,
                                                        std::move(radio));
}

} // namespace gr::beamshare
