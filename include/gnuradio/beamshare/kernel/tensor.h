// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <numeric>
#include <vector>

namespace gr::beamshare::kernel {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

//! A dense row-major array. Python passes and receives it as a NumPy array.
template <class T, size_t Rank>
class tensor
{
public:
    using shape_type = std::array<size_t, Rank>;

    tensor() = default;
    explicit tensor(const shape_type& shape)
        : d_shape(shape),
          d_values(std::accumulate(
              shape.begin(), shape.end(), size_t{ 1 }, std::multiplies<>()))
    {
    }

    const shape_type& shape() const { return d_shape; }
    size_t extent(size_t axis) const { return d_shape[axis]; }
    size_t size() const { return d_values.size(); }
    bool empty() const { return d_values.empty(); }

    T* data() { return d_values.data(); }
    const T* data() const { return d_values.data(); }
    T* begin() { return data(); }
    T* end() { return data() + size(); }
    const T* begin() const { return data(); }
    const T* end() const { return data() + size(); }

    template <class... Index>
    T& operator()(Index... index)
    {
        return d_values[offset({ static_cast<size_t>(index)... })];
    }

    template <class... Index>
    const T& operator()(Index... index) const
    {
        return d_values[offset({ static_cast<size_t>(index)... })];
    }

private:
    size_t offset(const shape_type& index) const
    {
        size_t flat = index[0];
        for (size_t axis = 1; axis < Rank; axis++)
            flat = flat * d_shape[axis] + index[axis];
        return flat;
    }

    shape_type d_shape{};
    volk::vector<T> d_values; // aligned, so that no vector load straddles a cache line
};

} // namespace gr::beamshare::kernel
