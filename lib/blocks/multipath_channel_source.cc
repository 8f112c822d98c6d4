// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/multipath_channel_source.h>

#include "../kernel/require.h"
#include "../kernel/samples/sample_math.h"
#include "block_support.h"
#include "truth_tag.h"

#include <boost/thread/thread.hpp>

#include <algorithm>

namespace gr::beamshare {

namespace {

constexpr int64_t made_guard = 64; // samples past the window, for a receive correction

class multipath_channel_source_impl final : public multipath_channel_source
{
public:
    multipath_channel_source_impl(const kernel::slot_timing& timing,
                                  const kernel::channel_options& channel,
                                  const kernel::activity_options& activity,
                                  const source_options& options)
        : block("multipath_channel_source", streams(0), streams(0)),
          d_timing(timing),
          d_options(options),
          d_channel(channel, timing.length()),
          d_timeline(activity, options.schedule, timing.length()),
          d_antennas(d_channel.antennas())
    {
        require(activity.beams == d_channel.primary_beams(),
                "the activity and the channel must have the same number of beams");
        require(options.slots_per_second >= 0, "slots_per_second must not be negative");
        set_output_signature(
            ports(d_antennas, with_streams({}, d_antennas, { sizeof(int32_t) })));
        // The scheduler offers all ports the room of the smallest.
        set_min_buffers(*this, 65536);
    }

    int general_work(int room,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&]() -> int {
            if (d_options.slots && d_slot == d_options.slots)
                return WORK_DONE;
            if (d_position == 0)
                begin_slot(out);
            const int64_t count = std::min<int64_t>(room, d_timing.length() - d_position);
            const int64_t made_end = d_options.sensing_only
                                         ? d_timing.sensing() + made_guard
                                         : d_timing.length();
            const int64_t made = std::clamp<int64_t>(made_end - d_position, 0, count);
            render(made, out);
            for (size_t m = 0; m < d_antennas; m++) {
                std::fill_n(
                    kernel::stream(out.data(), m) + made, count - made, gr_complex{});
                produce(m, count);
            }
            d_position = (d_position + count) % d_timing.length();
            d_slot += d_position == 0;
            return WORK_CALLED_PRODUCE;
        });
    }

private:
    int64_t tick() const { return d_slot * d_timing.length() + d_position; }

    void render(int64_t count, gr_vector_void_star& out)
    {
        for (int64_t done = 0; done < count;) {
            const int64_t from = tick() + done;
            const kernel::primary_span span = d_timeline.at(from);
            const int64_t length = std::min(count - done, span.end - from);
            d_channel.render_at(span, from, out.data(), done, length);
            done += length;
        }
    }

    void begin_slot(gr_vector_void_star& out)
    {
        pace();
        for (size_t m = 0; d_slot == 0 && m < d_antennas; m++) {
            add_item_tag(m, 0, pmt::mp("rx_time"), to_pmt(d_timing.time_at(0)));
            add_item_tag(
                m, 0, pmt::mp("rx_rate"), pmt::from_double(d_timing.sample_rate()));
        }
        if (out.size() > d_antennas)
            tell_truth(static_cast<int32_t*>(out[d_antennas]));
    }

    void tell_truth(int32_t* state)
    {
        const auto spans = d_timeline.ahead(
            tick(), tick() + truth_tag::covered_slots * d_timing.length());
        *state = kernel::state_at(spans, tick() + d_timing.sensing() / 2);
        slot_label label;
        label.slot = d_slot;
        d_labels.write(*this, d_antennas, d_slot, label);
        add_item_tag(d_antennas, d_slot, d_truth_key, truth_tag::to_pmt(spans));
        if (spans[0].parts)
            add_item_tag(d_antennas, d_slot, d_parts_key, truth_tag::parts_to_pmt(spans));
        produce(d_antennas, 1);
    }

    // Boost's sleep, unlike the standard one, ends when the flowgraph is stopped.
    void pace()
    {
        if (d_options.slots_per_second == 0)
            return;
        const double now = host_seconds();
        if (d_due_s > now)
            boost::this_thread::sleep(boost::posix_time::microseconds(
                static_cast<int64_t>((d_due_s - now) * 1e6)));
        d_due_s = std::max(d_due_s, now) + 1 / d_options.slots_per_second;
    }

    const kernel::slot_timing d_timing;
    const source_options d_options;
    kernel::primary_channel d_channel;
    kernel::primary_timeline d_timeline;
    const pmt::pmt_t d_truth_key = truth_tag::key(), d_parts_key = truth_tag::parts_key();
    label_io d_labels;
    const size_t d_antennas;
    uint64_t d_slot = 0;
    int64_t d_position = 0;
    double d_due_s = 0;
    failure_guard d_guard;
};

} // namespace

multipath_channel_source::sptr
multipath_channel_source::make(const kernel::slot_timing& timing,
                               const kernel::channel_options& channel,
                               const kernel::activity_options& activity,
                               const source_options& options)
{
    return gnuradio::make_block_sptr<multipath_channel_source_impl>(
        timing, channel, activity, options);
}

} // namespace gr::beamshare
