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

} // namespace gr::beamshare
