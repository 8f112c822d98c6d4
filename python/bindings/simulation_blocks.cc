// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/beamshare/coexistence_monitor.h>
#include <gnuradio/beamshare/multipath_channel_source.h>

using namespace gr::beamshare;
using namespace py::literals;

void bind_simulation_blocks(py::module_& m)
{
    options_class<source_options>(m, "SourceOptions")
        .def_readwrite("slots", &source_options::slots)
        .def_readwrite("slots_per_second", &source_options::slots_per_second)
        .def_readwrite("sensing_only", &source_options::sensing_only)
        .def_readwrite("schedule", &source_options::schedule);

    block_class<multipath_channel_source>(m, "multipath_channel_source")
        .def(py::init(&multipath_channel_source::make),
             "timing"_a,
             "channel"_a,
             "activity"_a,
             "options"_a = source_options{});

    block_class<coexistence_monitor>(m, "coexistence_monitor")
        .def(py::init(py::overload_cast<const kernel::slot_timing&,
                                        const kernel::tensor<kernel::cfloat, 2>&,
                                        std::shared_ptr<kernel::scoreboard>,
                                        const kernel::tensor<kernel::cfloat, 3>&>(
                 &coexistence_monitor::make)),
             "timing"_a,
             "to_beams"_a,
             "judge"_a,
             "rays"_a)
        .def("set_scoreboard", &coexistence_monitor::set_scoreboard, "judge"_a)
        .def("total", &coexistence_monitor::total)
        .def("intrusions", &coexistence_monitor::intrusions);
}
