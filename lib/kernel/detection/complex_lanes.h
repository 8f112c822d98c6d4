// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../simd.h"

#include <complex>
#include <cstddef>
#include <type_traits>

namespace gr::beamshare::kernel {

/*!
 * A complex number in every lane of a vector, usually one lane for each subcarrier.
 * The alignment is spelt out because a vector's own depends on the instruction set.
 */
template <class Vector>
struct alignas(sizeof(Vector)) complex_lanes {
    static constexpr size_t width = sizeof(Vector) / sizeof(Vector{}[0]);
    Vector re{}, im{};

    template <class T>
    void set(size_t lane, std::complex<T> value)
    {
        re[lane] = value.real();
        im[lane] = value.imag();
    }

    //! += a b
    void add_product(const complex_lanes& a, const complex_lanes& b)
    {
        re = re + a.re * b.re - a.im * b.im;
        im = im + a.re * b.im + a.im * b.re;
    }

    //! += a conj(b)
    void add_inner(const complex_lanes& a, const complex_lanes& b)
    {
        re = re + a.re * b.re + a.im * b.im;
        im = im + a.im * b.re - a.re * b.im;
    }

    complex_lanes conj() const { return { re, -im }; }
    complex_lanes operator+(const complex_lanes& b) const
    {
        return { re + b.re, im + b.im };
    }
    complex_lanes operator-(const complex_lanes& b) const
    {
        return { re - b.re, im - b.im };
    }
    //! By a real scalar or vector.
    template <class Real>
    complex_lanes operator*(const Real& scale) const
    {
        return { re * scale, im * scale };
    }
};

//! Re(a conj(b))
template <class Vector>
Vector real_inner(const complex_lanes<Vector>& a, const complex_lanes<Vector>& b)
{
    return a.re * b.re + a.im * b.im;
}

//! By halves, which stay in vector registers.
template <class Vector>
auto sum_lanes(const Vector& vector)
{
    using scalar = std::decay_t<decltype(vector[0])>;
    if constexpr (sizeof(Vector) == 2 * sizeof(scalar)) {
        return vector[0] + vector[1];
    } else {
        typedef scalar half __attribute__((vector_size(sizeof(Vector) / 2)));
        const char* bytes = reinterpret_cast<const char*>(&vector);
        return sum_lanes(simd::load<half>(bytes) +
                         simd::load<half>(bytes + sizeof(half)));
    }
}

} // namespace gr::beamshare::kernel
