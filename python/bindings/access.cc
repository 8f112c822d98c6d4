// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/scoreboard.h>

using namespace gr::beamshare::kernel;
using namespace py::literals;

namespace {

const double* checked_powers(const coexistence_model& model,
                             int32_t state,
                             const tensor<double, 1>& power_mw)
{
    if (power_mw.size() != model.secondary_beams())
        throw py::value_error("power_mw must have one value per secondary beam");
    if (state < 0 || size_t(state) >= model.states())
        throw py::value_error("there is no state " + std::to_string(state));
    return power_mw.data();
}

auto assess(const coexistence_model& model,
            int32_t state,
            const tensor<double, 1>& power_mw)
{
    coexistence_model::scratch work(model);
    const auto result = model.assess(state, checked_powers(model, state, power_mw), work);
    return std::pair(result.violated, result.served);
}

template <auto Flags>
auto location_flags(const coexistence_model& model,
                    int32_t state,
                    const tensor<double, 1>& power_mw)
{
    return (model.*Flags)(state, checked_powers(model, state, power_mw));
}

auto solved_powers(const access_policy& policy)
{
    tensor<double, 2> power_mw({ policy.solved(), policy.model().secondary_beams() });
    for (size_t state = 0; state < policy.solved(); state++)
        policy.to_power(policy.levels(state), &power_mw(state, 0));
    return power_mw;
}

auto choose_slots(beam_chooser& chooser, const tensor<float, 2>& posterior)
{
    const auto& model = chooser.policy().model();
    if (posterior.extent(1) != model.states())
        throw py::value_error("posterior must be [slot, state]");
    py::gil_scoped_release unlocked;
    tensor<double, 2> power_mw({ posterior.extent(0), model.secondary_beams() });
    for (size_t i = 0; i < posterior.extent(0); i++)
        chooser.choose(&posterior(i, 0), &power_mw(i, 0));
    return power_mw;
}

auto choose_for_state(beam_chooser& chooser, int32_t state)
{
    tensor<double, 1> power_mw({ chooser.policy().model().secondary_beams() });
    chooser.choose(state, power_mw.data());
    return power_mw;
}

score judge_slots(scoreboard& board,
                  const tensor<int32_t, 1>& true_states,
                  const tensor<int32_t, 1>& detected_states,
                  const tensor<double, 2>& power_mw)
{
    const size_t slots = true_states.size();
    if (detected_states.size() != slots ||
        power_mw.shape() != std::array{ slots, board.model().secondary_beams() })
        throw py::value_error("expected [slot], [slot] and [slot, secondary beam]");
    py::gil_scoped_release unlocked;
    score total;
    for (size_t i = 0; i < slots; i++)
        total += board.judge(true_states(i), detected_states(i), &power_mw(i, 0));
    return total;
}

void bind_model(py::module_& m)
{
    options_class<link_budget>(m, "LinkBudget")
        .def_readwrite("primary_mw", &link_budget::primary_mw)
        .def_readwrite("secondary_gain", &link_budget::secondary_gain)
        .def_readwrite("user_weights", &link_budget::user_weights)
        .def_readwrite("noise_mw", &link_budget::noise_mw)
        .def_readwrite("theta", &link_budget::theta)
        .def_readwrite("coverage", &link_budget::coverage)
        .def_readwrite("max_harmed", &link_budget::max_harmed)
        .def_readwrite("literal", &link_budget::literal)
        .def_readwrite("further_primary_mw", &link_budget::further_primary_mw)
        .def_readwrite("further_secondary_gain", &link_budget::further_secondary_gain)
        .def_readwrite("further_weights", &link_budget::further_weights);

    py::class_<coexistence_model, std::shared_ptr<coexistence_model>>(m,
                                                                      "CoexistenceModel")
        .def(py::init<const link_budget&>(), "budget"_a)
        .def("sectors", &coexistence_model::sectors)
        .def("assess",
             &assess,
             "state"_a,
             "power_mw"_a,
             "(mask of the sectors harmed beyond V, share of locations served)")
        .def("harmed_locations",
             &location_flags<&coexistence_model::harmed_locations>,
             "state"_a,
             "power_mw"_a)
        .def("served_locations",
             &location_flags<&coexistence_model::served_locations>,
             "state"_a,
             "power_mw"_a);
}

void bind_policy(py::module_& m)
{
    py::enum_<access_method>(m, "AccessMethod")
        .value("per_beam", access_method::per_beam)
        .value("mdba", access_method::mdba)
        .value("bdba", access_method::bdba);
    py::enum_<access_objective>(m, "AccessObjective")
        .value("beams", access_objective::beams)
        .value("served", access_objective::served);
    py::enum_<search_method>(m, "SearchMethod")
        .value("automatic", search_method::automatic)
        .value("exact", search_method::exact)
        .value("heuristic", search_method::heuristic);

    options_class<access_rule>(m, "AccessRule")
        .def_readwrite("method", &access_rule::method)
        .def_readwrite("objective", &access_rule::objective)
        .def_readwrite("levels_mw", &access_rule::levels_mw)
        .def_readwrite("search", &access_rule::search);

    py::class_<access_policy, std::shared_ptr<access_policy>>(m, "AccessPolicy")
        .def(py::init<std::shared_ptr<coexistence_model>, access_rule>(),
             "model"_a,
             "rule"_a)
        .def_property_readonly("exact", &access_policy::exact)
        .def_property_readonly("solved", &access_policy::solved)
        .def("solve_up_to",
             &access_policy::solve_up_to,
             "end"_a,
             py::call_guard<py::gil_scoped_release>())
        .def("tabulate",
             &access_policy::tabulate,
             py::call_guard<py::gil_scoped_release>())
        .def("solved_powers", &solved_powers);

    py::class_<beam_chooser>(m, "BeamChooser")
        .def(py::init<std::shared_ptr<access_policy>, double>(), "policy"_a, "risk"_a)
        .def("choose",
             &choose_slots,
             "posterior"_a,
             "[slot, state] in, [slot, secondary beam] EIRP in mW out.")
        .def("choose_for_state", &choose_for_state, "state"_a);
}

void bind_scores(py::module_& m)
{
    py::class_<score>(m, "Score")
        .def_readonly("slots", &score::slots)
        .def_readonly("wrong_states", &score::wrong_states)
        .def_readonly("reference_beams", &score::reference_beams)
        .def_readonly("missed_beams", &score::missed_beams)
        .def_readonly("active_sectors", &score::active_sectors)
        .def_readonly("violated_sectors", &score::violated_sectors)
        .def_readonly("unsafe_slots", &score::unsafe_slots)
        .def_readonly("beams", &score::beams)
        .def_readonly("served", &score::served)
        .def_property_readonly("state_error", &score::state_error)
        .def_property_readonly("pmo", &score::pmo)
        .def_property_readonly("pci", &score::pci)
        .def_property_readonly("unsafe", &score::unsafe)
        .def_property_readonly("throughput", &score::throughput)
        .def_property_readonly("beams_per_slot", &score::beams_per_slot);

    py::class_<scoreboard, std::shared_ptr<scoreboard>>(m, "Scoreboard")
        .def(py::init<std::shared_ptr<access_policy>, std::vector<int32_t>, bool>(),
             "reference"_a,
             "state_names"_a = std::vector<int32_t>{},
             "presence_only"_a = false)
        .def("judge", &judge_slots, "true_states"_a, "detected_states"_a, "power_mw"_a);
}

} // namespace

void bind_access(py::module_& m)
{
    bind_model(m);
    bind_policy(m);
    bind_scores(m);
}
