// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/state_detector.h>

#include <memory>
#include <stdexcept>

namespace gr::beamshare::kernel {

//! One slot's statistics, all finite.
struct observation {
    const double* energy;     //!< [secondary beam], over the noise power
    const cfloat* covariance; //!< [subcarrier, antenna, antenna] in mW
};

//! A log-likelihood this far below the best counts as a likelihood of zero.
constexpr double negligible_score = -80;

using signature_table = tensor<double, 2>;

//! One detector's rule. It may keep references to what it was made from.
class scorer
{
public:
    virtual ~scorer() = default;

    //! Writes each state's log-likelihood, up to a constant.
    virtual void score(const observation& slot, double* scores) = 0;

    //! Whether `state` explains the slot that was scored last.
    virtual bool fits(const observation&, size_t /* state */) { return true; }

    virtual level_fit last_fit(size_t /* state */)
    {
        throw std::invalid_argument("only the robust detector fits levels");
    }
};

std::unique_ptr<scorer> make_euclidean_scorer(const signature_table& signatures);
std::unique_ptr<scorer> make_presence_scorer(const sensing_model& model);
std::unique_ptr<scorer> make_gaussian_scorer(const sensing_model& model,
                                             const signature_table& signatures);
std::unique_ptr<scorer> make_covariance_scorer(const sensing_model& model);
std::unique_ptr<scorer> make_robust_scorer(const sensing_model& model);

inline double
squared_distance(const signature_table& signatures, size_t state, const double* energy)
{
    double sum = 0;
    for (size_t l = 0; l < signatures.extent(1); l++) {
        const double difference = energy[l] - signatures(state, l);
        sum += difference * difference;
    }
    return sum;
}

//! Visits `state` and every other whose signature is within `limit` of its own.
template <class Visitor>
void for_each_twin(const signature_table& signatures,
                   double limit,
                   size_t state,
                   Visitor&& visit)
{
    for (size_t other = 0; other < signatures.extent(0); other++)
        if (std::abs(signatures(other, 0) - signatures(state, 0)) <=
                limit && // a quick no
            squared_distance(signatures, other, &signatures(state, 0)) <= limit * limit)
            visit(other);
}

inline int beams_on(size_t state) { return __builtin_popcountll(state); }

} // namespace gr::beamshare::kernel
