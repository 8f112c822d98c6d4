// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/coexistence_monitor.h>

#include "../kernel/require.h"
#include "block_support.h"
#include "truth_tag.h"

#include <gnuradio/beamshare/kernel/burst_meter.h>
#include <gnuradio/beamshare/kernel/primary_truth.h>

#include <algorithm>
#include <atomic>
#include <mutex>

namespace gr::beamshare {

namespace {

constexpr size_t state_inputs = 2; // true, then detected

class coexistence_monitor_impl final : public coexistence_monitor
{
public:
    coexistence_monitor_impl(const kernel::slot_timing& timing,
                             const kernel::tensor<kernel::cfloat, 2>& to_beams,
                             std::shared_ptr<kernel::scoreboard> judge,
                             const kernel::tensor<kernel::cfloat, 3>& rays)
        : block("coexistence_monitor",
                ports(state_inputs + to_beams.extent(1),
                      with_streams({ sizeof(int32_t), sizeof(int32_t) },
                                   to_beams.extent(1))),
                ports(0,
                      { sizeof(int32_t),
                        running_metrics * sizeof(float),
                        2 * sizeof(float) })),
          d_timing(timing),
          d_locations(rays.extent(0)),
          d_meter(timing, to_beams, rays)
    {
        set_scoreboard(std::move(judge));
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_scoreboard(std::shared_ptr<kernel::scoreboard> judge) override
    {
        require(judge && judge->model().secondary_beams() == d_meter.beams(),
                "the scoreboard must have the beams of to_beams");
        require(!d_locations || judge->model().locations() == d_locations,
                "the scoreboard must have the locations of the rays");
        std::lock_guard lock(d_mutex);
        d_judge.swap(judge);
        d_total = {};
    }

    kernel::score total() const override
    {
        std::lock_guard lock(d_mutex);
        return d_total;
    }

    uint64_t intrusions() const override { return d_intrusions; }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            if (d_meter.remaining() == size_t(d_timing.length()) &&
                !find_truth(available[0]))
                return 0;
            const size_t count = std::min<size_t>(
                d_meter.remaining(),
                *std::min_element(available.begin() + state_inputs, available.end()));
            get_tags_in_window(d_tags, state_inputs, 0, count, d_tx_time);
            require(d_tags.empty(),
                    "the monitor needs whole slots, but the gate emits bursts");
            d_meter.push(in.data() + state_inputs, 0, count);
            for (size_t port = state_inputs; port < in.size(); port++)
                consume(port, count);
            if (d_meter.remaining())
                return 0;

            // The states are consumed last, or their end would cut the last slot short.
            judge_slot(*static_cast<const int32_t*>(in[0]),
                       *static_cast<const int32_t*>(in[1]),
                       out);
            consume(0, d_spans.empty()); // a moved slot may start in the same item
            consume(1, 1);
            d_meter.begin();
            d_tick += d_timing.length();
            return 1;
        });
    }

private:
    // Returns false while the true-state item of the slot's time is not the first.
    bool find_truth(int available)
    {
        const auto label = d_labels.read(*this, state_inputs, nitems_read(state_inputs));
        if (label.slot_time)
            d_tick = d_timing.tick_at(*label.slot_time);
        d_spans.clear();
        get_tags_in_window(d_tags, 0, 0, 1, d_truth_key);
        if (d_tags.empty())
            return true;
        const int64_t behind = d_timing.slot_at(d_tick) - int64_t(nitems_read(0));
        if (behind > 0) {
            consume(0, std::min<int64_t>(behind, available));
            return false;
        }
        d_spans = truth_tag::from_pmt(d_tags[0].value);
        get_tags_in_window(d_tags, 0, 0, 1, d_parts_key);
        if (!d_tags.empty())
            truth_tag::add_parts(d_tags[0].value, d_spans);
        return true;
    }

    // The pads hold zeros, which harm nobody.
    kernel::burst_truth burst_truth() const
    {
        const int64_t length = d_timing.burst() - 2 * d_timing.pad();
        const int64_t begin = d_tick + d_timing.burst_start() + d_timing.pad();
        auto found = kernel::truth_under(d_spans, begin, begin + length);
        require(!found.states.empty(),
                "slot_time went back to before the true states at hand");
        return found;
    }

    void judge_slot(int32_t true_state, int32_t detected_state, gr_vector_void_star& out)
    {
        std::array<double, kernel::max_secondary_beams> power_mw;
        d_meter.finish(power_mw.data());
        d_intrusions += d_meter.intruded();

        kernel::burst_truth truth{ { { true_state, 1.0 } } };
        if (!d_spans.empty()) {
            const int64_t sensed = d_tick + d_timing.sensing() / 2;
            true_state = kernel::state_at(d_spans, std::max(sensed, d_spans[0].begin));
            truth = burst_truth();
        }
        const double* interference_mw = d_meter.coherent_interference();

        std::lock_guard lock(d_mutex);
        kernel::score slot = d_judge->judge_burst(
            true_state, detected_state, truth.states, power_mw.data(), interference_mw);
        // The model has no gains to the primary's own receiver, so any burst may harm it.
        slot.unsafe_slots |= truth.uplink && slot.beams;
        d_total += slot;
        if (out.size() > 0)
            *static_cast<int32_t*>(out[0]) =
                kernel::mask_of(power_mw.data(), d_meter.beams());
        if (out.size() > 1) {
            const double metrics[running_metrics] = {
                d_total.pmo(), d_total.pci(), d_total.unsafe(), d_total.throughput()
            };
            std::copy_n(metrics, running_metrics, static_cast<float*>(out[1]));
        }
        if (out.size() > 2) {
            const double own[] = { slot.unsafe(), slot.served };
            std::copy_n(own, 2, static_cast<float*>(out[2]));
        }
    }

    const pmt::pmt_t d_tx_time = pmt::mp("tx_time"), d_truth_key = truth_tag::key(),
                     d_parts_key = truth_tag::parts_key();
    const kernel::slot_timing d_timing;
    const size_t d_locations; // of the rays
    int64_t d_tick = 0;       // at which the slot in progress starts
    std::vector<kernel::primary_span>
        d_spans; // around it; empty without the source's tags
    label_io d_labels;
    kernel::burst_meter d_meter;
    std::vector<gr::tag_t> d_tags;
    failure_guard d_guard;
    std::atomic<uint64_t> d_intrusions{ 0 };

    mutable std::mutex d_mutex; // taken once a slot, for the two members below
    std::shared_ptr<kernel::scoreboard> d_judge;
    kernel::score d_total;
};

} // namespace

coexistence_monitor::sptr
coexistence_monitor::make(const kernel::slot_timing& timing,
                          const kernel::tensor<kernel::cfloat, 2>& to_beams,
                          std::shared_ptr<kernel::scoreboard> judge)
{
    return make(timing, to_beams, std::move(judge), {});
}

coexistence_monitor::sptr
coexistence_monitor::make(const kernel::slot_timing& timing,
                          const kernel::tensor<kernel::cfloat, 2>& to_beams,
                          std::shared_ptr<kernel::scoreboard> judge,
                          const kernel::tensor<kernel::cfloat, 3>& rays)
{
    return gnuradio::make_block_sptr<coexistence_monitor_impl>(
        timing, to_beams, std::move(judge), rays);
}

} // namespace gr::beamshare
