// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/nr_sync.h>

#include "../kernel/nr/frame_clock.h"
#include "../kernel/samples/sample_math.h"
#include "../kernel/samples/stream_clock.h"
#include "block_support.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

namespace gr::beamshare {

namespace {

kernel::slot_timing whole_slots(double sample_rate, double spacing_hz)
{
    const kernel::nr::numerology grid(spacing_hz, sample_rate);
    return { sample_rate, std::llround(grid.slot_length()), 0, 0, 0 };
}

pmt::pmt_t dict_of(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries,
                   pmt::pmt_t dict = pmt::make_dict())
{
    for (const auto& [key, value] : entries)
        dict = pmt::dict_add(dict, pmt::mp(key), value);
    return dict;
}

pmt::pmt_t to_message(const kernel::clock_report& report)
{
    const pmt::pmt_t always = dict_of({ { "locked", pmt::from_bool(report.locked) },
                                        { "status", pmt::mp(report.status) } });
    if (!report.cell)
        return always;
    const kernel::nr::cell_report& cell = *report.cell;
    return dict_of({ { "cell_id", pmt::from_long(cell.cell_id) },
                     { "frequency_error_hz", pmt::from_double(cell.frequency_error_hz) },
                     { "drift_ppm", pmt::from_double(report.drift_ppm) },
                     { "snr_db", pmt::from_double(cell.snr_db) },
                     { "ssb_period_ms", pmt::from_double(cell.ssb_period_ms) },
                     { "ssb_indices",
                       pmt::init_s32vector(cell.ssb_indices.size(), cell.ssb_indices) } },
                   always);
}

class nr_sync_impl final : public nr_sync
{
public:
    nr_sync_impl(double sample_rate,
                 size_t antennas,
                 const kernel::nr::frame_options& options)
        : sync_block("nr_sync",
                     streams(antennas),
                     gr::io_signature::make(0, antennas, sizeof(gr_complex))),
          d_timing(whole_slots(sample_rate, options.spacing_hz)),
          d_ticks(d_timing),
          d_frame(d_timing, options, antennas),
          d_report(d_frame.report())
    {
        set_tag_propagation_policy(TPP_DONT); // one-to-one needs every output connected
        message_port_register_out(d_cell_port);
    }

    kernel::clock_report clock() const override
    {
        std::lock_guard lock(d_report_mutex);
        return d_report;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            const uint64_t first = nitems_read(0);
            get_tags_in_window(d_tags, 0, 0, count);
            std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
            uint64_t at = first;
            for (const gr::tag_t& tag : d_tags) {
                follow(in, at, tag.offset, !out.empty());
                at = tag.offset;
                if (tag.key == d_rx_time)
                    d_ticks.anchor(at, time_from_pmt(tag.value));
                else if (tag.key == d_rx_rate)
                    d_ticks.set_rate(pmt::to_double(tag.value));
            }
            follow(in, at, first + count, !out.empty());

            for (size_t m = 0; m < out.size(); m++) {
                std::copy_n(
                    kernel::stream(in.data(), m), count, kernel::stream(out.data(), m));
                get_tags_in_window(d_tags, m, 0, count);
                for (const gr::tag_t& tag : d_tags)
                    add_item_tag(m, tag);
            }
            return count;
        });
    }

private:
    // Hears the items [at, end), among which the time does not jump.
    void follow(const gr_vector_const_void_star& in, uint64_t at, uint64_t end, bool tags)
    {
        while (at < end) {
            const int64_t tick = d_ticks.tick(at);
            const int64_t count = std::min<int64_t>(end - at, d_frame.advance_to(tick));
            if (std::exchange(d_slot, d_frame.slot()) != d_frame.slot())
                publish();
            const int64_t ahead = d_frame.cell_slot_start() - tick;
            if (tags && d_frame.locked() && ahead >= 0 && ahead < count)
                add_item_tag(0, at + ahead, d_slot_key, slot_tag());
            d_frame.hear(in.data(), at - nitems_read(0), count);
            at += count;
        }
    }

    pmt::pmt_t slot_tag() const
    {
        const auto verdict = d_frame.verdict();
        const char* kind = verdict == kernel::clock_verdict::ssb      ? "ssb"
                           : verdict == kernel::clock_verdict::uplink ? "uplink"
                                                                      : "downlink";
        return dict_of({ { "slot", pmt::from_long(d_frame.slot_in_half_frame()) },
                         { "kind", pmt::mp(kind) } });
    }

    void publish()
    {
        kernel::clock_report report = d_frame.report();
        const uint64_t updates = d_frame.tracker().updates();
        const bool measured = std::exchange(d_updates, updates) != updates;
        if ((measured && report.locked) || report.status != d_report.status)
            message_port_pub(d_cell_port, to_message(report));
        std::lock_guard lock(d_report_mutex);
        d_report = std::move(report);
    }

    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_rx_rate = pmt::mp("rx_rate"),
                     d_slot_key = pmt::mp("nr_slot"), d_cell_port = pmt::mp("cell");
    const kernel::slot_timing d_timing;
    kernel::stream_clock d_ticks;
    kernel::nr::frame_clock d_frame;
    int64_t d_slot = 0;
    uint64_t d_updates = 0;
    mutable std::mutex d_report_mutex;
    kernel::clock_report d_report;
    std::vector<gr::tag_t> d_tags;
    failure_guard d_guard;
};

} // namespace

nr_sync::sptr nr_sync::make(double sample_rate,
                            size_t antennas,
                            const kernel::nr::frame_options& options)
{
    return gnuradio::make_block_sptr<nr_sync_impl>(sample_rate, antennas, options);
}

} // namespace gr::beamshare
