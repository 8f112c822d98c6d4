// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_truth.h>

#include <algorithm>
#include <set>

namespace gr::beamshare::kernel {

namespace {

void add_state(int32_t state, double share, std::vector<overlap>& states)
{
    for (overlap& known : states)
        if (known.state == state) {
            known.share += share;
            return;
        }
    states.push_back({ state, share });
}

//! For the samples [begin, end) of a slot, each of which is worth `weight`.
void add_parts(const allocations& parts,
               int64_t begin,
               int64_t end,
               double weight,
               burst_truth& truth)
{
    std::set<double> edges{ -0.5, 0.5 };
    std::set<int64_t> times{ begin, end };
    for (const allocation& part : parts) {
        edges.insert({ part.low, part.high });
        times.insert(
            { std::clamp(part.begin, begin, end), std::clamp(part.end, begin, end) });
    }
    for (auto time = times.begin(), later = std::next(time); later != times.end();
         time = later++) {
        for (auto edge = edges.begin(), above = std::next(edge); above != edges.end();
             edge = above++) {
            int32_t state = 0;
            for (const allocation& part : parts) {
                if (*time < part.begin || *time >= part.end || *edge < part.low ||
                    *edge >= part.high)
                    continue;
                if (part.kind == allocation::uplink)
                    truth.uplink = true;
                else
                    state |= 1 << part.beam;
            }
            add_state(state, (*above - *edge) * (*later - *time) * weight, truth.states);
        }
    }
}

} // namespace

burst_truth
truth_under(const std::vector<primary_span>& spans, int64_t begin, int64_t end)
{
    burst_truth truth;
    for (const primary_span& span : spans) {
        const int64_t from = std::max(span.begin, begin), to = std::min(span.end, end);
        if (from >= to)
            continue;
        if (span.parts)
            add_parts(*span.parts,
                      from - span.begin,
                      to - span.begin,
                      1.0 / (end - begin),
                      truth);
        else
            add_state(span.state, double(to - from) / (end - begin), truth.states);
    }
    return truth;
}

} // namespace gr::beamshare::kernel
