#include "constraint.h"

#include <algorithm>

namespace gr::beamshare::kernel {

constraint::constraint(const coexistence_model& model, size_t max_states)
    : d_model(model), d_margins({ max_states, model.victims().cells() })
{
    d_cases.reserve(max_states);
}

void constraint::reset(int32_t state, double budget)
{
    d_cases.assign(1, { state, 1 });
    d_filled = 0;
    d_budget = budget;
    d_at_stake = 0;
}

void constraint::add(int32_t state, double probability)
{
    d_cases.push_back({ state, probability });
    d_at_stake += probability;
}

bool constraint::includes(int32_t state) const
{
    return std::any_of(d_cases.begin(), d_cases.end(), [&](const possible_state& c) {
        return c.state == state;
    });
}

const double* constraint::margin(size_t index)
{
    double* row = d_margins.data() + index * d_margins.extent(1);
    if (index == d_filled)
        d_model.margins(d_cases[d_filled++].state, row);
    return row;
}

double constraint::check(const double* interference)
{
    const auto share = [&](size_t index) {
        return d_model.worst_share(d_cases[index].state, margin(index), interference);
    };
    const double leading = share(0);
    if (leading > d_model.max_harmed())
        return refused;

    double left = d_budget, untested = d_at_stake;
    for (size_t i = 1; i < d_cases.size() && untested > left; i++) {
        untested -= d_cases[i].probability;
        if (share(i) > d_model.max_harmed() && (left -= d_cases[i].probability) < 0)
            return refused;
    }
    return leading;
}

} // namespace gr::beamshare::kernel
