// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstddef>

// Small real symmetric systems, stored as the lower triangle row by row.
namespace gr::beamshare::kernel {

constexpr size_t packed_size(size_t rows) { return rows * (rows + 1) / 2; }
constexpr size_t packed_index(size_t row, size_t column)
{
    return packed_size(row) + column;
}

/*!
 * Replaces a matrix by its Cholesky factor L, with reciprocals on the diagonal.
 * One that is not positive definite gives NaN.
 */
inline void factorise(double* packed, size_t rows)
{
    // By columns, so that the sums of a column do not wait for each other.
    for (size_t j = 0; j < rows; j++) {
        double* pivot_row = packed + packed_size(j);
        for (size_t i = j; i < rows; i++) {
            double* row = packed + packed_size(i);
            double sum = row[j];
            for (size_t k = 0; k < j; k++)
                sum -= row[k] * pivot_row[k];
            row[j] = i == j ? 1 / std::sqrt(sum) : sum * pivot_row[j];
        }
    }
}

//! x = L^-1 x. Returns its squared length, and gives up once that exceeds `limit`.
inline double
whiten(const double* factor, size_t rows, double* x, double limit = INFINITY)
{
    double squares = 0;
    for (size_t i = 0; i < rows && !(squares > limit); i++) {
        const double* row = factor + packed_size(i);
        double sum = x[i];
        for (size_t k = 0; k < i; k++)
            sum -= row[k] * x[k];
        x[i] = sum * row[i];
        squares += x[i] * x[i];
    }
    return squares;
}

//! x = (L L^T)^-1 x
inline void solve(const double* factor, size_t rows, double* x)
{
    whiten(factor, rows, x);
    for (size_t i = rows; i-- > 0;) {
        const double* row = factor + packed_size(i);
        x[i] *= row[i];
        for (size_t k = 0; k < i; k++)
            x[k] -= row[k] * x[i];
    }
}

//! x^T A x, for a packed symmetric A.
inline double quadratic_form(const double* packed, size_t rows, const double* x)
{
    double sum = 0;
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column <= row; column++)
            sum += (row == column ? 1 : 2) * x[row] * x[column] * *packed++;
    return sum;
}

} // namespace gr::beamshare::kernel
