// SPDX-License-Identifier: GPL-3.0-or-later
#include "scorer.h"

#include <cmath>

namespace gr::beamshare::kernel {
namespace {

//! The paper's rule has no likelihood: the nearest signature takes all.
class euclidean_scorer : public scorer
{
public:
    explicit euclidean_scorer(const signature_table& signatures)
        : d_signatures(signatures)
    {
    }

    void score(const observation& slot, double* scores) override
    {
        size_t nearest = 0;
        double least = INFINITY;
        for (size_t state = 0; state < d_signatures.extent(0); state++) {
            const double distance = squared_distance(d_signatures, state, slot.energy);
            if (distance < least) {
                least = distance;
                nearest = state;
            }
            scores[state] = -INFINITY;
        }
        scores[nearest] = 0;
    }

private:
    const signature_table& d_signatures;
};

} // namespace

std::unique_ptr<scorer> make_euclidean_scorer(const signature_table& signatures)
{
    return std::make_unique<euclidean_scorer>(signatures);
}

} // namespace gr::beamshare::kernel
