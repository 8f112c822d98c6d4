#include "block_class.h"

#include <gnuradio/beamshare/beam_selector.h>
#include <gnuradio/beamshare/beam_state_detector.h>

using namespace gr::beamshare;
using namespace py::literals;

// pybind11 has no const holder.
using mutable_policy = std::shared_ptr<kernel::access_policy>;

void bind_decision_blocks(py::module_& m)
{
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
