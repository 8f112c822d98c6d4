// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/beam_selector.h>

#include "../stages/selection_stage.h"
#include "block_support.h"

namespace gr::beamshare {

namespace {

using kernel::access_policy;

class beam_selector_impl final : public beam_selector
{
public:
    beam_selector_impl(std::shared_ptr<const access_policy> policy, double risk)
        : sync_block("beam_selector", streams(0), streams(0)),
          d_stage(std::move(policy), risk)
    {
        set_input_signature(ports(1, { d_stage.posterior_size() * sizeof(float) }));
        set_output_signature(
            ports(1, { d_stage.beams() * sizeof(float), sizeof(int32_t) }));
        set_tag_propagation_policy(TPP_DONT);
        d_guard.add_setting_port(*this, "power_dbm", [this](const pmt::pmt_t& value) {
            d_stage.set_power_dbm(value);
        });
    }

    void set_policy(std::shared_ptr<const access_policy> policy, double risk) override
    {
        d_stage.set_policy(std::move(policy), risk);
    }

    void set_policy(std::shared_ptr<const access_policy> policy,
                    double risk,
                    long revision) override
    {
        d_stage.set_policy(std::move(policy), risk, revision);
    }

    void set_prefer_waiting(bool prefer) override { d_stage.set_prefer_waiting(prefer); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            for (int i = 0; i < count; i++)
                select(in, out, i);
            return count;
        });
    }

private:
    void select(gr_vector_const_void_star& in, gr_vector_void_star& out, size_t index)
    {
        get_tags_in_window(d_tags, 0, index, index + 1, d_revision_key);
        if (!d_tags.empty())
            d_revision = pmt::to_long(d_tags.back().value);
        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        const auto choice =
            d_stage.select(label,
                           d_revision,
                           item<const float>(in, 0, index * d_stage.posterior_size()),
                           item<float>(out, 0, index * d_stage.beams()));
        if (auto* mask = item<int32_t>(out, 1, index))
            *mask = choice.mask;
        const uint64_t offset = nitems_written(0) + index;
        d_labels.write(*this, 0, offset, label);
        if (choice.offer)
            add_item_tag(0, offset, beam_offer::key(), choice.offer);
    }

    selection_stage d_stage;
    long d_revision = 0; // of the last slot
    const pmt::pmt_t d_revision_key = pmt::mp("revision");
    std::vector<gr::tag_t> d_tags;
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
