// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/beamshare/kernel/slot_clock.h>
#include <gnuradio/beamshare/kernel/slot_timing.h>

using namespace gr::beamshare::kernel;
using namespace py::literals;

namespace {

// (slot, start, verdict) of each slot that starts among `samples`, the first at `tick`.
auto plan_slots(slot_clock& clock, const tensor<cfloat, 2>& samples, int64_t tick)
{
    if (samples.extent(0) != clock.antennas())
        throw py::value_error("samples must be [antenna, sample]");
    std::vector<const void*> rows;
    for (size_t row = 0; row < samples.extent(0); row++)
        rows.push_back(samples.data() + row * samples.extent(1));
    std::vector<std::tuple<int64_t, int64_t, clock_verdict>> slots;
    for (int64_t done = 0, size = samples.extent(1); done < size;) {
        const int64_t at = tick + done;
        const int64_t count = std::min(clock.advance_to(at), size - done);
        if (at <= clock.start() && clock.start() < at + count)
            slots.emplace_back(clock.slot(), clock.start(), clock.verdict());
        clock.hear(rows.data(), done, count);
        done += count;
    }
    return slots;
}

void bind_slot_clock(py::module_& m)
{
    py::enum_<clock_verdict>(m, "ClockVerdict")
        .value("send", clock_verdict::send)
        .value("listening", clock_verdict::listening)
        .value("no_clock", clock_verdict::no_clock)
        .value("fast_primary", clock_verdict::fast_primary)
        .value("ssb", clock_verdict::ssb)
        .value("uplink", clock_verdict::uplink);
    py::class_<nr::cell_report>(m, "NrCellReport", "A cell, as of its latest SSBs.")
        .def_readonly("cell_id", &nr::cell_report::cell_id)
        .def_readonly("frequency_error_hz", &nr::cell_report::frequency_error_hz)
        .def_readonly("snr_db", &nr::cell_report::snr_db)
        .def_readonly("ssb_period_ms", &nr::cell_report::ssb_period_ms)
        .def_readonly("ssb_indices", &nr::cell_report::ssb_indices);
    py::class_<clock_report>(m, "ClockReport")
        .def_readonly("locked", &clock_report::locked)
        .def_readonly("offset", &clock_report::offset)
        .def_readonly("drift_ppm", &clock_report::drift_ppm)
        .def_readonly("status", &clock_report::status)
        .def_readonly("cell", &clock_report::cell);
    py::class_<slot_clock>(m, "SlotClock")
        .def(py::init<const slot_timing&, size_t>(), "timing"_a, "antennas"_a)
        .def("plan", &plan_slots, "samples"_a, "tick"_a)
        .def("report", &slot_clock::report);
}

} // namespace

void bind_timing(py::module_& m)
{
    using time_pair = std::pair<int64_t, double>; // whole seconds, fraction

    py::class_<slot_timing>(m, "SlotTiming", "The layout of a slot, in samples.")
        .def(py::init([](double sample_rate,
                         int64_t sensing,
                         int64_t guard,
                         int64_t burst,
                         int64_t tail,
                         int64_t ramp,
                         int64_t pad,
                         time_pair epoch) {
                 const device_time start{ epoch.first, epoch.second };
                 return slot_timing(
                     sample_rate, sensing, guard, burst, tail, ramp, pad, start);
             }),
             "sample_rate"_a,
             "sensing"_a,
             "guard"_a,
             "burst"_a,
             "tail"_a,
             "ramp"_a = 0,
             "pad"_a = 0,
             "epoch"_a = time_pair{})
        .def_property_readonly("sample_rate", &slot_timing::sample_rate)
        .def_property_readonly("sensing", &slot_timing::sensing)
        .def_property_readonly("guard", &slot_timing::guard)
        .def_property_readonly("burst", &slot_timing::burst)
        .def_property_readonly("tail", &slot_timing::tail)
        .def_property_readonly("ramp", &slot_timing::ramp)
        .def_property_readonly("pad", &slot_timing::pad)
        .def_property_readonly("length", &slot_timing::length)
        .def_property_readonly("burst_start", &slot_timing::burst_start)
        .def_property_readonly("payload_start", &slot_timing::payload_start)
        .def_property_readonly("payload", &slot_timing::payload)
        .def_property_readonly("airtime", &slot_timing::airtime)
        .def("slot_at", &slot_timing::slot_at, "tick"_a)
        .def(
            "tick_at",
            [](const slot_timing& timing, time_pair time) {
                return timing.tick_at({ time.first, time.second });
            },
            "time"_a)
        .def(
            "time_at",
            [](const slot_timing& timing, int64_t tick) {
                const device_time time = timing.time_at(tick);
                return time_pair{ time.seconds, time.fraction };
            },
            "tick"_a);
    bind_slot_clock(m);
}
