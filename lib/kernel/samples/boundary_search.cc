// SPDX-License-Identifier: GPL-3.0-or-later
#include "boundary_search.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

// The score counts bits of evidence. The hardest rival is a primary with slots half as
// long, whose onsets fit half of the time: so one that fits gives a bit.
constexpr int stray_bits = 8;
constexpr size_t kept_onsets = 128, tried_starts = kept_onsets / stray_bits;
constexpr double accepted_risk = 0.005; // per slot, of a change during the burst
constexpr size_t fast_pairs = 3;
constexpr int64_t restless_slots = 20;

} // namespace

boundary_search::boundary_search(int64_t length, double tolerance, int doubt)
    : d_length(length), d_tolerance(tolerance), d_doubt(doubt)
{
}

void boundary_search::add(const std::vector<change>& changes, bool restless)
{
    d_slots++;
    const bool changed = !changes.empty() || restless;
    d_changed_slots += changed;
    d_quiet_slots = changed ? 0 : d_quiet_slots + 1;
    d_restless_slots += restless;
    for (const change& seen : changes)
        if (seen.onset && seen.last - seen.first <= d_tolerance)
            d_onsets.push_back(seen);
    while (d_onsets.size() > kept_onsets)
        d_onsets.pop_front();
    fit();
}

// Any early onset may be a stray, so each gets its turn to start the track.
void boundary_search::fit()
{
    d_track.reset();
    int most = 0;
    const int count = d_onsets.size();
    for (int first = 0; first < int(tried_starts) && count - first > most; first++) {
        boundary_track track(d_length, d_tolerance, d_onsets[first]);
        int fitting = 1;
        for (int i = first + 1; i < count; i++) {
            if (track.fits(d_onsets[i])) {
                track.update(d_onsets[i]);
                fitting++;
            }
        }
        if (fitting > most && 4 * fitting >= 3 * count)
            d_track = track;
        most = std::max(most, fitting);
    }
    d_score = most - stray_bits * (count - most);
}

// The chance that the boundary is wrong, times the chance of a change in any one slot.
bool boundary_search::sure() const
{
    const double wrong = std::min(std::exp2(1 + d_doubt - d_score), 1.0);
    return accepted_risk * d_quiet_slots >= 1 ||
           (d_score >= 2 && wrong * (d_changed_slots + 1) <= accepted_risk * d_slots);
}

std::optional<int64_t> boundary_search::fast_interval() const
{
    std::vector<int64_t> intervals;
    for (size_t i = 1; i < d_onsets.size(); i++) {
        const int64_t interval = d_onsets[i].first - d_onsets[i - 1].first;
        if (interval < d_length - 4 * d_tolerance)
            intervals.push_back(interval);
    }
    if (d_score > 0 || intervals.size() < fast_pairs)
        return std::nullopt;
    return *std::min_element(intervals.begin(), intervals.end());
}

bool boundary_search::too_restless() const
{
    return d_restless_slots >= restless_slots && mostly_restless() && d_score < 2;
}

} // namespace gr::beamshare::kernel
