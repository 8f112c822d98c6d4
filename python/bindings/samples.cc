#include "bindings.h"

#include <gnuradio/beamshare/kernel/array_weighter.h>
#include <gnuradio/beamshare/kernel/energy_meter.h>
#include <gnuradio/beamshare/kernel/primary_activity.h>
#include <gnuradio/beamshare/kernel/primary_channel.h>

using namespace gr::beamshare::kernel;
using namespace py::literals;

namespace {

template <class Pointer, class Tensor>
std::vector<Pointer> rows_of(Tensor& samples)
{
    std::vector<Pointer> rows;
    for (size_t row = 0; row < samples.extent(0); row++)
        rows.push_back(samples.data() + row * samples.extent(1));
    return rows;
}

auto measure(energy_meter& meter, const tensor<cfloat, 2>& samples)
{
    const size_t antennas = meter.antennas();
    if (samples.shape() != std::array{ antennas, meter.window() })
        throw py::value_error("samples must be [antenna, window]");
    tensor<float, 1> energy({ meter.beams() });
    tensor<cfloat, 3> covariance({ meter.bands(), antennas, antennas });
    meter.begin();
    meter.push(rows_of<const void*>(samples).data(), 0, meter.window());
    meter.finish(energy.data(), covariance.data());
    return std::pair(energy, covariance);
}

auto render(primary_channel& channel, int64_t slot, int32_t state, size_t count)
{
    tensor<cfloat, 2> samples({ channel.antennas(), count });
    channel.begin_slot(slot, state);
    channel.render(rows_of<void*>(samples).data(), 0, count);
    return samples;
}

auto next_states(primary_activity& activity, size_t slots)
{
    tensor<int32_t, 1> states({ slots });
    std::generate(states.begin(), states.end(), [&] { return activity.next(); });
    return states;
}

void set_waveform(channel_options& options, const tensor<cfloat, 1>& waveform)
{
    options.waveform.assign(waveform.begin(), waveform.end());
}

} // namespace

void bind_samples(py::module_& m)
{
    options_class<meter_options>(m, "MeterOptions")
        .def_readwrite("weights", &meter_options::weights)
        .def_readwrite("subcarriers", &meter_options::subcarriers)
        .def_readwrite("samples", &meter_options::samples)
        .def_readwrite("sensed", &meter_options::sensed)
        .def_readwrite("per_subcarrier", &meter_options::per_subcarrier)
        .def_readwrite("correction", &meter_options::correction)
        .def_readwrite("full_scale_mw", &meter_options::full_scale_mw)
        .def_readwrite("clip_level", &meter_options::clip_level);

    py::class_<energy_meter>(m, "EnergyMeter")
        .def(py::init<const meter_options&>(), "options"_a)
        .def_property_readonly("window", &energy_meter::window)
        .def(
            "measure", &measure, "samples"_a, "One window in, (energy, covariance) out.");

    options_class<weighter_options>(m, "WeighterOptions")
        .def_readwrite("weights", &weighter_options::weights)
        .def_readwrite("correction", &weighter_options::correction)
        .def_readwrite("full_scale_mw", &weighter_options::full_scale_mw)
        .def_readwrite("limit", &weighter_options::limit);

    options_class<activity_options>(m, "ActivityOptions")
        .def_readwrite("beams", &activity_options::beams)
        .def_readwrite("activity", &activity_options::activity)
        .def_readwrite("burstiness", &activity_options::burstiness)
        .def_readwrite("script", &activity_options::script)
        .def_readwrite("seed", &activity_options::seed);

    py::class_<primary_activity>(m, "PrimaryActivity")
        .def(py::init<const activity_options&>(), "options"_a)
        .def("next", &next_states, "slots"_a);

    options_class<primary_schedule>(m, "PrimarySchedule")
        .def_readwrite("slot_samples", &primary_schedule::slot_samples)
        .def_readwrite("offset_samples", &primary_schedule::offset_samples);

    options_class<ray_motion>(m, "RayMotion")
        .def_readwrite("amplitudes", &ray_motion::amplitudes)
        .def_readwrite("shapes", &ray_motion::shapes)
        .def_readwrite("walk_deg", &ray_motion::walk_deg)
        .def_readwrite("walk_db", &ray_motion::walk_db)
        .def_readwrite("jump_slot", &ray_motion::jump_slot)
        .def_readwrite("seed", &ray_motion::seed)
        .def("factors", &ray_motion::factors, "slot"_a);

    options_class<channel_options>(m, "ChannelOptions")
        .def_readwrite("response", &channel_options::response)
        .def_readwrite("taps", &channel_options::taps)
        .def_readwrite("strangers", &channel_options::strangers)
        .def_readwrite("noise_power", &channel_options::noise_power)
        .def_readwrite("gain_error_db", &channel_options::gain_error_db)
        .def_readwrite("noise_error_db", &channel_options::noise_error_db)
        .def_readwrite("drift_slots", &channel_options::drift_slots)
        .def_readwrite("min_load", &channel_options::min_load)
        .def_property("waveform", nullptr, &set_waveform)
        .def_readwrite("seed", &channel_options::seed)
        .def_readwrite("motion", &channel_options::motion);

    py::class_<primary_channel>(m, "PrimaryChannel")
        .def(py::init<const channel_options&, int64_t>(), "options"_a, "slot_length"_a)
        .def("render",
             &render,
             "slot"_a,
             "state"_a,
             "count"_a,
             "The first samples of a slot, as [antenna, sample].");
}
