// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/beamshare/beam_selector.h>
#include <gnuradio/beamshare/beam_state_detector.h>
#include <gnuradio/hier_block2.h>
#include <pybind11/functional.h>

using namespace gr::beamshare;
using namespace py::literals;

// pybind11 has no const holder.
using mutable_policy = std::shared_ptr<kernel::access_policy>;

namespace {

// hier_block2::msg_connect stores its ends, and so the outer block would own itself and
// its buffers for ever. Here that end is a pointer which owns nothing.
void expose_message_port(const gr::basic_block_sptr& outer,
                         const gr::basic_block_sptr& inner,
                         const std::string& name,
                         bool inward)
{
    auto& hier = dynamic_cast<gr::hier_block2&>(*outer);
    const gr::basic_block_sptr unowned(gr::basic_block_sptr(), outer.get());
    const pmt::pmt_t port = pmt::mp(name);
    if (inward) {
        hier.message_port_register_hier_in(port);
        hier.msg_connect(unowned, port, inner, port);
    } else {
        hier.message_port_register_hier_out(port);
        hier.msg_connect(inner, port, unowned, port);
    }
}

} // namespace

void bind_decision_blocks(py::module_& m)
{
    py::class_<sensed_slots>(m, "SensedSlots")
        .def_readonly("revision", &sensed_slots::revision)
        .def_readonly("slots", &sensed_slots::slots)
        .def_readonly("covariance", &sensed_slots::covariance);

    using kernel::refused_slots;
    py::class_<refused_slots, std::shared_ptr<refused_slots>>(m, "RefusedSlots")
        .def(py::init<size_t, size_t, size_t>(),
             "capacity"_a,
             "energy_size"_a,
             "covariance_size"_a)
        .def("count", &refused_slots::count)
        .def("latest", &refused_slots::latest);

    options_class<adaptation_options>(m, "AdaptationOptions")
        .def_readwrite("learner", &adaptation_options::learner)
        .def_readwrite("batch", &adaptation_options::batch)
        .def_readwrite("realtime", &adaptation_options::realtime)
        .def_readwrite("refused", &adaptation_options::refused);

    block_class<beam_state_detector, gr::sync_block>(m, "beam_state_detector")
        .def(py::init([](const kernel::sensing_model& model,
                         const kernel::detector_options& options,
                         const adaptation_options& adaptation) {
                 return beam_state_detector::make(model, options, adaptation);
             }),
             "model"_a,
             "options"_a,
             "adaptation"_a = adaptation_options())
        .def("_set_model",
             &beam_state_detector::set_model,
             "model"_a,
             "options"_a,
             "revision"_a);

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
            "risk"_a)
        .def("set_prefer_waiting", &beam_selector::set_prefer_waiting, "prefer"_a)
        .def(
            "_set_policy_from",
            [](beam_selector& block, mutable_policy policy, double risk, long revision) {
                block.set_policy(policy, risk, revision);
            },
            "policy"_a,
            "risk"_a,
            "revision"_a);

    m.def("expose_message_port",
          &expose_message_port,
          "outer"_a,
          "inner"_a,
          "port"_a,
          "inward"_a);
}
