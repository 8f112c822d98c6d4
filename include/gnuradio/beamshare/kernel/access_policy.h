// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/coexistence_model.h>

#include <memory>

namespace gr::beamshare::kernel {

class share_memo;

enum class access_method {
    per_beam,
    mdba, //!< all beams if that is admissible, else none
    bdba, //!< all beams if the primary is idle, else none
};

enum class access_objective {
    beams,  //!< most beams; then the smaller worst-sector share; then the smaller mask
    served, //!< most locations served; then the least power
};

enum class search_method { automatic, exact, heuristic };

struct access_rule {
    access_method method = access_method::per_beam;
    access_objective objective = access_objective::beams;
    //! The EIRPs that a beam may have, descending. Several need the objective `served`.
    std::vector<double> levels_mw;
    //! `automatic` is exact up to 2^18 choices, (levels + 1)^beams, and heuristic beyond.
    search_method search = search_method::automatic;
};

//! One choice of the secondary: for each beam 0 if closed, else 1 + an index of
//! levels_mw.
using beam_levels = std::array<uint8_t, max_secondary_beams>;

//! What the secondary may do in each state. Immutable once shared.
class access_policy
{
public:
    access_policy(std::shared_ptr<const coexistence_model> model, access_rule rule);

    const coexistence_model& model() const { return *d_model; }
    const access_rule& rule() const { return d_rule; }
    bool exact() const;

    //! Solves the states from solved() up to `end`, on all cores. A beam_chooser solves
    //! any other state when it first meets it.
    void solve_up_to(size_t end);
    size_t solved() const { return d_table.size(); }
    const beam_levels& levels(int32_t state) const { return d_table.at(state); }

    //! With several draws of the gains, works out every choice's harm in every state, if
    //! they are few enough. A beam_chooser otherwise does so for each that it first
    //! meets.
    void tabulate();
    //! Null unless tabulated.
    const share_memo* shares() const { return d_shares.get(); }

    //! Writes [secondary beam] EIRP in mW.
    void to_power(const beam_levels& levels, double* power_mw) const;
    //! The same rule, with all levels moved so that the top one is `power_mw`.
    access_policy with_power(double power_mw) const;

private:
    std::shared_ptr<const coexistence_model> d_model;
    access_rule d_rule;
    std::vector<beam_levels> d_table;
    std::shared_ptr<const share_memo> d_shares;
};

} // namespace gr::beamshare::kernel
