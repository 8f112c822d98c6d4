#include "bindings.h"

#include <gnuradio/beamshare/beam_energy.h>
#include <gnuradio/beamshare/beam_gate.h>
#include <gnuradio/beamshare/beam_selector.h>
#include <gnuradio/beamshare/beam_state_detector.h>
#include <gnuradio/beamshare/beamformer.h>
#include <gnuradio/beamshare/coexistence_monitor.h>
#include <gnuradio/beamshare/failure.h>
#include <gnuradio/beamshare/multipath_channel_source.h>
#include <gnuradio/beamshare/slot_label.h>

using namespace gr::beamshare;
using namespace py::literals;

namespace {

template <class Block, class... Between>
using block_class =
    py::class_<Block, Between..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

using mutable_policy =
    std::shared_ptr<kernel::access_policy>; // pybind11 has no const holder

void bind_failures(py::module_& m)
{
    py::class_<failure::record>(m, "Failure")
        .def_readonly("block", &failure::record::block)
        .def_readonly("message", &failure::record::message);
    m.def("report_failure", &failure::report, "block"_a, "message"_a);
    m.def("pending_failures", &failure::pending);
    m.def("take_failures", &failure::take, "block"_a);
}

void bind_receive_side(py::module_& m)
{
    options_class<receiver_options>(m, "ReceiverOptions")
        .def_readwrite("require_time", &receiver_options::require_time)
        .def_readwrite("settle_s", &receiver_options::settle_s)
        .def_readwrite("calibrated_hz", &receiver_options::calibrated_hz);

    block_class<beam_energy>(m, "beam_energy")
        .def(py::init(&beam_energy::make),
             "timing"_a,
             "meter"_a,
             "receiver"_a = receiver_options{})
        .def("mark_stale", &beam_energy::mark_stale)
        .def("discontinuities", &beam_energy::discontinuities)
        .def("skipped_slots", &beam_energy::skipped_slots);

    block_class<beam_state_detector, gr::sync_block>(m, "beam_state_detector")
        .def(py::init(&beam_state_detector::make), "model"_a, "options"_a);

    block_class<beam_selector, gr::sync_block>(m, "beam_selector")
        .def(py::init([](mutable_policy policy, double risk) {
                 return beam_selector::make(policy, risk);
             }),
             "policy"_a,
             "risk"_a)
        .def(
            "set_policy",
            [](beam_selector& block, mutable_policy policy, double risk) {
                block.set_policy(policy, risk);
            },
            "policy"_a,
            "risk"_a);
}

void bind_transmit_side(py::module_& m)
{
    options_class<gate_options>(m, "GateOptions")
        .def_readwrite("bursts", &gate_options::bursts)
        .def_readwrite("realtime", &gate_options::realtime)
        .def_readwrite("armed", &gate_options::armed)
        .def_readwrite("drop_closed", &gate_options::drop_closed)
        .def_readwrite("limit_power", &gate_options::limit_power)
        .def_readwrite("patience_s", &gate_options::patience_s)
        .def_readwrite("lead_s", &gate_options::lead_s)
        .def_readwrite("length_tag", &gate_options::length_tag);

    block_class<beam_gate>(m, "beam_gate")
        .def(py::init(&beam_gate::make),
             "timing"_a,
             "beams"_a,
             "options"_a = gate_options{})
        .def("set_armed", &beam_gate::set_armed, "armed"_a)
        .def("armed", &beam_gate::armed)
        .def("counts", &beam_gate::counts);

    block_class<beamformer, gr::sync_block>(m, "beamformer")
        .def(py::init(&beamformer::make), "options"_a)
        .def("limited_samples", &beamformer::limited_samples)
        .def("blanked_samples", &beamformer::blanked_samples);
}

void bind_simulation(py::module_& m)
{
    options_class<source_options>(m, "SourceOptions")
        .def_readwrite("slots", &source_options::slots)
        .def_readwrite("slots_per_second", &source_options::slots_per_second)
        .def_readwrite("sensing_only", &source_options::sensing_only);

    block_class<multipath_channel_source>(m, "multipath_channel_source")
        .def(py::init(&multipath_channel_source::make),
             "timing"_a,
             "channel"_a,
             "activity"_a,
             "options"_a = source_options{});

    block_class<coexistence_monitor>(m, "coexistence_monitor")
        .def(py::init(&coexistence_monitor::make), "timing"_a, "to_beams"_a, "judge"_a)
        .def("set_scoreboard", &coexistence_monitor::set_scoreboard, "judge"_a)
        .def("total", &coexistence_monitor::total)
        .def("intrusions", &coexistence_monitor::intrusions);
}

} // namespace

void bind_blocks(py::module_& m)
{
    m.attr("outcomes") = py::tuple(py::cast(outcome_names()));
    bind_failures(m);
    bind_receive_side(m);
    bind_transmit_side(m);
    bind_simulation(m);
}
