#include <gnuradio/beamshare/beam_energy.h>

#include "../kernel/require.h"
#include "../kernel/samples/stream_clock.h"
#include "block_support.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <utility>

namespace gr::beamshare {

namespace {

constexpr double same_frequency_hz = 1;
// Asks for input buffers of twice this many samples: fewer wake-ups at high rates, and
// 130 ms of slack at 1 MS/s.
constexpr uint64_t preferred_chunk = 65536;

outcome silence_for(kernel::clock_verdict verdict)
{
    switch (verdict) {
    case kernel::clock_verdict::no_clock:
        return outcome::no_clock;
    case kernel::clock_verdict::fast_primary:
        return outcome::fast_primary;
    default:
        return outcome::listening;
    }
}

class beam_energy_impl final : public beam_energy
{
public:
    beam_energy_impl(const kernel::slot_timing& timing,
                     const kernel::meter_options& meter,
                     const receiver_options& receiver)
        : block("beam_energy", streams(meter.weights.extent(1)), streams(0)),
          d_timing(timing),
          d_receiver(receiver),
          d_meter(meter),
          d_window(d_meter.window()),
          d_clock(timing),
          d_frequency(d_meter.antennas(), receiver.calibrated_hz)
    {
        require(int64_t(meter.samples * meter.subcarriers) == timing.sensing(),
                "the sensing window must be samples x subcarriers long");
        require(d_window <= timing.burst_start(),
                "the receive correction needs a guard of at least ",
                d_window - timing.sensing(),
                " samples");
        require(receiver.settle_s >= 0 && receiver.settle_s <= 3600,
                "settle_s must be from 0 to 3600");
        d_report.status = "The slots follow epoch_s, unchecked.";
        if (receiver.follow_clock)
            d_report = d_slots.emplace(timing, d_meter.antennas(), d_window).report();
        set_output_signature(ports(1,
                                   { d_meter.beams() * sizeof(float),
                                     d_meter.covariance_size() * sizeof(gr_complex) }));
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(1, preferred_chunk);
        set_min_buffers(*this, min_slot_items);
    }

    void mark_stale() override { d_stale = true; }
    uint64_t discontinuities() const override { return d_discontinuities; }
    uint64_t skipped_slots() const override { return d_skipped; }

    kernel::clock_report clock() const override
    {
        std::lock_guard lock(d_report_mutex);
        return d_report;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            const int count = *std::min_element(available.begin(), available.end());
            return sense(in.data(), count, out, room);
        });
    }

private:
    struct port_tag {
        size_t port;
        gr::tag_t tag;
    };

    int sense(const void* const* in, int count, gr_vector_void_star& out, int room)
    {
        const double now = host_seconds();
        const uint64_t first = nitems_read(0), last = first + count;
        collect_tags(first, last);
        auto next_tag = d_tags.begin();
        uint64_t at = first;
        int produced = 0;

        // Tags may be applied twice, when a call ends between them and their sample.
        while (at < last && produced < room) {
            for (; next_tag != d_tags.end() && next_tag->tag.offset <= at; ++next_tag)
                apply(*next_tag);
            uint64_t end = next_tag == d_tags.end() ? last : next_tag->tag.offset;
            if (d_receiver.require_time && !d_clock.anchored()) {
                at = end;
                continue;
            }
            d_clock.saw(end, now);

            const uint64_t from = at;
            const int64_t tick = d_clock.tick(at);
            if (d_slots)
                end = std::min<uint64_t>(end, at + d_slots->advance_to(tick));
            const int64_t slot = d_slots ? d_slots->slot() : d_timing.slot_at(tick);
            const int64_t start = d_slots ? d_slots->start() : slot * d_timing.length();
            const int64_t position = tick - start;
            if (d_open &&
                (slot != *d_label.slot || position < 0 || position >= d_window)) {
                emit(out, produced++); // a jump carried us out of the window
            } else if (position < 0) {
                at += std::min<uint64_t>(end - at, -position);
            } else if (position >= d_window || (!d_open && !may_open(slot, position))) {
                at += std::min<uint64_t>(end - at, d_timing.length() - position);
            } else {
                if (!d_open)
                    open(slot, start, position);
                const auto length = std::min<uint64_t>(end - at, d_window - position);
                if (!d_label.silence)
                    d_meter.push(in, at - first, length);
                at += length;
                if (position + int64_t(length) == d_window)
                    emit(out, produced++);
            }
            if (d_slots) {
                d_slots->hear(in, from - first, at - from);
                if (produced)
                    break; // the decision leaves before the clock's review
            }
        }
        consume_each(at - first);
        return produced;
    }

    void collect_tags(uint64_t first, uint64_t last)
    {
        d_tags.clear();
        for (size_t port = 0; port < d_meter.antennas(); port++) {
            get_tags_in_range(d_port_tags, port, first, last);
            for (const auto& tag : d_port_tags)
                if (tag.key == d_rx_freq ||
                    (port == 0 && (tag.key == d_rx_time || tag.key == d_rx_rate)))
                    d_tags.push_back({ port, tag });
        }
        // At one offset, the time comes first: settling is counted in its ticks.
        std::sort(
            d_tags.begin(), d_tags.end(), [&](const port_tag& a, const port_tag& b) {
                return std::pair(a.tag.offset, a.tag.key != d_rx_time) <
                       std::pair(b.tag.offset, b.tag.key != d_rx_time);
            });
    }

