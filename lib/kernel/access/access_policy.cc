// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/access_policy.h>

#include "../require.h"
#include "beam_search.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <thread>

namespace gr::beamshare::kernel {

namespace {
constexpr double max_exact_choices = 1 << 18;
constexpr size_t max_levels = 16;
constexpr size_t max_tabulated = size_t{ 1 } << 33; // shares times cells: a few seconds
constexpr size_t states_per_thread = 16;            // fewer are not worth starting one
} // namespace

access_policy::access_policy(std::shared_ptr<const coexistence_model> model,
                             access_rule rule)
    : d_model(std::move(model)), d_rule(std::move(rule))
{
    const auto& levels = d_rule.levels_mw;
    require(d_model != nullptr, "a policy needs a model");
    require(!levels.empty() && levels.size() <= max_levels,
            "there must be 1 to ",
            max_levels,
            " power levels");
    for (size_t i = 0; i < levels.size(); i++)
        require(levels[i] > 0 && levels[i] < (i ? levels[i - 1] : HUGE_VAL),
                "power levels must be positive and finite, and descend");
    const bool served = d_rule.objective == access_objective::served;
    require(served || levels.size() == 1, "several levels need the objective served");
    require(!served || d_rule.method == access_method::per_beam,
            "the objective served needs per-beam access");
}

bool access_policy::exact() const
{
    if (d_rule.method != access_method::per_beam)
        return true;
    if (d_rule.search != search_method::automatic)
        return d_rule.search == search_method::exact;
    return std::pow(d_rule.levels_mw.size() + 1, d_model->secondary_beams()) <=
           max_exact_choices;
}

void access_policy::solve_up_to(size_t end)
{
    const size_t begin = solved();
    end = std::clamp(end, begin, d_model->states());
    std::vector<beam_levels> found(end - begin);
    std::atomic<size_t> next{ begin };
    const auto solve_some = [&] {
        beam_search search(*this, 1);
        for (size_t state; (state = next++) < end;) {
            search.limit().reset(state);
            found[state - begin] = search.solve();
        }
    };

    const size_t threads = std::min<size_t>(std::thread::hardware_concurrency(),
                                            found.size() / states_per_thread);
    std::vector<std::future<void>> others;
    for (size_t i = 1; i < threads; i++)
        others.push_back(std::async(std::launch::async, solve_some));
    solve_some();
    for (auto& other : others)
        other.get();
    d_table.insert(d_table.end(), found.begin(), found.end());
}

void access_policy::tabulate()
{
    if (d_shares || d_rule.method != access_method::per_beam)
        return;
    const share_memo empty(*this);
    if (empty.holds_all() && empty.size() * d_model->victims().cells() <= max_tabulated)
        d_shares = std::make_shared<share_memo>(beam_search(*this, 2).all_shares());
}

void access_policy::to_power(const beam_levels& levels, double* power_mw) const
{
    for (size_t l = 0; l < d_model->secondary_beams(); l++)
        power_mw[l] = levels[l] ? d_rule.levels_mw[levels[l] - 1] : 0;
}

access_policy access_policy::with_power(double power_mw) const
{
    access_rule moved = d_rule;
    for (double& level : moved.levels_mw)
        level = level / d_rule.levels_mw[0] * power_mw;
    return access_policy(d_model, moved);
}

} // namespace gr::beamshare::kernel
