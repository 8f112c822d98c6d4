// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/beamshare/kernel/nr_search.h>
#include <gnuradio/beamshare/nr_sync.h>

using namespace gr::beamshare;
using namespace gr::beamshare::kernel::nr;
using namespace py::literals;

namespace {

void bind_numerology(py::module_& m)
{
    py::class_<numerology>(m, "NrNumerology", "Where NR's symbols lie, in samples.")
        .def(py::init<double, double>(), "spacing_hz"_a, "sample_rate"_a)
        .def("body_start",
             &numerology::body_start,
             "symbol"_a,
             "Where the symbol's prefix ends, from the start of the frame.")
        .def("window_start",
             &window_start,
             "control_symbols"_a,
             "From the start of a slot to its sensing window.")
        .def(
            "window_span",
            [](const numerology& grid, int control_symbols, int64_t samples) {
                return window_runs(grid, control_symbols, samples).back().end;
            },
            "control_symbols"_a,
            "samples"_a,
            "The length of a sensing window with the prefixes that it skips.");
    py::enum_<ssb_case>(m, "SsbCase", "Where SSBs lie in a half frame.")
        .value("a", ssb_case::a)
        .value("b", ssb_case::b)
        .value("c", ssb_case::c);
    m.def("ssb_case_for",
          &ssb_case_for,
          "spacing_hz"_a,
          "frequency_hz"_a,
          "The case that the band prescribes; a frequency of 0 is unknown.");
    m.def("ssb_first_symbol",
          &ssb_first_symbol,
          "case"_a,
          "index"_a,
          "The first symbol of an SSB in its half frame.");
}

void bind_search(py::module_& m)
{
    py::class_<sighting>(m, "SsbSighting", "An SSB that was heard; see nr_search.h.")
        .def_readonly("cell_id", &sighting::cell_id)
        .def_readonly("index", &sighting::index)
        .def_readonly("time", &sighting::time)
        .def_readonly("frequency_hz", &sighting::frequency_hz)
        .def_readonly("turn_hz", &sighting::turn_hz)
        .def_readonly("power", &sighting::power)
        .def_readonly("snr", &sighting::snr)
        .def_readonly("score", &sighting::score);
    m.def("find_ssbs",
          &find_ssbs,
          "numerology"_a,
          "samples"_a,
          "frequencies_hz"_a,
          "Every SSB in samples[antenna, sample] near one of the frequencies.");
}

} // namespace

void bind_nr_sync(py::module_& m)
{
    bind_numerology(m);
    bind_search(m);
    options_class<frame_options>(m, "NrFrameOptions")
        .def_readwrite("spacing_hz", &frame_options::spacing_hz)
        .def_readwrite("ssb_offset_hz", &frame_options::ssb_offset_hz)
        .def_readwrite("pattern", &frame_options::pattern)
        .def_readwrite("ssb_places", &frame_options::ssb_places)
        .def_readwrite("cell_id", &frame_options::cell_id)
        .def_readwrite("control_symbols", &frame_options::control_symbols)
        .def_readwrite("tdd_pattern", &frame_options::tdd_pattern);
    block_class<nr_sync, gr::sync_block>(m, "nr_sync", "Follows an NR cell's frame.")
        .def(py::init(&nr_sync::make), "sample_rate"_a, "antennas"_a, "options"_a)
        .def("_clock", &nr_sync::clock, "The clock's report, as of the latest slot.");
}
