// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/beamshare/base_station.h>
#include <gnuradio/beamshare/beam_gate.h>
#include <gnuradio/beamshare/beamformer.h>

using namespace gr::beamshare;
using namespace py::literals;

void bind_transmit_blocks(py::module_& m)
{
    options_class<gate_options>(m, "GateOptions")
        .def_readwrite("bursts", &gate_options::bursts)
        .def_readwrite("realtime", &gate_options::realtime)
        .def_readwrite("armed", &gate_options::armed)
        .def_readwrite("drop_closed", &gate_options::drop_closed)
        .def_readwrite("limit_power", &gate_options::limit_power)
        .def_readwrite("patience_s", &gate_options::patience_s)
        .def_readwrite("lead_s", &gate_options::lead_s)
        .def_readwrite("length_tag", &gate_options::length_tag)
        .def_readwrite("packet_tag", &gate_options::packet_tag);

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

    py::class_<radio_streams, std::shared_ptr<radio_streams>>(m, "RadioStreams");

    block_class<base_station>(m, "base_station")
        .def(py::init(&base_station::make),
             "timing"_a,
             "meter"_a,
             "receiver"_a,
             "model"_a,
             "detector"_a,
             "adaptation"_a,
             "policy"_a,
             "risk"_a,
             "gate"_a,
             "weighter"_a,
             "radio"_a = nullptr)
        .def("_clock", &base_station::clock)
        .def("mark_stale", &base_station::mark_stale)
        .def("discontinuities", &base_station::discontinuities)
        .def("skipped_slots", &base_station::skipped_slots)
        .def("_set_model", &base_station::set_model)
        .def("_set_policy_from", &base_station::set_policy)
        .def("set_prefer_waiting", &base_station::set_prefer_waiting, "prefer"_a)
        .def("set_armed", &base_station::set_armed, "armed"_a)
        .def("armed", &base_station::armed)
        .def("counts", &base_station::counts)
        .def("limited_samples", &base_station::limited_samples)
        .def("blanked_samples", &base_station::blanked_samples);
}
