#include <gnuradio/beamshare/coexistence_monitor.h>

#include "../kernel/require.h"
#include "block_support.h"

#include <gnuradio/beamshare/kernel/burst_meter.h>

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
                             std::shared_ptr<kernel::scoreboard> judge)
        : block("coexistence_monitor",
                ports(state_inputs + to_beams.extent(1),
                      with_streams({ sizeof(int32_t), sizeof(int32_t) },
                                   to_beams.extent(1))),
                ports(0, { sizeof(int32_t), running_metrics * sizeof(float) })),
          d_meter(timing, to_beams)
    {
        set_scoreboard(std::move(judge));
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_scoreboard(std::shared_ptr<kernel::scoreboard> judge) override
    {
        require(judge && judge->model().secondary_beams() == d_meter.beams(),
                "the scoreboard must have the beams of to_beams");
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
            consume(0, 1);
            consume(1, 1);
            d_meter.begin();
            return 1;
        });
    }

private:
    void judge_slot(int32_t true_state, int32_t detected_state, gr_vector_void_star& out)
    {
        std::array<double, kernel::max_secondary_beams> power_mw;
        d_meter.finish(power_mw.data());
        d_intrusions += d_meter.intruded();

        std::lock_guard lock(d_mutex);
        d_total += d_judge->judge(true_state, detected_state, power_mw.data());
        if (out.size() > 0)
            *static_cast<int32_t*>(out[0]) =
                kernel::mask_of(power_mw.data(), d_meter.beams());
        if (out.size() > 1) {
            const double metrics[running_metrics] = {
                d_total.pmo(), d_total.pci(), d_total.unsafe(), d_total.throughput()
            };
            std::copy_n(metrics, running_metrics, static_cast<float*>(out[1]));
        }
    }

    const pmt::pmt_t d_tx_time = pmt::mp("tx_time");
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
    return gnuradio::make_block_sptr<coexistence_monitor_impl>(
        timing, to_beams, std::move(judge));
}

} // namespace gr::beamshare
