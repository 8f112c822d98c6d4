#pragma once

#include <gnuradio/beamshare/kernel/beam_chooser.h>
#include <gnuradio/block.h>

// Only the gate knows which beams have payload waiting, and it may run many slots behind
// the selector. So the selector attaches an offer to its decision: the posterior, policy
// and risk of that slot, from which the gate can choose again among fewer beams.

namespace gr::beamshare {

//! The tag for item `offset` of a selector, which holds `amplitude` for `posterior`.
gr::tag_t offer_tag(uint64_t offset,
                    const std::shared_ptr<kernel::beam_chooser>& chooser,
                    const float* posterior,
                    const float* amplitude);

//! A gate's side.
class offer_taker
{
public:
    //! Whether the decision at the head of input 0 has an offer. It has none once a block
    //! on the way has changed its amplitudes, for that block must not be overruled.
    bool read(gr::block& gate, const float* amplitude, size_t beams);
    //! Writes the best admissible amplitudes that use only the beams of the mask `among`.
    void choose(uint32_t among, float* amplitude);

    struct offer;

private:
    std::shared_ptr<const offer> d_offer;
    std::unique_ptr<kernel::beam_chooser> d_chooser; // the selector's is in its thread
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::beamshare
