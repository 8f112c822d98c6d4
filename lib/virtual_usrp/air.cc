// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <algorithm>

namespace gr::beamshare::virtual_usrp {

namespace {

std::shared_ptr<const kernel::primary_cell> cell(const description& given)
{
    if (given.number("cell_prbs") == 0)
        return nullptr;
    kernel::cell_options options;
    options.sample_rate = given.number("cell_sample_rate");
    options.spacing_hz = given.number("cell_spacing_hz");
    options.beams = given.number("beams");
    options.prbs = given.number("cell_prbs");
    options.cell_id = given.number("cell_cell_id");
    options.control_symbols = given.number("cell_control_symbols");
    options.tdd_pattern = given.text("cell_tdd_pattern");
    options.ssb_pattern = given.text("cell_ssb_pattern");
    options.ssbs = given.number("cell_ssbs");
    options.ssb_period_ms = given.number("cell_ssb_period_ms");
    options.ssb_offset_hz = given.number("cell_ssb_offset_hz");
    options.carrier_error_hz = given.number("cell_carrier_error_hz");
    options.seed = given.number("seed");
    const auto grants = given.numbers("cell_grants");
    options.grants = kernel::tensor<int32_t, 2>({ grants.size() / 6, 6 });
    std::copy_n(grants.begin(), options.grants.size(), options.grants.begin());
    return std::make_shared<kernel::primary_cell>(options);
}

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
    options.motion = { given.array<kernel::cdouble, 3>("ray_amplitudes"),
                       given.array<kernel::cdouble, 2>("ray_shapes"),
                       given.number("ray_walk_deg"),
                       given.number("ray_walk_db"),
                       int64_t(given.number("ray_jump_slot")),
                       options.seed };
    options.quarters = given.number("quarters");
    options.cell = cell(given);
    options.prompt_tap = given.number("prompt_tap");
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
             uint64_t(given.number("seed")),
             given.number("quarters") != 0,
             cell(given) };
}

kernel::primary_schedule schedule(const description& given)
{
    return { given.number("primary_slot_samples"),
             given.number("primary_offset_samples") };
}

} // namespace

air::air(const description& given, record& log)
    : d_slot_length(given.number("slot_length")),
      d_epoch_tick(std::stoll(given.text("epoch_tick"))),
      d_own_timing(schedule(given).slot_samples != d_slot_length ||
                   schedule(given).offset_samples != 0),
      d_shared(!given.text("air").empty()),
      d_primary(primary_options(given), d_slot_length),
      d_reference(reference_options(given), d_slot_length),
      d_timeline(activity_options(given), schedule(given), d_slot_length),
      d_log(log),
      d_rows(d_primary.antennas())
{
}

// `slot` gives the state at the start of each of the secondary's nominal slots, and
// `switch` the start of each of the primary's slots if those are others.
void air::log(int64_t tick, const kernel::primary_span& span)
{
    const int64_t slot = (tick - position_in_slot(tick)) / d_slot_length;
    if (!d_slot)
        d_primary.start_motion_at(slot);
    if (slot != d_slot)
        d_log.add("slot", "slot", slot, "state", span.state);
    if (d_own_timing && span.slot != d_primary_slot)
        d_log.add("switch", "tick", d_epoch_tick + span.begin, "state", span.state);
    d_slot = slot;
    d_primary_slot = span.slot;
}

int64_t air::position_in_slot(int64_t tick) const
{
    return (tick % d_slot_length + d_slot_length) % d_slot_length;
}

void air::render(source heard, int64_t tick, size_t count, samples& out)
{
    for (size_t m = 0; m < d_rows.size(); m++)
        d_rows[m] = &out(m, 0);
    for (size_t done = 0; done < count;) {
        const int64_t since = tick + done - d_epoch_tick;
        kernel::primary_span span = d_timeline.at(since);
        if (!d_shared)
            log(since, span);
        if (heard != source::primary)
            span = { span.slot, span.begin, span.end, heard == source::reference };
        const auto length =
            std::min<int64_t>({ int64_t(count - done),
                                span.end - since,
                                d_slot_length - position_in_slot(since) });
        auto& channel = heard == source::reference ? d_reference : d_primary;
        channel.render_at(span, since, d_rows.data(), done, length);
        done += length;
    }
}

} // namespace gr::beamshare::virtual_usrp
