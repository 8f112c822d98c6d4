#include "air.h"

#include <algorithm>

namespace gr::beamshare::virtual_usrp {

namespace {

constexpr int64_t max_skipped_states = 10000; // more means that the clock was set

kernel::channel_options primary_options(const description& given)
{
    kernel::channel_options options;
    options.response = given.array<kernel::cdouble, 3>("response");
    options.taps = given.array<kernel::cdouble, 3>("taps");
    options.strangers = given.number("strangers");
    options.noise_power = given.number("noise_power");
    options.gain_error_db = given.number("gain_error_db");
    options.noise_error_db = given.number("noise_error_db");
    options.drift_slots = given.number("drift_slots");
    options.min_load = given.number("min_load");
    options.seed = given.number("seed");
    return options;
}

kernel::channel_options reference_options(const description& given)
{
    kernel::channel_options options;
    options.taps = given.array<kernel::cdouble, 3>("reference_taps");
    options.noise_power = given.number("noise_power");
    return options;
}

kernel::activity_options activity_options(const description& given)
{
    const auto script = given.numbers("script");
    return { size_t(given.number("beams")),
             given.number("activity"),
             given.number("burstiness"),
             { script.begin(), script.end() },
             uint64_t(given.number("seed")) };
}

} // namespace

air::air(const description& given, record& log)
    : d_slot_length(given.number("slot_length")),
      d_epoch_tick(std::stoll(given.text("epoch_tick"))),
      d_primary(primary_options(given), d_slot_length),
      d_reference(reference_options(given), d_slot_length),
      d_activity(activity_options(given)),
      d_log(log),
      d_rows(d_primary.antennas())
{
}

kernel::primary_channel& air::channel()
{
    return d_heard == source::reference ? d_reference : d_primary;
}

void air::enter(source heard, int64_t slot)
{
    if (slot != d_slot) {
        const int64_t passed = slot - d_slot.value_or(slot);
        for (auto left = std::clamp<int64_t>(passed, 1, max_skipped_states); left; left--)
            d_state = d_activity.next();
        d_log.add("slot", "slot", slot, "state", d_state);
    }
    d_slot = slot;
    d_heard = heard;
    d_position = 0;
    channel().begin_slot(slot,
                         heard == source::primary ? d_state : heard == source::reference);
}

void air::render(source heard, int64_t tick, size_t count, samples& out)
{
    for (size_t m = 0; m < d_rows.size(); m++)
        d_rows[m] = &out(m, 0);
    for (size_t done = 0; done < count;) {
        const int64_t since = tick + done - d_epoch_tick;
        const int64_t position = (since % d_slot_length + d_slot_length) % d_slot_length;
        const int64_t slot = (since - position) / d_slot_length;
        if (slot != d_slot || heard != d_heard || position < d_position)
            enter(heard, slot);
        // Samples that were lost are made and overwritten, which keeps symbols in place.
        const bool lost = d_position < position;
        const auto length = std::min<int64_t>(
            count - done, (lost ? position : d_slot_length) - d_position);
        channel().render(d_rows.data(), done, length);
        d_position += length;
        done += lost ? 0 : length;
    }
}

} // namespace gr::beamshare::virtual_usrp
