// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/beamshare/beam_energy.h>

using namespace gr::beamshare;
using namespace py::literals;

void bind_energy_block(py::module_& m)
{
    options_class<receiver_options>(m, "ReceiverOptions")
        .def_readwrite("require_time", &receiver_options::require_time)
        .def_readwrite("settle_s", &receiver_options::settle_s)
        .def_readwrite("calibrated_hz", &receiver_options::calibrated_hz)
        .def_readwrite("follow_clock", &receiver_options::follow_clock)
        .def_readwrite("frame", &receiver_options::frame);

    block_class<beam_energy>(m, "beam_energy")
        .def(py::init(&beam_energy::make),
             "timing"_a,
             "meter"_a,
             "receiver"_a = receiver_options{})
        .def("_clock", &beam_energy::clock)
        .def("mark_stale", &beam_energy::mark_stale)
        .def("discontinuities", &beam_energy::discontinuities)
        .def("skipped_slots", &beam_energy::skipped_slots);
}
