// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>

namespace py = pybind11;

//! Binds a struct of options, whose constructor takes any of its members as keywords.
template <class Options>
py::class_<Options> options_class(py::module_& m, const char* name)
{
    return py::class_<Options>(m, name).def(py::init([](const py::kwargs& values) {
        Options options;
        const auto view = py::cast(&options, py::return_value_policy::reference);
        for (const auto& [key, value] : values)
            py::setattr(view, key, value);
        return options;
    }));
}

namespace pybind11::detail {

//! Copies between a tensor and a NumPy array of the same rank.
template <class T, size_t Rank>
struct type_caster<gr::beamshare::kernel::tensor<T, Rank>> {
    using tensor = gr::beamshare::kernel::tensor<T, Rank>;
    PYBIND11_TYPE_CASTER(tensor, _("numpy.ndarray"));

    bool load(handle source, bool)
    {
        const auto values = array_t<T, array::c_style | array::forcecast>::ensure(source);
        if (!values || values.ndim() != Rank)
            return false;
        typename tensor::shape_type shape;
        std::copy_n(values.shape(), Rank, shape.begin());
        value = tensor(shape);
        std::copy_n(values.data(), value.size(), value.data());
        return true;
    }

    static handle cast(const tensor& source, return_value_policy, handle)
    {
        return array_t<T>(source.shape(), source.data()).release();
    }
};

} // namespace pybind11::detail
