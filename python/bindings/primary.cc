// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/primary_channel.h>
#include <gnuradio/beamshare/kernel/primary_grid.h>
#include <gnuradio/beamshare/kernel/primary_truth.h>

using namespace gr::beamshare::kernel;
using namespace py::literals;

namespace {

std::vector<void*> rows_of(tensor<cfloat, 2>& samples)
{
    std::vector<void*> rows;
    for (size_t row = 0; row < samples.extent(0); row++)
        rows.push_back(samples.data() + row * samples.extent(1));
    return rows;
}

auto render(primary_channel& channel, int64_t slot, int32_t state, size_t count)
{
    tensor<cfloat, 2> samples({ channel.antennas(), count });
    channel.begin_slot(slot, state);
    channel.render(rows_of(samples).data(), 0, count);
    return samples;
}

auto render_span(primary_channel& channel, const primary_span& span)
{
    py::gil_scoped_release unlocked;
    const size_t count = span.end - span.begin;
    tensor<cfloat, 2> samples({ channel.antennas(), count });
    channel.render_at(span, span.begin, rows_of(samples).data(), 0, count);
    return samples;
}

auto next_states(primary_activity& activity, size_t slots)
{
    tensor<int32_t, 1> states({ slots });
    std::generate(states.begin(), states.end(), [&] { return activity.next(); });
    return states;
}

tensor<cfloat, 1> get_waveform(const channel_options& options)
{
    tensor<cfloat, 1> waveform({ options.waveform.size() });
    std::copy(options.waveform.begin(), options.waveform.end(), waveform.begin());
    return waveform;
}

void set_waveform(channel_options& options, const tensor<cfloat, 1>& waveform)
{
    options.waveform.assign(waveform.begin(), waveform.end());
}

auto levels_of_slots(const channel_options& options, const tensor<double, 2>& draws)
{
    tensor<double, 2> beams(draws.shape());
    tensor<double, 1> noise({ draws.extent(0) });
    for (size_t slot = 0; slot < draws.extent(0); slot++) {
        noise(slot) = options.noise_level(slot);
        for (size_t k = 0; k < draws.extent(1); k++)
            beams(slot, k) = options.beam_level(slot, draws(slot, k));
    }
    return std::pair(beams, noise);
}

auto states_under(const std::vector<primary_span>& spans, int64_t begin, int64_t end)
{
    std::map<int32_t, double> shares;
    for (const auto& [state, share] : truth_under(spans, begin, end).states)
        shares[state] = share;
    return shares;
}

//! The beams' own signals, with no channel and no noise.
class primary_transmitter
{
public:
    explicit primary_transmitter(const activity_options& activity)
        : d_seed(activity.seed),
          d_amplitudes(activity.beams, 1),
          d_grid(activity.cell, activity.beams, activity.beams, 1)
    {
        for (size_t k = 0; k < activity.beams; k++)
            d_grid.set_link(k, k, { 1 }, 0);
    }

