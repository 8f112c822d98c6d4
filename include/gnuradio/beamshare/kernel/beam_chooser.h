// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/access_policy.h>

namespace gr::beamshare::kernel {

class beam_search;

/*!
 * Chooses a slot's beams from the posterior over states, without allocating.
 *
 * The choice is admissible under every state that ties for most probable. With a risk,
 * its posterior probability of being inadmissible is also at most that risk.
 */
class beam_chooser
{
public:
    //! \param risk below 0.5; 0 turns the bound off, which is the paper's rule
    beam_chooser(std::shared_ptr<const access_policy> policy, double risk);
    ~beam_chooser();

    const access_policy& policy() const { return *d_policy; }
    double risk() const { return d_risk; }

    //! Writes [secondary beam] EIRP in mW and returns the mask. A posterior that is
    //! empty, negative or not finite closes every beam.
    uint32_t choose(const float* posterior, double* power_mw);
    //! The same where per-beam access may open only the beams of the mask `among`.
    uint32_t choose(const float* posterior, double* power_mw, uint32_t among);
    //! The same for a state that is certain.
    uint32_t choose(int32_t state, double* power_mw);

private:
    const beam_levels& best_for(int32_t state);
    beam_levels best_for(const float* posterior, uint32_t among);

    std::shared_ptr<const access_policy> d_policy;
    double d_risk;
    std::unique_ptr<beam_search> d_search;
    std::vector<int32_t> d_candidates;
    std::vector<beam_levels> d_found; // for states that the policy has not solved
    std::vector<bool> d_is_found;
};

//! Bit l is set if beam l has any power.
uint32_t mask_of(const double* power_mw, size_t beams);

} // namespace gr::beamshare::kernel
