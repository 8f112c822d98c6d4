// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/beam_chooser.h>

namespace gr::beamshare::kernel {

//! Sums over slots, and the metrics that follow from them. A ratio of nothing is 0.
struct score {
    uint64_t slots = 0;
    uint64_t wrong_states = 0;
    uint64_t reference_beams = 0; //!< in the true state's per-beam mask
    uint64_t missed_beams = 0;    //!< of those, left unused
    uint64_t active_sectors = 0;
    uint64_t violated_sectors = 0;
    uint64_t unsafe_slots = 0;
    uint64_t beams = 0;
    double served = 0; //!< shares of all locations

    score& operator+=(const score& other);

    double state_error() const { return ratio(wrong_states, slots); }
    double pmo() const { return ratio(missed_beams, reference_beams); }
    double pci() const { return ratio(violated_sectors, active_sectors); }
    double unsafe() const { return ratio(unsafe_slots, slots); }
    double throughput() const { return ratio(served, slots); }
    double beams_per_slot() const { return ratio(beams, slots); }

private:
    static double ratio(double part, double whole)
    {
        return whole > 0 ? part / whole : 0;
    }
};

//! A state of the primary, and the share of a burst that it overlaps.
struct overlap {
    int32_t state;
    double share;
};

//! Judges slots against the true site.
class scoreboard
{
public:
    /*!
     * \param reference per-beam access on the true site; defines missed opportunities
     * \param state_names [detected state] the true state that it stands for. Empty if the
     *        two number their beams alike.
     * \param presence_only a state is right if it has idle or busy right
     */
    scoreboard(std::shared_ptr<const access_policy> reference,
               std::vector<int32_t> state_names = {},
               bool presence_only = false);

    const coexistence_model& model() const { return d_reference.policy().model(); }

    //! The score of one slot. \param power_mw [secondary beam] EIRP that went out
    score judge(int32_t true_state, int32_t detected_state, const double* power_mw);
    /*!
     * The same for a primary that may switch after the sensing window. A sector is
     * violated if it is in any of the states, and a beam is missed if all allow it.
     * \param interference_mw [location] what the burst puts there, or null where the
     *        beams' powers add
     */
    score judge_burst(int32_t sensed_state,
                      int32_t detected_state,
                      const std::vector<overlap>& states,
                      const double* power_mw,
                      const double* interference_mw);

private:
    bool is_right(int32_t true_state, int32_t detected_state) const;
    uint32_t violated_by(int32_t state, const double* interference_mw);

    beam_chooser d_reference;
    std::vector<int32_t> d_state_names;
    bool d_presence_only;
    coexistence_model::scratch d_scratch;
    std::vector<overlap> d_whole_burst{ { 0, 1.0 } };
};

} // namespace gr::beamshare::kernel
