// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "constraint.h"

#include <gnuradio/beamshare/kernel/access_policy.h>

namespace gr::beamshare::kernel {

//! Finds the best beams and powers that pass a constraint. Allocates only when built.
class beam_search
{
public:
    //! `policy` gives the model and the rule, and must outlive the search.
    beam_search(const access_policy& policy, size_t max_states);

    constraint& limit() { return d_limit; }
    bool passes(const beam_levels& levels);
    //! Per-beam access opens only beams of the mask `among`.
    beam_levels solve(uint32_t among = ~0u);
    //! Of every choice in every state. The memo must hold them all.
    share_memo all_shares();

private:
    //! A choice that passes. More `value` is better, then less `cost`, then lower beams.
    struct choice {
        beam_levels levels{};
        size_t value = 0;
        double cost = 0;
    };
    struct beam_list {
        std::array<uint8_t, max_secondary_beams> beam;
        size_t size = 0;
    };

    //! A row of d_interference: the row before it, and one beam more.
    struct row {
        uint64_t choice = 0; //!< the memo's number
        size_t beam = 0;
        double power_mw = 0;
        bool summed = true;
    };

    bool may_open(size_t beam) const { return d_among >> beam & 1; }
    beam_levels all_at(size_t level) const;
    bool offer(const choice& candidate);
    bool offer(const beam_levels& levels);
    double check(const beam_levels& levels);
    void add_beam(size_t depth, size_t beam, size_t level);
    double check_with(size_t depth, size_t beam, size_t level);
    void visit_admissible(size_t depth, size_t first_beam);

    // Branch and bound. Row `depth` of the tables holds the beams decided so far.
    void extend_mask(size_t depth, const beam_list& open);
    void finish_mask(size_t depth, const beam_list& open, size_t first);
    void assign_levels(size_t depth);
    void find_ceilings();

    // The heuristic: from silence, move one beam or two while that helps.
    void climb();
    bool improve_one();
    bool improve_pair();

    double* interference(size_t depth);
    double* unwanted(size_t depth);

    const access_policy& d_policy;
    const coexistence_model& d_model;
    const access_rule& d_rule;
    const size_t d_beams;
    constraint d_limit;
    tensor<double, 2> d_interference, d_unwanted; // [depth, victim] and [depth, user]
    std::array<row, max_secondary_beams + 2> d_rows;
    beam_levels d_current{}, d_ceiling{};
    std::array<double, max_secondary_beams> d_power{};
    choice d_best;
    uint32_t d_among = ~0u;
};

} // namespace gr::beamshare::kernel
