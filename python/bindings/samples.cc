// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/array_weighter.h>
#include <gnuradio/beamshare/kernel/energy_meter.h>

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
}
