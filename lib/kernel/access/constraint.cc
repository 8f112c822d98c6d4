// SPDX-License-Identifier: GPL-3.0-or-later
#include "constraint.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {

constexpr size_t max_margins = 1 << 23, least_rows = 16;

size_t rows_for(const coexistence_model& model, size_t max_states)
{
    const size_t fitting = max_margins / (model.victims().cells() + 1);
    return std::min(max_states, std::max(least_rows, fitting));
}

} // namespace

constraint::constraint(const coexistence_model& model, size_t max_states, share_memo memo)
    : d_model(model),
      d_memo(std::move(memo)),
      d_row_states(rows_for(model, max_states), -1),
      d_margins({ d_row_states.size(), model.victims().cells() })
{
    d_cases.reserve(max_states);
}

void constraint::reset(int32_t state, double budget)
{
    d_cases.assign(1, { state, 1 });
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
    const size_t row = std::min(index, d_row_states.size() - 1);
    double* values = d_margins.data() + row * d_margins.extent(1);
    if (d_row_states[row] != d_cases[index].state)
        d_model.margins(d_row_states[row] = d_cases[index].state, values);
    return values;
}

} // namespace gr::beamshare::kernel
