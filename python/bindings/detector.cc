// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/adapted_detector.h>
#include <gnuradio/beamshare/kernel/state_detector.h>

#include <optional>

using namespace gr::beamshare::kernel;
using namespace py::literals;

namespace {

std::pair<tensor<int32_t, 1>, tensor<float, 2>>
detect_slots(state_detector& detector,
             const tensor<float, 2>& energy,
             const std::optional<tensor<cfloat, 4>>& covariance,
             int64_t slots_elapsed)
{
    const auto& model = detector.model();
    const size_t slots = energy.extent(0), antennas = model.antennas();
    if (energy.extent(1) != model.secondary_beams())
        throw py::value_error("energy must be [slot, secondary beam]");
    if (covariance && covariance->shape() !=
                          std::array{ slots, model.subcarriers(), antennas, antennas })
        throw py::value_error("covariance must be [slot, subcarrier, antenna, antenna]");
    if (!covariance && detector.options().needs_covariance())
        throw py::value_error("this detector needs the covariance");

    py::gil_scoped_release unlocked;
    tensor<int32_t, 1> states({ slots });
    tensor<float, 2> posterior({ slots, model.states() });
    for (size_t i = 0; i < slots; i++) {
        const cfloat* matrices = covariance ? &(*covariance)(i, 0, 0, 0) : nullptr;
        states(i) =
            detector.detect(&energy(i, 0), matrices, slots_elapsed, &posterior(i, 0));
    }
    return { std::move(states), std::move(posterior) };
}

size_t checked_slots(const sensing_model& model, const tensor<cfloat, 4>& covariance)
{
    const size_t slots = covariance.extent(0), antennas = model.antennas();
    if (covariance.shape() !=
        std::array{ slots, model.subcarriers(), antennas, antennas })
        throw py::value_error("covariance must be [slot, subcarrier, antenna, antenna]");
    return slots;
}

auto examine_slots(state_detector& detector, const tensor<cfloat, 4>& covariance)
{
    const auto& model = detector.model();
    const size_t slots = checked_slots(model, covariance);

    py::gil_scoped_release unlocked;
    const std::vector<float> no_energy(model.secondary_beams());
    tensor<float, 2> posterior({ slots, model.states() });
    tensor<double, 2> level({ slots, model.primary_beams() }), sd(level.shape());
    tensor<double, 1> residual({ slots });
    std::vector<bool> fits(slots);
    for (size_t i = 0; i < slots; i++) {
        if (detector.detect(
                no_energy.data(), &covariance(i, 0, 0, 0), 1, &posterior(i, 0)) ==
            no_state)
            continue;
        const level_fit fit = detector.last_fit();
        std::copy(fit.level.begin(), fit.level.end(), &level(i, 0));
        std::copy(fit.sd.begin(), fit.sd.end(), &sd(i, 0));
        residual(i) = fit.residual;
        fits[i] = fit.plausible;
    }
    return std::tuple(
        std::move(posterior), std::move(level), std::move(sd), std::move(residual), fits);
}

auto examine_spectra(state_detector& detector, const tensor<cfloat, 4>& covariance)
{
    const auto& model = detector.model();
    const size_t slots = checked_slots(model, covariance);

    py::gil_scoped_release unlocked;
    const std::vector<float> no_energy(model.secondary_beams());
    std::vector<float> posterior(model.states());
    tensor<int32_t, 2> states({ slots, model.subcarriers() });
    tensor<double, 3> level({ slots, model.subcarriers(), model.primary_beams() }),
        sd(level.shape());
    tensor<double, 1> residual({ slots });
    std::vector<bool> fits(slots);
    for (size_t i = 0; i < slots; i++) {
        if (detector.detect(
                no_energy.data(), &covariance(i, 0, 0, 0), 1, posterior.data()) ==
            no_state)
            continue;
        const spectrum_levels fit = detector.last_levels();
        std::copy(fit.states.begin(), fit.states.end(), &states(i, 0));
        std::copy(fit.level.begin(), fit.level.end(), &level(i, 0, 0));
        std::copy(fit.sd.begin(), fit.sd.end(), &sd(i, 0, 0));
        residual(i) = fit.residual;
        fits[i] = fit.plausible;
    }
    return std::tuple(
        std::move(states), std::move(level), std::move(sd), std::move(residual), fits);
}

} // namespace

