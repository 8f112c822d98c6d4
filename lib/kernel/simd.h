// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstring>

// BEAMSHARE_SIMD compiles a function once per instruction set, with all that it calls
// inlined, and the loader picks one for the CPU. Such a function must not throw, and
// cannot be virtual. ThreadSanitizer crashes in the loader's resolver. Without
// inlining (-O0), a clone would pass vectors in registers that its callees do not use.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                  \
    !defined(__SANITIZE_THREAD__) && !defined(__NO_INLINE__)
#if __GNUC__ >= 12
#define BEAMSHARE_SIMD                                                                   \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define BEAMSHARE_SIMD __attribute__((target_clones("avx2", "default"), flatten))
#endif
#else
#define BEAMSHARE_SIMD __attribute__((flatten))
#endif

namespace gr::beamshare::simd {

// One AVX2 register each. The compiler splits them on narrower machines.
using floats = float __attribute__((vector_size(32)));
using doubles = double __attribute__((vector_size(32)));
using ints = int __attribute__((vector_size(32)));

constexpr size_t float_lanes = sizeof(floats) / sizeof(float);
constexpr size_t complex_lanes = float_lanes / 2;

//! No alignment is needed.
template <class Vector = floats>
inline Vector load(const void* from)
{
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

template <class Vector>
inline void store(void* to, const Vector& vector)
{
    std::memcpy(to, &vector, sizeof vector);
}

//! Exchanges the real and imaginary parts of interleaved complex numbers.
inline floats swap_parts(const floats& v)
{
    return floats{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
}

constexpr size_t round_up(size_t count, size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

} // namespace gr::beamshare::simd
