// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/failure.h>
#include <gnuradio/beamshare/slot_label.h>

using namespace gr::beamshare;
using namespace py::literals;

void bind_outcomes(py::module_& m)
{
    m.attr("outcomes") = py::tuple(py::cast(outcome_names()));
    py::class_<failure::record>(m, "Failure")
        .def_readonly("block", &failure::record::block)
        .def_readonly("message", &failure::record::message);
    m.def("report_failure", &failure::report, "block"_a, "message"_a);
    m.def("pending_failures", &failure::pending);
    m.def("take_failures", &failure::take, "block"_a);
}
