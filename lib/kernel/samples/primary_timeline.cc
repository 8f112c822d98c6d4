#include <gnuradio/beamshare/kernel/primary_timeline.h>

#include "../require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr int64_t max_skipped_states = 10000; // more means that the clock was set
}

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
    return *d_span;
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
