// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/beam_chooser.h>
#include <pmt/pmt.h>

namespace gr::beamshare {

/*!
 * The posterior, policy and risk of one decision, from which a gate can choose again.
 *
 * Only the gate knows which beams have payload waiting, and as a block of its own it may
 * run many slots behind the selector. There the offer travels as a tag, though not as a
 * pmt "any", whose type differs between versions of GNU Radio.
 */
struct beam_offer : pmt::pmt_base {
    static const pmt::pmt_t& key();

    std::shared_ptr<const kernel::access_policy> policy;
    double risk;
    std::vector<float> posterior, amplitude;
};

std::shared_ptr<beam_offer>
make_offer(const std::shared_ptr<kernel::beam_chooser>& chooser,
           const float* posterior,
           size_t posterior_size,
           const float* amplitude);

//! A gate's side.
class offer_taker
{
public:
    //! Writes the best admissible amplitudes that use only the beams of the mask `among`.
    void choose(const beam_offer& offer, uint32_t among, float* amplitude);

private:
    std::unique_ptr<kernel::beam_chooser> d_chooser; // the selector's may be in use
};

} // namespace gr::beamshare
