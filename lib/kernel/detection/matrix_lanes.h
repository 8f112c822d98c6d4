// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cholesky.h"
#include "complex_lanes.h"

#include <cmath>

// Small complex matrices in single precision, one for each lane. Hermitian and lower
// triangular ones are packed as in cholesky.h.
namespace gr::beamshare::kernel::lanes {

using real = simd::floats;
using entry = complex_lanes<real>;

inline entry hermitian_at(const entry* packed, size_t row, size_t column)
{
    return row >= column ? packed[packed_index(row, column)]
                         : packed[packed_index(column, row)].conj();
}

//! From [subcarrier, row, row] to [group, packed], with a subcarrier in each lane.
inline void load_covariances(const std::complex<float>* from,
                             size_t subcarriers,
                             size_t rows,
                             float scale,
                             entry* to)
{
    for (size_t j = 0; j < subcarriers; j++) {
        entry* sample = to + j / entry::width * packed_size(rows);
        for (size_t m = 0; m < rows; m++, from += rows)
            for (size_t n = 0; n <= m; n++)
                (sample++)->set(j % entry::width, scale * from[n]);
    }
}

//! tr(a b) of two Hermitian matrices.
inline real trace_product(const entry* a, const entry* b, size_t rows)
{
    real re{}, im{}, diagonal{};
    for (size_t i = 0; i < rows; i++, a++, b++) {
        for (size_t j = 0; j < i; j++, a++, b++) {
            re += a->re * b->re;
            im += a->im * b->im;
        }
        diagonal += a->re * b->re;
    }
    return diagonal + 2 * (re + im);
}

//! The sum of a[i] conj(b[i]).
inline entry inner(const entry* a, const entry* b, size_t count)
{
    entry sum;
    for (size_t i = 0; i < count; i++)
        sum.add_inner(a[i], b[i]);
    return sum;
}

//! The lower triangular A with A R A^H = I. `factor` is working space.
inline void find_whitener(const entry* r, size_t rows, entry* factor, entry* a)
{
    for (size_t j = 0; j < rows; j++) {
        const entry* pivot_row = factor + packed_size(j);
        real scale = r[packed_index(j, j)].re - inner(pivot_row, pivot_row, j).re;
        for (size_t lane = 0; lane < entry::width; lane++)
            scale[lane] = 1 / std::sqrt(scale[lane]);
        for (size_t i = j + 1; i < rows; i++)
            factor[packed_index(i, j)] =
                (r[packed_index(i, j)] - inner(factor + packed_size(i), pivot_row, j)) *
                scale;
        for (size_t c = 0; c < j; c++) {
            entry sum;
            for (size_t k = c; k < j; k++)
                sum.add_product(pivot_row[k], a[packed_index(k, c)]);
            a[packed_index(j, c)] = sum * -scale;
        }
        a[packed_index(j, j)] = { scale, real{} };
    }
}

//! y = A x for a lower triangular A.
inline void apply(const entry* a, const entry* x, size_t rows, entry* y)
{
    for (size_t i = 0; i < rows; i++) {
        entry sum;
        for (size_t j = 0; j <= i; j++)
            sum.add_product(*a++, x[j]);
        y[i] = sum;
    }
}

//! y = A^H x for a lower triangular A.
inline void apply_adjoint(const entry* a, const entry* x, size_t rows, entry* y)
{
    for (size_t j = 0; j < rows; j++) {
        entry sum;
        for (size_t i = j; i < rows; i++)
            sum.add_inner(x[i], a[packed_index(i, j)]);
        y[j] = sum;
    }
}

//! y = A X A^H for a lower triangular A and Hermitian X. `row` is working space.
inline void congruence(const entry* a, const entry* x, size_t rows, entry* row, entry* y)
{
    for (size_t i = 0; i < rows; i++) {
        const entry* a_row = a + packed_size(i);
        for (size_t c = 0; c <= i; c++) {
            entry sum = inner(a_row, x + packed_size(c), c);
            for (size_t k = c; k <= i; k++)
                sum.add_product(a_row[k], x[packed_index(k, c)]);
            row[c] = sum;
        }
        for (size_t j = 0; j <= i; j++)
            *y++ = inner(row, a + packed_size(j), j + 1);
    }
}

//! A A^H and A^H A for a lower triangular A.
inline void squares(const entry* a, size_t rows, entry* of_rows, entry* of_columns)
{
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j <= i; j++) {
            *of_rows++ = inner(a + packed_size(i), a + packed_size(j), j + 1);
            entry sum;
            for (size_t k = i; k < rows; k++)
                sum.add_inner(a[packed_index(k, j)], a[packed_index(k, i)]);
            *of_columns++ = sum;
        }
}

//! x x^H
inline void outer(const entry* x, size_t rows, entry* packed)
{
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j <= i; j++)
            *packed++ = inner(x + i, x + j, 1);
}

} // namespace gr::beamshare::kernel::lanes
