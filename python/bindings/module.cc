#include "bindings.h"

PYBIND11_MODULE(_native, m)
{
    py::module_::import("gnuradio.gr"); // registers the base classes of the blocks
    m.attr("version") = BEAMSHARE_VERSION;
    bind_detector(m);
}
