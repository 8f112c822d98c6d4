// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch_dft.h"

#include <cstdint>

namespace gr::beamshare::kernel {

//! The samples that one beam sends in a burst, from `start` of the burst's payload on.
struct payload_span {
    const cfloat* samples = nullptr;
    int64_t start = 0, count = 0;
    double power = 0; //!< their mean; finite

    int64_t end() const { return start + count; }
};

/*!
 * Measures how far the beams' payloads could add up as amplitudes.
 *
 * A policy assumes that powers add. Two payloads add 2 Re(h_a conj(h_b) S_ab) to that at
 * each frequency, where h are a user's channels and S_ab is their cross-spectrum. With
 * rho_ab the integral of |S_ab| for unit powers, this is at most rho_ab times the sum of
 * the two powers that the user hears. So no user hears more than if the payloads were
 * independent and beam a were 1 + sum over b of rho_ab times as strong.
 *
 * S_ab comes from the correlation at the delays by which rays can differ, over the time
 * that both beams are on. What chance explains counts as none.
 */
class payload_likeness
{
public:
    payload_likeness(size_t beams, double sample_rate);

    //! [beam] the sum of its rho with all others: 0 if independent, and 1 for each copy.
    const std::vector<double>& measure(const std::vector<payload_span>& payloads);

    //! Does the work of measure() early, for whichever of these payloads it then gets.
    //! Their samples must stay as they are until forget().
    void look_ahead(const std::vector<payload_span>& waiting);
    void forget() { d_known.clear(); }

private:
    struct pair_sums {
        double energy_a = 0, energy_b = 0;
        double variance = 0; //!< of the correlation at one delay, were they independent
    };

    bool knows(const std::vector<payload_span>& payloads) const;
    void examine(const std::vector<payload_span>& payloads);
    void add_block(const std::vector<payload_span>& payloads, int64_t first);
    double likeness(size_t pair, bool several_blocks);

    const int64_t d_reach; // the longest delay, in samples
    const int64_t d_size;  // of a DFT, which holds a block and d_reach zeros
    const batch_dft d_forward, d_inverse;
    tensor<cfloat, 2> d_spectra, d_cross; // [beam, bin] of one block; [pair, bin] of all
    volk::vector<cfloat> d_in, d_out;
    std::vector<pair_sums> d_sums;
    std::vector<int64_t> d_live;       // [beam] samples in this block
    std::vector<double> d_energy;      // [beam] in this block
    std::vector<double> d_rho;         // [pair]
    std::vector<payload_span> d_known; // if not empty, those that d_rho is for
    std::vector<double> d_likeness;
};

} // namespace gr::beamshare::kernel
