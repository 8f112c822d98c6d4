// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "level_regimes.h"

namespace gr::beamshare::kernel {

/*!
 * The states along the subcarriers of one sub-band, as a Markov chain in which a beam
 * seldom switches. A weak beam is thus judged by the whole sub-band, and a strong one is
 * found even if it uses only a part. The sub-band has one regime of levels.
 */
class state_chain
{
public:
    state_chain(size_t states, size_t most_subcarriers);

    //! \param prior [state] of the first subcarrier
    void begin(const std::vector<double>& prior);
    //! Takes the next subcarrier's likelihood.
    void add(level_regimes& levels);
    /*!
     * \param likeliest receives [subcarrier] its most probable state
     * \param present receives [state] an upper bound on the probability that it occurs
     * \param mean receives [state] its probability in a subcarrier picked at random
     * \return false if a likelihood was not finite
     */
    bool finish(int32_t* likeliest, double* present, double* mean);

private:
    struct alignas(sizeof(simd::doubles)) regimes {
        simd::doubles value{};
    };

    void switch_beams(regimes* belief) const;
    void add_likelihood(level_regimes& levels);
    void look_back(int32_t* likeliest, double* present, double* mean);

    const size_t d_states;
    const double d_stay; // the probability that no beam switches
    // [subcarrier, state]; the first is scaled so that the second sums to 1.
    tensor<regimes, 2> d_likelihood, d_forward;
    std::vector<regimes> d_prior, d_backward;
    regimes d_evidence; // logarithms
    size_t d_count = 0;
};

} // namespace gr::beamshare::kernel
