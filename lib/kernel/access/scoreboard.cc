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

score scoreboard::judge(int32_t true_state,
                        int32_t detected_state,
                        const double* power_mw)
{
    std::array<double, max_secondary_beams> reference_mw;
    const uint32_t reference = d_reference.choose(true_state, reference_mw.data());
    const uint32_t sent = mask_of(power_mw, model().secondary_beams());
    const auto outcome = model().assess(true_state, power_mw, d_scratch);

    score slot;
    slot.slots = 1;
    slot.wrong_states = !is_right(true_state, detected_state);
    slot.reference_beams = count_of(reference);
    slot.missed_beams = count_of(reference & ~sent);
    slot.active_sectors = count_of(true_state);
    slot.violated_sectors = count_of(outcome.violated);
    slot.unsafe_slots = outcome.violated != 0;
    slot.beams = count_of(sent);
    slot.served = outcome.served;
    return slot;
}

} // namespace gr::beamshare::kernel
