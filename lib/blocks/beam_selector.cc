#include <gnuradio/beamshare/beam_selector.h>

#include "../kernel/require.h"
#include "beam_offer.h"
#include "block_support.h"

#include <gnuradio/beamshare/kernel/beam_chooser.h>

#include <atomic>
#include <cmath>
#include <map>
#include <mutex>

namespace gr::beamshare {

namespace {

using kernel::access_policy;
using kernel::beam_chooser;

struct rule {
    std::shared_ptr<beam_chooser> chooser; // only work() calls choose()
    double given_mw; // the top power that came with the policy; a message overrides it
};

//! By the revision from which each holds.
using rule_book = std::map<long, rule>;

rule_book::const_iterator rule_for(const rule_book& rules, long revision)
{
    const auto later = rules.upper_bound(revision);
    require(later != rules.begin(), "there is no policy for revision ", revision);
    return std::prev(later);
}

double top_power(const access_policy& policy) { return policy.rule().levels_mw[0]; }

std::shared_ptr<beam_chooser> at_power(const beam_chooser& chooser, double power_mw)
{
    return std::make_shared<beam_chooser>(
        std::make_shared<access_policy>(chooser.policy().with_power(power_mw)),
        chooser.risk());
}

class beam_selector_impl final : public beam_selector
{
public:
    beam_selector_impl(std::shared_ptr<const access_policy> policy, double risk)
        : sync_block("beam_selector", streams(0), streams(0)),
          d_rules(new rule_book{
              { 0,
                { std::make_shared<beam_chooser>(policy, risk), top_power(*policy) } } }),
          d_states(policy->model().states()),
          d_beams(policy->model().secondary_beams())
    {
        set_input_signature(ports(1, { d_states * sizeof(float) }));
        set_output_signature(ports(1, { d_beams * sizeof(float), sizeof(int32_t) }));
        set_tag_propagation_policy(TPP_DONT);
        d_guard.add_setting_port(*this, "power_dbm", [this](const pmt::pmt_t& value) {
            require(pmt::is_number(value), "power_dbm must be a number, not ", value);
            const double power_mw = std::pow(10.0, pmt::to_double(value) / 10);
            edit([&](rule_book& rules) {
                for (auto& [revision, each] : rules)
                    each.chooser = at_power(*each.chooser, power_mw);
            });
        });
    }

    void set_policy(std::shared_ptr<const access_policy> policy, double risk) override
    {
        set_policy(std::move(policy), risk, std::atomic_load(&d_rules)->rbegin()->first);
    }

    void set_policy(std::shared_ptr<const access_policy> policy,
                    double risk,
                    long revision) override
    {
        rule next{ std::make_shared<beam_chooser>(policy, risk), top_power(*policy) };
        require(policy->model().states() == d_states &&
                    policy->model().secondary_beams() == d_beams,
                "the numbers of beams cannot change once the block exists");
        edit([&](rule_book& rules) {
            const rule& last = rule_for(rules, revision)->second;
            const double running_mw = top_power(last.chooser->policy());
            if (next.given_mw == last.given_mw && running_mw != last.given_mw)
                next.chooser = at_power(*next.chooser, running_mw);
            rules[revision] = next;
        });
    }

    void set_prefer_waiting(bool prefer) override { d_prefer_waiting = prefer; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_guard.run(*this, [&] {
            const auto rules = std::atomic_load(&d_rules);
            for (int i = 0; i < count; i++) {
                get_tags_in_window(d_tags, 0, i, i + 1, d_revision_key);
                if (!d_tags.empty())
                    d_revision = pmt::to_long(d_tags.back().value);
                const auto& chooser = rule_for(*rules, d_revision)->second.chooser;
                select(chooser, static_cast<const float*>(in[0]), out, i);
            }
            return count;
        });
    }

private:
    //! Changes a copy, so that work() never waits and an exception changes nothing.
    template <class Change>
    void edit(Change change)
    {
        const std::lock_guard lock(d_editing);
        auto rules = std::make_shared<rule_book>(*std::atomic_load(&d_rules));
        rules->erase(rules->begin(), rule_for(*rules, d_revision));
        change(*rules);
        std::atomic_store(&d_rules, std::shared_ptr<const rule_book>(rules));
    }

    void select(const std::shared_ptr<beam_chooser>& chooser,
                const float* posteriors,
                gr_vector_void_star& out,
                size_t index)
    {
        slot_label label = d_labels.read(*this, 0, nitems_read(0) + index);
        std::array<double, kernel::max_secondary_beams> power_mw{};
        const uint32_t mask =
            label.silence
                ? 0
                : chooser->choose(posteriors + index * d_states, power_mw.data());
        if (mask == 0 && !label.silence)
            label.silence = outcome::blocked;

        float* amplitude = static_cast<float*>(out[0]) + index * d_beams;
        for (size_t l = 0; l < d_beams; l++)
            amplitude[l] = std::sqrt(power_mw[l]);
        if (out.size() > 1)
            static_cast<int32_t*>(out[1])[index] = mask;
        d_labels.write(*this, 0, nitems_written(0) + index, label);
        if (mask && d_prefer_waiting)
            add_item_tag(0,
                         offer_tag(nitems_written(0) + index,
                                   chooser,
                                   posteriors + index * d_states,
                                   amplitude));
    }

    std::shared_ptr<const rule_book> d_rules; // swapped whole
    std::mutex d_editing;
    std::atomic<bool> d_prefer_waiting{ false };
    std::atomic<long> d_revision{ 0 }; // of the last slot
    const pmt::pmt_t d_revision_key = pmt::mp("revision");
    std::vector<gr::tag_t> d_tags;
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