void bind_detector(py::module_& m)
{
    m.attr("no_state") = no_state;
    m.attr("robust_precision") = robust_precision;

    py::class_<sensing_model>(m, "SensingModel")
        .def(py::init([](tensor<cdouble, 3> channel,
                         tensor<cdouble, 4> spread,
                         tensor<cdouble, 2> weights,
                         double noise_mw,
                         size_t samples,
                         std::vector<double> crosstalk,
                         double most_residual) {
                 sensing_model model{ channel, spread,    weights,      noise_mw,
                                      samples, crosstalk, most_residual };
                 model.check();
                 return model;
             }),
             "channel"_a,
             "spread"_a,
             "weights"_a,
             "noise_mw"_a,
             "samples"_a,
             "crosstalk"_a = std::vector<double>(),
             "most_residual"_a = 0.0)
        .def_readonly("channel", &sensing_model::channel)
        .def_readonly("spread", &sensing_model::spread)
        .def_readonly("weights", &sensing_model::weights)
        .def_readonly("noise_mw", &sensing_model::noise_mw)
        .def_readonly("samples", &sensing_model::samples)
        .def("signatures", &sensing_model::signatures)
        .def("twin_distance", &sensing_model::twin_distance)
        .def("energy_moments", [](const sensing_model& model) {
            const auto moments = model.energy_moments();
            return std::pair(moments.mean, moments.covariance);
        });

    py::enum_<detector_method>(m, "DetectorMethod")
        .value("euclidean", detector_method::euclidean)
        .value("gaussian", detector_method::gaussian)
        .value("covariance", detector_method::covariance)
        .value("robust", detector_method::robust)
        .value("presence", detector_method::presence);

    py::class_<detector_options>(m, "DetectorOptions")
        .def(py::init<detector_method, double, double, bool>(),
             "method"_a,
             "activity"_a = 0.5,
             "tracking"_a = 0.0,
             "check_fit"_a = true)
        .def_readonly("method", &detector_options::method)
        .def_readonly("activity", &detector_options::activity)
        .def_readonly("tracking", &detector_options::tracking)
        .def_readonly("check_fit", &detector_options::check_fit)
        .def_readwrite("sub_bands", &detector_options::sub_bands)
        .def_readwrite("subcarriers", &detector_options::subcarriers)
        .def_readwrite("sensed", &detector_options::sensed)
        .def(
            "band_edges",
            &detector_options::band_edges,
            "Where each sub-band starts among the sensed subcarriers, and the last ends.")
        .def_property_readonly("needs_covariance", &detector_options::needs_covariance);

    py::class_<state_detector>(m, "StateDetector")
        .def(py::init<const sensing_model&, const detector_options&>(),
             "model"_a,
             "options"_a)
        .def("detect",
             &detect_slots,
             "energy"_a,
             "covariance"_a = py::none(),
             "slots_elapsed"_a = 1,
             "Evenly spaced slots in, (states [slot], posterior [slot, state]) out.")
        .def("examine",
             &examine_slots,
             "covariance"_a,
             "By slot: the posterior, the levels, their deviations, the residual, the "
             "fit.")
        .def("examine_spectra",
             &examine_spectra,
             "covariance"_a,
             "The same with sub-bands: states, levels and deviations by subcarrier.")
        .def("band_states",
             &state_detector::band_states,
             "Each sub-band's state in the last slot that had one.")
        .def("reset", &state_detector::reset);

    options_class<learned_air>(m, "LearnedAir")
        .def_readwrite("sources", &learned_air::sources)
        .def_readwrite("equaliser", &learned_air::equaliser)
        .def_readwrite("meaning", &learned_air::meaning)
        .def_readwrite("last_slot", &learned_air::last_slot)
        .def_readwrite("most_misfits", &learned_air::most_misfits);

    py::class_<adapted_detector, std::shared_ptr<adapted_detector>>(m, "AdaptedDetector")
        .def(py::init<const learned_air&, const detector_options&>(),
             "air"_a,
             "options"_a,
             py::call_guard<py::gil_scoped_release>());
}
