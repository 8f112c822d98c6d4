// SPDX-License-Identifier: GPL-3.0-or-later
#include "../../python/bindings/block_class.h"
#include "burst_sender.h"
#include "usrp_streams.h"

#include <gnuradio/uhd/usrp_sink.h>

using namespace gr::beamshare::usrp;
using namespace py::literals;

PYBIND11_MODULE(_usrp, m)
{
    py::module_::import("gnuradio.gr"); // these register the classes that are used here
    py::module_::import("gnuradio.uhd");
    py::module_::import("gnuradio.beamshare._native");

    block_class<burst_sender, gr::sync_block>(m, "burst_sender")
        .def(py::init([](gr::uhd::usrp_sink& sink,
                         const std::vector<size_t>& channels,
                         const std::string& length_tag,
                         double margin_s,
                         double max_margin_s) {
                 return gnuradio::make_block_sptr<burst_sender>(
                     std::make_shared<burst_writer>(
                         sink.get_device(), channels, margin_s, max_margin_s),
                     length_tag);
             }),
             "sink"_a,
             "channels"_a,
             "length_tag"_a,
             "margin_s"_a,
             "max_margin_s"_a)
        .def(
            "set_muted",
            [](burst_sender& sender, bool muted) { sender.writer()->set_muted(muted); },
            "muted"_a);

    m.def(
        "usrp_streams",
        [](gr::uhd::usrp_source::sptr source,
           const uhd::stream_args_t& arguments,
           const burst_sender* sender,
           double start_lead_s) {
            return make_usrp_streams(
                source, arguments, sender ? sender->writer() : nullptr, start_lead_s);
        },
        "source"_a,
        "arguments"_a,
        "sender"_a,
        "start_lead_s"_a);

    py::class_<backoff>(m, "Backoff")
        .def(py::init<double, double>(), "margin_s"_a, "max_margin_s"_a)
        .def("report", &backoff::report, "now_s"_a)
        .def("paused", &backoff::paused, "now_s"_a)
        .def("margin_s", &backoff::margin_s, "now_s"_a);
}
