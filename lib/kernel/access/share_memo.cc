// SPDX-License-Identifier: GPL-3.0-or-later
#include "share_memo.h"

#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr size_t max_entries = 131071; // a prime, so that keys spread over all of them
constexpr double max_pairs = 0x1p63;
} // namespace

share_memo::share_memo(const access_policy& policy) : d_states(policy.model().states())
{
    const auto& groups = policy.model().victims().groups;
    const size_t beams = policy.model().secondary_beams();
    const size_t radix = policy.rule().levels_mw.size() + 1;
    const double pairs = d_states * std::pow(radix, beams);
    if (groups.empty() || groups.back().draw == 0 || pairs > max_pairs)
        return;

    uint64_t choices = 1;
    for (size_t l = 0; l < beams; l++, choices *= radix)
        d_steps[l] = choices;
    d_holds_all = pairs <= max_entries;
    d_entries.resize(d_holds_all ? d_states * choices : max_entries);
}

uint64_t share_memo::number(const beam_levels& levels) const
{
    return std::inner_product(
        levels.begin(), levels.end(), d_steps.begin(), uint64_t{ 0 });
}

void share_memo::fill_rest(double share)
{
    for (uint64_t key = 0; key < d_entries.size(); key++)
        if (d_entries[key].key != key)
            d_entries[key] = { key, share };
}

} // namespace gr::beamshare::kernel
