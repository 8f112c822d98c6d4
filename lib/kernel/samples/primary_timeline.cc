// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_timeline.h>

#include "../require.h"
#include "primary_random.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr int64_t max_skipped_states = 10000; // more means that the clock was set

allocations random_quarters(const primary_span& span, const activity_options& activity)
{
    slot_dice dice(activity.seed, span.slot);
    allocations parts;
    for (int32_t beam = 0; beam < int32_t(activity.beams); beam++) {
        int wanted = 1 + dice.below(4);
        for (int quarter = 0; quarter < 4; quarter++) {
            if (dice.below(4 - quarter) >= wanted)
                continue;
            wanted--;
            const double low = quarter / 4.0 - 0.5;
            if (span.state >> beam & 1)
                parts.push_back({ allocation::data,
                                  beam,
                                  low,
                                  low + 0.25,
                                  0,
                                  span.end - span.begin });
        }
    }
    return parts;
}

} // namespace

int32_t state_at(const std::vector<primary_span>& spans, int64_t tick)
{
    const auto found = std::find_if(spans.begin(), spans.end(), [&](const auto& span) {
        return tick >= span.begin && tick < span.end;
    });
    require(found != spans.end(), "the primary's state at tick ", tick, " is not known");
    return found->state;
}

primary_timeline::primary_timeline(const activity_options& activity,
                                   const primary_schedule& schedule,
                                   int64_t slot_length)
    : d_activity(activity),
      d_period(schedule.slot_samples == 0 ? slot_length : schedule.slot_samples),
      d_offset(schedule.offset_samples)
{
    require(d_period >= 1 && std::isfinite(d_period + d_offset),
            "the primary's slot must be finite and at least one sample long");
}

int64_t primary_timeline::start_of(int64_t slot) const
{
    return std::llround(d_offset + slot * d_period);
}

primary_span primary_timeline::at(int64_t tick)
{
    if (d_span && tick >= d_span->begin && tick < d_span->end)
        return *d_span;
    auto slot = static_cast<int64_t>(std::floor((tick - d_offset) / d_period)) - 1;
    while (start_of(slot + 1) <= tick)
        slot++;
    const int64_t passed = d_span ? slot - d_span->slot : 1;
    int32_t state = 0;
    for (auto left = std::clamp<int64_t>(passed, 1, max_skipped_states); left; left--)
        state = d_activity.next();
    d_span = primary_span{ slot, start_of(slot), start_of(slot + 1), state };
    allocate(*d_span);
    return *d_span;
}

void primary_timeline::allocate(primary_span& span) const
{
    const activity_options& activity = d_activity.options();
    if (!activity.cell && !activity.quarters)
        return;
    span.parts = std::make_shared<allocations>(
        activity.cell ? activity.cell->schedule(span.slot, span.state)
                      : random_quarters(span, activity));
    span.state = 0;
    for (const allocation& part : *span.parts)
        span.state |= (part.kind == allocation::data) << part.beam;
}

std::vector<primary_span> primary_timeline::ahead(int64_t begin, int64_t end) const
{
    primary_timeline future = *this;
    std::vector<primary_span> spans;
    for (int64_t tick = begin; tick < end; tick = spans.back().end)
        spans.push_back(future.at(tick));
    return spans;
}

} // namespace gr::beamshare::kernel