    void apply(const port_tag& found)
    {
        const gr::tag_t& tag = found.tag;
        if (tag.key == d_rx_time)
            re_anchor(tag.offset, time_from_pmt(tag.value));
        else if (tag.key == d_rx_rate)
            d_clock.set_rate(pmt::to_double(tag.value));
        else if (tag.key == d_rx_freq)
            note_frequency(found.port, tag.offset, pmt::to_double(tag.value));
    }

    void re_anchor(uint64_t offset, const kernel::device_time& time)
    {
        const bool was_running = d_clock.anchored() || d_label.slot;
        const int64_t jump = d_clock.anchor(offset, time);
        if (jump == 0 || !was_running)
            return;
        d_discontinuities++;
        d_jumped = true;
        void_window(outcome::gap);
        if (jump < 0 && d_settled_tick)
            *d_settled_tick += jump;
    }

    void note_frequency(size_t port, uint64_t offset, double hertz)
    {
        const double before = std::exchange(d_frequency[port], hertz);
        if (before == 0 || std::abs(hertz - before) <= same_frequency_hz)
            return;
        d_settled_tick = d_clock.tick(offset) +
                         std::llround(d_receiver.settle_s * d_timing.sample_rate());
        void_window(outcome::retune);
        if (d_receiver.calibrated_hz != 0)
            mark_stale();
    }

    // A stream may start anywhere in a slot, and no slot is decided twice.
    bool may_open(int64_t slot, int64_t position) const
    {
        return d_label.slot ? slot != *d_label.slot : position == 0;
    }

    void open(int64_t slot, int64_t start, int64_t position)
    {
        // The slot clock may skip a number too, when it moves the slots.
        if (std::exchange(d_jumped, false) && d_label.slot && slot > *d_label.slot)
            d_skipped += slot - *d_label.slot - 1;
        d_start = start;
        d_verdict = d_slots ? d_slots->verdict() : kernel::clock_verdict::send;
        d_label = {};
        d_label.slot = slot;
        d_label.slot_time = d_clock.time_of(start);
        d_open = true;
        d_meter.begin();
        if (position > 0)
            void_window(outcome::gap);
        if (d_settled_tick && start < *d_settled_tick)
            void_window(outcome::retune);
    }

    void void_window(outcome reason)
    {
        if (d_open && !d_label.silence)
            d_label.silence = reason;
    }

    void emit(gr_vector_void_star& out, int index)
    {
        const size_t beams = d_meter.beams(), size = d_meter.covariance_size();
        float* energy = static_cast<float*>(out[0]) + index * beams;
        auto* covariance =
            out.size() > 1 ? static_cast<gr_complex*>(out[1]) + index * size : nullptr;

        if (d_stale)
            void_window(outcome::stale_calibration);
        if (!d_label.silence && !d_meter.finish(energy, covariance))
            void_window(outcome::not_finite);
        if (d_meter.clipped())
            void_window(outcome::clipping);
        if (d_verdict != kernel::clock_verdict::send)
            void_window(silence_for(d_verdict));
        if (d_label.silence) {
            std::fill_n(energy, beams, NAN);
            std::fill_n(covariance, covariance ? size : 0, gr_complex(NAN, NAN));
        }
        d_label.sensed_at = d_clock.host_time_of(d_start + d_timing.sensing());
        d_labels.write(*this, 0, nitems_written(0) + index, d_label);
        d_open = false;
        if (d_slots) {
            kernel::clock_report report = d_slots->report();
            std::lock_guard lock(d_report_mutex);
            d_report = std::move(report);
        }
    }

    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_rx_rate = pmt::mp("rx_rate"),
                     d_rx_freq = pmt::mp("rx_freq");
    const kernel::slot_timing d_timing;
    const receiver_options d_receiver;
    kernel::energy_meter d_meter;
    const int64_t d_window;
    kernel::stream_clock d_clock;
    std::vector<double> d_frequency; // per port; 0 until known
    std::optional<int64_t> d_settled_tick;
    slot_label d_label;  // of the open window, or else of the last one
    int64_t d_start = 0; // its first tick
    kernel::clock_verdict d_verdict = kernel::clock_verdict::send;
    bool d_open = false, d_jumped = false;

    std::optional<kernel::slot_clock> d_slots; // with follow_clock
    mutable std::mutex d_report_mutex;
    kernel::clock_report d_report;

    std::vector<gr::tag_t> d_port_tags;
    std::vector<port_tag> d_tags;
    label_io d_labels;
    failure_guard d_guard;
    std::atomic<bool> d_stale{ false };
    std::atomic<uint64_t> d_discontinuities{ 0 }, d_skipped{ 0 };
};

} // namespace

beam_energy::sptr beam_energy::make(const kernel::slot_timing& timing,
                                    const kernel::meter_options& meter,
                                    const receiver_options& receiver)
{
    return gnuradio::make_block_sptr<beam_energy_impl>(timing, meter, receiver);
}

} // namespace gr::beamshare
