// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

void bind_timing(py::module_& m);
void bind_samples(py::module_& m);
void bind_primary(py::module_& m);
void bind_detector(py::module_& m);
void bind_separation(py::module_& m);
void bind_access(py::module_& m);
void bind_outcomes(py::module_& m);
void bind_nr_sync(py::module_& m);
void bind_energy_block(py::module_& m);
void bind_decision_blocks(py::module_& m);
void bind_transmit_blocks(py::module_& m);
void bind_simulation_blocks(py::module_& m);

namespace {

// A refused argument is the same error whether Python or C++ noticed it.
void raise_input_errors(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
        const auto errors = py::module_::import("gnuradio.beamshare.errors");
        PyErr_SetString(errors.attr("InputError").ptr(), error.what());
    }
}

} // namespace

PYBIND11_MODULE(_native, m)
{
    py::module_::import("gnuradio.gr"); // registers the base classes of the blocks
    m.attr("version") = BEAMSHARE_VERSION;
    py::register_local_exception_translator(raise_input_errors);

    bind_timing(m);
    bind_samples(m);
    bind_primary(m);
    bind_detector(m);
    bind_separation(m);
    bind_access(m);
    bind_outcomes(m);
    bind_nr_sync(m);
    bind_energy_block(m);
    bind_decision_blocks(m);
    bind_transmit_blocks(m);
    bind_simulation_blocks(m);
}