    tensor<cfloat, 2> send(const primary_span& span)
    {
        tensor<cfloat, 2> samples({ d_amplitudes.size(), size_t(span.end - span.begin) });
        d_grid.begin(span, d_amplitudes.data(), d_seed++);
        d_grid.add_to(samples);
        return samples;
    }

private:
    uint64_t d_seed;
    std::vector<float> d_amplitudes;
    primary_grid d_grid;
};

void bind_cell(py::module_& m)
{
    options_class<cell_options>(m, "CellOptions")
        .def_readwrite("sample_rate", &cell_options::sample_rate)
        .def_readwrite("spacing_hz", &cell_options::spacing_hz)
        .def_readwrite("beams", &cell_options::beams)
        .def_readwrite("prbs", &cell_options::prbs)
        .def_readwrite("cell_id", &cell_options::cell_id)
        .def_readwrite("control_symbols", &cell_options::control_symbols)
        .def_readwrite("tdd_pattern", &cell_options::tdd_pattern)
        .def_readwrite("ssb_pattern", &cell_options::ssb_pattern)
        .def_readwrite("ssbs", &cell_options::ssbs)
        .def_readwrite("ssb_period_ms", &cell_options::ssb_period_ms)
        .def_readwrite("ssb_offset_hz", &cell_options::ssb_offset_hz)
        .def_readwrite("carrier_error_hz", &cell_options::carrier_error_hz)
        .def_readwrite("grants", &cell_options::grants)
        .def_readwrite("seed", &cell_options::seed);

    py::class_<primary_cell, std::shared_ptr<primary_cell>>(
        m, "PrimaryCell", "The downlink of a simulated 5G NR cell.")
        .def(py::init<const cell_options&>(), "options"_a)
        .def_property_readonly("options",
                               [](const primary_cell& cell) { return cell.options(); })
        .def("symbol_start",
             &primary_cell::symbol_start,
             "symbol"_a,
             "Where a symbol starts in its slot, in samples; 14 is the slot's end.");

    py::enum_<allocation::kind_type>(m, "AllocationKind", "What an Allocation carries.")
        .value("data", allocation::data)
        .value("control", allocation::control)
        .value("ssb", allocation::ssb)
        .value("uplink", allocation::uplink);

    py::class_<allocation>(
        m,
        "Allocation",
        "From low to high in cycles per sample, and begin to end in a slot.")
        .def_readonly("kind", &allocation::kind)
        .def_readonly("beam", &allocation::beam)
        .def_readonly("low", &allocation::low)
        .def_readonly("high", &allocation::high)
        .def_readonly("begin", &allocation::begin)
        .def_readonly("end", &allocation::end);
}

void bind_timeline(py::module_& m)
{
    options_class<activity_options>(m, "ActivityOptions")
        .def_readwrite("beams", &activity_options::beams)
        .def_readwrite("activity", &activity_options::activity)
        .def_readwrite("burstiness", &activity_options::burstiness)
        .def_readwrite("script", &activity_options::script)
        .def_readwrite("seed", &activity_options::seed)
        .def_readwrite("quarters", &activity_options::quarters)
        .def_readwrite("cell", &activity_options::cell);

    py::class_<primary_activity>(m, "PrimaryActivity", "The primary's random states.")
        .def(py::init<const activity_options&>(), "options"_a)
        .def("next", &next_states, "slots"_a, "The states of the next slots.");

    options_class<primary_schedule>(m, "PrimarySchedule")
        .def_readwrite("slot_samples", &primary_schedule::slot_samples)
        .def_readwrite("offset_samples", &primary_schedule::offset_samples);

    py::class_<primary_span>(m, "PrimarySpan", "One slot of the primary.")
        .def_readonly("slot", &primary_span::slot)
        .def_readonly("begin", &primary_span::begin)
        .def_readonly("end", &primary_span::end)
        .def_readonly("state", &primary_span::state)
        .def_property_readonly("parts", [](const primary_span& span) {
            return span.parts ? std::optional(*span.parts) : std::nullopt;
        });

    py::class_<primary_timeline>(m, "PrimaryTimeline", "The primary's slots in ticks.")
        .def(py::init<const activity_options&, const primary_schedule&, int64_t>(),
             "activity"_a,
             "schedule"_a,
             "slot_length"_a)
        .def("at", &primary_timeline::at, "tick"_a, "Moves on to the slot of this tick.")
        .def("ahead",
             &primary_timeline::ahead,
             "begin"_a,
             "end"_a,
             "The slots that overlap these ticks, without moving on.");

    m.def("states_under",
          &states_under,
          "spans"_a,
          "begin"_a,
          "end"_a,
          "Each state's share of the band and of these ticks.");

    py::class_<primary_transmitter>(m, "PrimaryTransmitter", "What the beams send.")
        .def(py::init<const activity_options&>(), "activity"_a)
        .def("send",
             &primary_transmitter::send,
             "span"_a,
             "[beam, sample] of a slot with allocations; a full band has a power of 1.");
}

void bind_channel(py::module_& m)
{
    options_class<ray_motion>(m, "RayMotion")
        .def_readwrite("amplitudes", &ray_motion::amplitudes)
        .def_readwrite("shapes", &ray_motion::shapes)
        .def_readwrite("walk_deg", &ray_motion::walk_deg)
        .def_readwrite("walk_db", &ray_motion::walk_db)
        .def_readwrite("jump_slot", &ray_motion::jump_slot)
        .def_readwrite("seed", &ray_motion::seed)
        .def(
            "factors", &ray_motion::factors, "slot"_a, "Each ray's change since slot 0.");

    options_class<channel_options>(m, "ChannelOptions")
        .def_readwrite("response", &channel_options::response)
        .def_readwrite("taps", &channel_options::taps)
        .def_readwrite("strangers", &channel_options::strangers)
        .def_readwrite("noise_power", &channel_options::noise_power)
        .def_readwrite("gain_error_db", &channel_options::gain_error_db)
        .def_readwrite("noise_error_db", &channel_options::noise_error_db)
        .def_readwrite("drift_slots", &channel_options::drift_slots)
        .def_readwrite("min_load", &channel_options::min_load)
        .def_property("waveform", &get_waveform, &set_waveform)
        .def_readwrite("seed", &channel_options::seed)
        .def_readwrite("motion", &channel_options::motion)
        .def_readwrite("quarters", &channel_options::quarters)
        .def_readwrite("cell", &channel_options::cell)
        .def_readwrite("prompt_tap", &channel_options::prompt_tap)
        .def("levels",
             &levels_of_slots,
             "draws"_a,
             "From uniform draws [slot, beam]: the power factors of beams and of noise.");

    py::class_<primary_channel>(m, "PrimaryChannel", "What the secondary receives.")
        .def(py::init<const channel_options&, int64_t>(), "options"_a, "slot_length"_a)
        .def("render",
             &render,
             "slot"_a,
             "state"_a,
             "count"_a,
             "The first samples of a slot, as [antenna, sample].")
        .def("render_span",
             &render_span,
             "span"_a,
             "A whole slot of a timeline, as [antenna, sample].");
}

} // namespace

void bind_primary(py::module_& m)
{
    bind_cell(m);
    bind_timeline(m);
    bind_channel(m);
}
