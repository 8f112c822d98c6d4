#include "beam_offer.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <cmath>

namespace gr::beamshare {

// Not a pmt "any", whose type differs between versions of GNU Radio.
struct offer_taker::offer : pmt::pmt_base {
    std::shared_ptr<const kernel::access_policy> policy;
    double risk;
    std::vector<float> posterior, amplitude;
};

namespace {

const pmt::pmt_t& offer_key()
{
    static const pmt::pmt_t key = pmt::mp("offer");
    return key;
}

} // namespace

gr::tag_t offer_tag(uint64_t offset,
                    const std::shared_ptr<kernel::beam_chooser>& chooser,
                    const float* posterior,
                    const float* amplitude)
{
    const auto& model = chooser->policy().model();
    const auto made = std::make_shared<offer_taker::offer>();
    made->policy = { chooser, &chooser->policy() };
    made->risk = chooser->risk();
    made->posterior.assign(posterior, posterior + model.states());
    made->amplitude.assign(amplitude, amplitude + model.secondary_beams());
    gr::tag_t tag;
    tag.offset = offset;
    tag.key = offer_key();
    tag.value = made;
    return tag;
}

bool offer_taker::read(gr::block& gate, const float* amplitude, size_t beams)
{
    const uint64_t head = gate.nitems_read(0);
    gate.detail()->get_tags_in_range(
        d_tags, 0, head, head + 1, offer_key(), gate.unique_id());
    d_offer =
        d_tags.size() == 1 ? std::dynamic_pointer_cast<offer>(d_tags[0].value) : nullptr;
    if (!d_offer)
        return false;
    const auto& offered = d_offer->amplitude;
    return std::equal(offered.begin(), offered.end(), amplitude, amplitude + beams);
}

void offer_taker::choose(uint32_t among, float* amplitude)
{
    if (!d_chooser || &d_chooser->policy() != d_offer->policy.get() ||
        d_chooser->risk() != d_offer->risk)
        d_chooser =
            std::make_unique<kernel::beam_chooser>(d_offer->policy, d_offer->risk);
    std::array<double, kernel::max_secondary_beams> power_mw{};
    d_chooser->choose(d_offer->posterior.data(), power_mw.data(), among);
    for (size_t l = 0; l < d_offer->amplitude.size(); l++)
        amplitude[l] = std::sqrt(power_mw[l]);
}

} // namespace gr::beamshare
