// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_offer.h"

#include <cmath>

namespace gr::beamshare {

const pmt::pmt_t& beam_offer::key()
{
    static const pmt::pmt_t key = pmt::mp("offer");
    return key;
}

std::shared_ptr<beam_offer>
make_offer(const std::shared_ptr<kernel::beam_chooser>& chooser,
           const float* posterior,
           size_t posterior_size,
           const float* amplitude)
{
    const auto made = std::make_shared<beam_offer>();
    made->policy = { chooser, &chooser->policy() };
    made->risk = chooser->risk();
    made->posterior.assign(posterior, posterior + posterior_size);
    made->amplitude.assign(amplitude,
                           amplitude + made->policy->model().secondary_beams());
    return made;
}

void offer_taker::choose(const beam_offer& offer, uint32_t among, float* amplitude)
{
    if (!d_chooser || &d_chooser->policy() != offer.policy.get() ||
        d_chooser->risk() != offer.risk)
        d_chooser = std::make_unique<kernel::beam_chooser>(offer.policy, offer.risk);
    std::array<double, kernel::max_secondary_beams> power_mw{};
    d_chooser->choose(offer.posterior.data(), power_mw.data(), among);
    for (size_t l = 0; l < offer.amplitude.size(); l++)
        amplitude[l] = std::sqrt(power_mw[l]);
}

} // namespace gr::beamshare
