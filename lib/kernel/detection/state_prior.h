// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

namespace gr::beamshare::kernel {

/*!
 * What is believed of the state before a slot is sensed. From one slot to the next, each
 * beam keeps its state with probability `tracking` and is otherwise drawn afresh.
 */
class state_prior
{
public:
    state_prior(size_t states, double activity, double tracking)
        : d_activity(activity), d_tracking(tracking), d_belief(states)
    {
        reset();
    }

    void reset()
    {
        d_belief.assign(d_belief.size(), 0.0);
        d_belief[0] = 1;
        mix(0);
    }

    //! The probability of each state, `slots` after the last update.
    const std::vector<double>& predict(int64_t slots)
    {
        if (d_tracking > 0)
            mix(std::pow(d_tracking, slots < 1 ? 1 : slots));
        return d_belief;
    }

    void update(const std::vector<double>& posterior)
    {
        if (d_tracking > 0)
            d_belief = posterior;
    }

private:
    void mix(double kept)
    {
        const double to_on = (1 - kept) * d_activity, to_off = 1 - kept - to_on;
        for (size_t bit = 1; bit < d_belief.size(); bit *= 2)
            for (size_t base = 0; base < d_belief.size(); base += 2 * bit)
                for (size_t state = base; state < base + bit; state++) {
                    double &off = d_belief[state], &on = d_belief[state + bit];
                    const double either = off + on;
                    off = kept * off + to_off * either;
                    on = kept * on + to_on * either;
                }
    }

    const double d_activity, d_tracking;
    std::vector<double> d_belief;
};

} // namespace gr::beamshare::kernel
