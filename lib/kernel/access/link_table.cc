// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/link_table.h>

#include "../simd.h"

#include <algorithm>

namespace gr::beamshare::kernel {

link_table::link_table(const tensor<double, 3>& station,
                       const tensor<double, 3>& other,
                       const std::vector<double>& location_weights,
                       size_t draws,
                       double min_gain)
    : link_table({ { station, other, location_weights, draws } }, min_gain)
{
}

link_table::link_table(const std::vector<source>& sources, double min_gain)
{
    std::vector<std::pair<const source*, size_t>> origins; // [draw]
    for (const source& from : sources)
        for (size_t draw = 0; draw < from.draws; draw++)
            origins.emplace_back(&from, draw);

    const size_t beams = sources.at(0).station.extent(2);
    for (size_t draw = 0; draw < origins.size(); draw++) {
        const auto [from, own_draw] = origins[draw];
        std::vector<std::vector<int>> members(beams);
        for (size_t u = 0; u < from->station.extent(1); u++) {
            const double* gains = &from->station(own_draw, u, 0);
            const double* strongest = std::max_element(gains, gains + beams);
            if (*strongest >= min_gain)
                members[strongest - gains].push_back(u);
        }
        for (size_t beam = 0; beam < beams; beam++) {
            const size_t begin = cells();
            for (const int u : members[beam]) {
                location.push_back(u);
                weight.push_back(from->location_weights[u]);
            }
            location.resize(simd::round_up(cells(), group_multiple), padding);
            weight.resize(cells());
            const double total =
                std::accumulate(weight.begin() + begin, weight.end(), 0.0);
            if (begin < cells()) // a sector that weighs nothing is never harmed
                groups.push_back({ draw, beam, begin, cells(), total > 0 ? total : 1 });
        }
    }

    const size_t other_beams = sources[0].other.extent(2);
    wanted.resize(cells());
    sibling = tensor<double, 2>({ beams, cells() });
    foreign = tensor<double, 2>({ other_beams, cells() });
    for (const group& g : groups) {
        const auto [from, own_draw] = origins[g.draw];
        for (size_t cell = g.begin; cell < g.end && location[cell] != padding; cell++) {
            for (size_t beam = 0; beam < beams; beam++)
                (beam == g.beam ? wanted[cell] : sibling(beam, cell)) =
                    from->station(own_draw, location[cell], beam);
            for (size_t beam = 0; beam < other_beams; beam++)
                foreign(beam, cell) = from->other(own_draw, location[cell], beam);
        }
    }
}

} // namespace gr::beamshare::kernel
