#include "../../python/bindings/block_class.h"
#include "backoff.h"
#include "burst_sender.h"

#include <gnuradio/uhd/usrp_sink.h>

using namespace gr::beamshare::usrp;
using namespace py::literals;

PYBIND11_MODULE(_usrp, m)
{
    py::module_::import("gnuradio.gr"); // these register the classes that are used here
    py::module_::import("gnuradio.uhd");

    block_class<burst_sender, gr::sync_block>(m, "burst_sender")
        .def(py::init([](gr::uhd::usrp_sink& sink,
                         const std::vector<size_t>& channels,
                         const std::string& length_tag,
                         double margin_s,
                         double max_margin_s) {
                 return burst_sender::make(
                     sink.get_device(), channels, length_tag, margin_s, max_margin_s);
             }),
             "sink"_a,
             "channels"_a,
             "length_tag"_a,
             "margin_s"_a,
             "max_margin_s"_a)
        .def("set_muted", &burst_sender::set_muted, "muted"_a);

    py::class_<backoff>(m, "Backoff")
        .def(py::init<double, double>(), "margin_s"_a, "max_margin_s"_a)
        .def("report", &backoff::report, "now_s"_a)
        .def("paused", &backoff::paused, "now_s"_a)
        .def("margin_s", &backoff::margin_s, "now_s"_a);
}
