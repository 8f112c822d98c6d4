// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/state_detector.h>

#include "../require.h"

#include <algorithm>

namespace gr::beamshare::kernel {

std::vector<size_t> detector_options::band_edges() const
{
    require(!sensed.empty() && sensed.back() < subcarriers &&
                std::adjacent_find(
                    sensed.begin(), sensed.end(), std::greater_equal<>()) == sensed.end(),
            "sub-bands need the sensed subcarriers, ascending and below ",
            subcarriers);
    const size_t span = sensed.back() - sensed.front() + 1;
    std::vector<size_t> edges{ 0 };
    for (size_t band = 1; band <= sub_bands; band++) {
        const size_t end = sensed.front() + (band * span + sub_bands - 1) / sub_bands;
        edges.push_back(std::lower_bound(sensed.begin(), sensed.end(), end) -
                        sensed.begin());
        require(edges[band] > edges[band - 1],
                "sub_bands ",
                sub_bands,
                " leaves a sub-band without a sensed subcarrier");
    }
    return edges;
}

void presence_to_posterior(const std::vector<double>& presence, float* posterior)
{
    // The likeliest states become certain, until the rest are all below their share.
    double certain = std::min(0.5, *std::max_element(presence.begin(), presence.end()));
    for (;; certain /= 2) {
        double ties = 0, doubt = 0;
        for (const double value : presence) {
            ties += value >= certain;
            doubt += value >= certain ? 0 : value;
        }
        const float share = (1 - doubt) / ties;
        const auto outweighs = [&](double value) {
            return value < certain && float(value) >= share;
        };
        if (std::any_of(presence.begin(), presence.end(), outweighs))
            continue;
        std::transform(presence.begin(), presence.end(), posterior, [&](double value) {
            return value >= certain ? share : float(value);
        });
        return;
    }
}

} // namespace gr::beamshare::kernel
