// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/state_separation.h>

using namespace gr::beamshare::kernel;
using namespace py::literals;

void bind_separation(py::module_& m)
{
    py::class_<state_separation>(
        m, "StateSeparation", "The window that tells two states apart, as a value of N.")
        .def(py::init<const sensing_model&, detector_method>(), "model"_a, "method"_a)
        .def("twin_samples",
             &state_separation::twin_samples,
             "first"_a,
             "second"_a,
             "The N at which two states stop being twins; 0 if they are not twins.")
        .def("resolving_samples",
             &state_separation::resolving_samples,
             "first"_a,
             "second"_a,
             "The N that confuses two states in 1% of slots; infinite if none does.");
}
