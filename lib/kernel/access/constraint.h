#pragma once

#include <gnuradio/beamshare/kernel/coexistence_model.h>

namespace gr::beamshare::kernel {

/*!
 * The limit on harm under one or several possible states. Whatever passes it still
 * passes with less power on any beam, which is what lets the searches prune.
 */
class constraint
{
public:
    static constexpr double refused = 2; //!< above any share

    constraint(const coexistence_model& model, size_t max_states);

    //! Starts over with a state that must hold. States worth `budget` in all may fail.
    void reset(int32_t state, double budget = 0);
    //! Adds a state, no more probable than the last. At most max_states in all.
    void add(int32_t state, double probability);

    int32_t leading_state() const { return d_cases.front().state; }
    bool includes(int32_t state) const;

    //! The leading state's worst harmed share, or `refused`. Takes [victim] mW.
    double check(const double* interference);

private:
    struct possible_state {
        int32_t state;
        double probability;
    };

    const double* margin(size_t index);

    const coexistence_model& d_model;
    std::vector<possible_state> d_cases;
    tensor<double, 2> d_margins; // [case, victim], filled on first use
    size_t d_filled = 0;
    double d_budget = 0, d_at_stake = 0;
};

} // namespace gr::beamshare::kernel
