// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "share_memo.h"

namespace gr::beamshare::kernel {

/*!
 * The limit on harm under one or several possible states. Whatever passes it still
 * passes with less power on any beam, which is what lets the searches prune.
 */
class constraint
{
public:
    static constexpr double refused = 2; //!< above any share

    constraint(const coexistence_model& model, size_t max_states, share_memo memo);

    //! Starts over with a state that must hold. States worth `budget` in all may fail.
    void reset(int32_t state, double budget = 0);
    //! Adds a state, no more probable than the last. At most max_states in all.
    void add(int32_t state, double probability);

    int32_t leading_state() const { return d_cases.front().state; }
    bool includes(int32_t state) const;

    share_memo& memo() { return d_memo; }

    //! The leading state's worst harmed share, or `refused`. `choice` is the memo's
    //! number; `interference()` gives [victim] mW, and is called only where needed.
    template <class Interference>
    double check(uint64_t choice, Interference interference)
    {
        const auto share = [&](size_t index) {
            const int32_t state = d_cases[index].state;
            return d_memo.share(state, choice, [&] {
                return d_model.worst_share(state, margin(index), interference());
            });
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

private:
    struct possible_state {
        int32_t state;
        double probability;
    };

    const double* margin(size_t index);

    const coexistence_model& d_model;
    std::vector<possible_state> d_cases;
    share_memo d_memo;
    std::vector<int32_t> d_row_states; // [row] whose margins it holds
    tensor<double, 2> d_margins; // [row, victim]; cases beyond the last row share it
    double d_budget = 0, d_at_stake = 0;
};

} // namespace gr::beamshare::kernel
