// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/scoreboard.h>

#include "../require.h"

#include <bitset>

namespace gr::beamshare::kernel {

namespace {
uint64_t count_of(uint32_t mask) { return std::bitset<32>(mask).count(); }
} // namespace

score& score::operator+=(const score& other)
{
    slots += other.slots;
    wrong_states += other.wrong_states;
    reference_beams += other.reference_beams;
    missed_beams += other.missed_beams;
    active_sectors += other.active_sectors;
    violated_sectors += other.violated_sectors;
    unsafe_slots += other.unsafe_slots;
    beams += other.beams;
    served += other.served;
    return *this;
}

scoreboard::scoreboard(std::shared_ptr<const access_policy> reference,
                       std::vector<int32_t> state_names,
                       bool presence_only)
    : d_reference(std::move(reference), 0),
      d_state_names(std::move(state_names)),
      d_presence_only(presence_only),
      d_scratch(model())
{
}

bool scoreboard::is_right(int32_t true_state, int32_t detected_state) const
{
    if (detected_state < 0)
        return false;
    if (d_presence_only)
        return (detected_state > 0) == (true_state > 0);
    if (d_state_names.empty())
        return detected_state == true_state;
    require(size_t(detected_state) < d_state_names.size(),
            "the detected state ",
            detected_state,
            " is not one of the profile's");
    return d_state_names[detected_state] == true_state;
}

uint32_t scoreboard::violated_by(int32_t state, const double* interference_mw)
{
    const std::vector<int>& locations = model().victims().location;
    double *margin = d_scratch.margin.data(), *total = d_scratch.interference.data();
    model().margins(state, margin);
    for (size_t cell = 0; cell < locations.size(); cell++)
        total[cell] =
            locations[cell] == link_table::padding ? 0 : interference_mw[locations[cell]];
    uint32_t violated = 0;
    for (int32_t sector = 1; sector <= state; sector <<= 1)
        if (model().worst_share(state & sector, margin, total) > model().max_harmed())
            violated |= sector;
    return violated;
}

score scoreboard::judge(int32_t true_state,
                        int32_t detected_state,
                        const double* power_mw)
{
    d_whole_burst[0].state = true_state;
    return judge_burst(true_state, detected_state, d_whole_burst, power_mw, nullptr);
}

score scoreboard::judge_burst(int32_t sensed_state,
                              int32_t detected_state,
                              const std::vector<overlap>& states,
                              const double* power_mw,
                              const double* interference_mw)
{
    score slot;
    uint32_t reference = ~0u, active = 0, violated = 0;
    for (const auto& [state, share] : states) {
        std::array<double, max_secondary_beams> reference_mw;
        reference &= d_reference.choose(state, reference_mw.data());
        active |= state;
        const auto outcome = model().assess(state, power_mw, d_scratch);
        violated |=
            interference_mw ? violated_by(state, interference_mw) : outcome.violated;
        slot.served += share * outcome.served;
    }
    const uint32_t sent = mask_of(power_mw, model().secondary_beams());
    slot.slots = 1;
    slot.wrong_states = !is_right(sensed_state, detected_state);
    slot.reference_beams = count_of(reference);
    slot.missed_beams = count_of(reference & ~sent);
    slot.active_sectors = count_of(active);
    slot.violated_sectors = count_of(violated);
    slot.unsafe_slots = violated != 0;
    slot.beams = count_of(sent);
    return slot;
}

} // namespace gr::beamshare::kernel
