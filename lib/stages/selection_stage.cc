// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection_stage.h"

#include "../kernel/require.h"

#include <cmath>

namespace gr::beamshare {

namespace {

using kernel::access_policy;
using kernel::beam_chooser;

double top_power(const access_policy& policy) { return policy.rule().levels_mw[0]; }

std::shared_ptr<beam_chooser> at_power(const beam_chooser& chooser, double power_mw)
{
    return std::make_shared<beam_chooser>(
        std::make_shared<access_policy>(chooser.policy().with_power(power_mw)),
        chooser.risk());
}

} // namespace

selection_stage::selection_stage(std::shared_ptr<const access_policy> policy, double risk)
    : d_rules(new rule_book{
          { 0, { std::make_shared<beam_chooser>(policy, risk), top_power(*policy) } } }),
      d_states(policy->model().states()),
      d_beams(policy->model().secondary_beams())
{
}

selection_stage::rule_book::const_iterator
selection_stage::rule_for(const rule_book& rules, long revision)
{
    const auto later = rules.upper_bound(revision);
    require(later != rules.begin(), "there is no policy for revision ", revision);
    return std::prev(later);
}

// Changes a copy, so that select() never waits and an exception changes nothing.
template <class Change>
void selection_stage::edit(Change change)
{
    const std::lock_guard lock(d_editing);
    auto rules = std::make_shared<rule_book>(*std::atomic_load(&d_rules));
    rules->erase(rules->begin(), rule_for(*rules, d_revision));
    change(*rules);
    std::atomic_store(&d_rules, std::shared_ptr<const rule_book>(rules));
}

void selection_stage::set_policy(std::shared_ptr<const access_policy> policy, double risk)
{
    set_policy(std::move(policy), risk, std::atomic_load(&d_rules)->rbegin()->first);
}

void selection_stage::set_policy(std::shared_ptr<const access_policy> policy,
                                 double risk,
                                 long revision)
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

void selection_stage::set_power_dbm(const pmt::pmt_t& value)
{
    require(pmt::is_number(value), "power_dbm must be a number, not ", value);
    const double power_mw = std::pow(10.0, pmt::to_double(value) / 10);
    edit([&](rule_book& rules) {
        for (auto& [revision, each] : rules)
            each.chooser = at_power(*each.chooser, power_mw);
    });
}

selection_stage::choice selection_stage::select(slot_label& label,
                                                long revision,
                                                const float* posterior,
                                                float* amplitude)
{
    const auto rules = std::atomic_load(&d_rules);
    const auto& chooser = rule_for(*rules, revision)->second.chooser;
    d_revision = revision;

    std::array<double, kernel::max_secondary_beams> power_mw{};
    choice made;
    if (!label.silence)
        made.mask = chooser->choose(posterior, power_mw.data());
    if (made.mask == 0 && !label.silence)
        label.silence = outcome::blocked;
    for (size_t l = 0; l < d_beams; l++)
        amplitude[l] = std::sqrt(power_mw[l]);
    if (made.mask && d_prefer_waiting)
        made.offer = make_offer(chooser, posterior, d_states, amplitude);
    return made;
}

} // namespace gr::beamshare
