#include <gnuradio/beamshare/beam_selector.h>

#include "../kernel/require.h"
#include "block_support.h"

#include <gnuradio/beamshare/kernel/beam_chooser.h>

#include <cmath>

namespace gr::beamshare {

namespace {

using kernel::access_policy;
using kernel::beam_chooser;

class beam_selector_impl final : public beam_selector
{
public:
    beam_selector_impl(std::shared_ptr<const access_policy> policy, double risk)
        : sync_block("beam_selector", streams(0), streams(0)),
          d_chooser(std::make_shared<beam_chooser>(policy, risk)),
          d_states(policy->model().states()),
          d_beams(policy->model().secondary_beams())
    {
        set_input_signature(ports(1, { d_states * sizeof(float) }));
        set_output_signature(ports(1, { d_beams * sizeof(float), sizeof(int32_t) }));
        set_tag_propagation_policy(TPP_DONT);
        d_guard.add_setting_port(*this, "power_dbm", [this](const pmt::pmt_t& value) {
            require(pmt::is_number(value), "power_dbm must be a number, not ", value);
            const auto current = std::atomic_load(&d_chooser);
            const double power_mw = std::pow(10.0, pmt::to_double(value) / 10);
            set_policy(
                std::make_shared<access_policy>(current->policy().with_power(power_mw)),
                current->risk());
        });
    }

    void set_policy(std::shared_ptr<const access_policy> policy, double risk) override
    {
        auto chooser = std::make_shared<beam_chooser>(policy, risk);
        require(policy->model().states() == d_states &&
                    policy->model().secondary_beams() == d_beams,
                "the numbers of beams cannot change once the block exists");
        std::atomic_store(&d_chooser, std::move(chooser));
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            const auto chooser = std::atomic_load(&d_chooser);
            for (int i = 0; i < count; i++)
                select(*chooser, static_cast<const float*>(in[0]), out, i);
            return count;
        });
    }

private:
    void select(beam_chooser& chooser,
                const float* posteriors,
                gr_vector_void_star& out,
                size_t index)
    {
        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        std::array<double, kernel::max_secondary_beams> power_mw{};
        const uint32_t mask =
            label.silence
                ? 0
                : chooser.choose(posteriors + index * d_states, power_mw.data());
        if (mask == 0 && !label.silence)
            label.silence = outcome::blocked;

        float* amplitude = static_cast<float*>(out[0]) + index * d_beams;
        for (size_t l = 0; l < d_beams; l++)
            amplitude[l] = std::sqrt(power_mw[l]);
        if (out.size() > 1)
            static_cast<int32_t*>(out[1])[index] = mask;
        d_labels.write(*this, 0, nitems_written(0) + index, label);
    }

    std::shared_ptr<beam_chooser> d_chooser; // swapped whole; only work() calls choose()
    const size_t d_states, d_beams;
    label_io d_labels;
    failure_guard d_guard;
};

} // namespace

beam_selector::sptr beam_selector::make(std::shared_ptr<const access_policy> policy,
                                        double risk)
{
    return gnuradio::make_block_sptr<beam_selector_impl>(std::move(policy), risk);
}

} // namespace gr::beamshare
