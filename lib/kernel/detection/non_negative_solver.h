// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cholesky.h"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::beamshare::kernel {

//! Maximises y^T x - x^T A x / 2 over x >= 0, by block principal pivoting.
class non_negative_solver
{
public:
    explicit non_negative_solver(size_t rows) : d_rows(rows), d_factor(packed_size(rows))
    {
    }

    //! `a` is packed and positive definite; `x` holds the unconstrained maximum on entry.
    void run(const double* a, const double* y, double* x)
    {
        uint32_t pinned = 0;
        for (size_t round = 0; round < 4 * d_rows; round++) {
            const uint32_t wrong = violations(a, y, x, pinned);
            if (!wrong)
                return;
            // Exchanging all at once is quick but can cycle; one at a time cannot.
            pinned ^= round < 4 ? wrong : wrong & -wrong;
            solve_pinned(a, y, pinned, x);
        }
        std::transform(
            x, x + d_rows, x, [](double value) { return std::max(value, 0.0); });
    }

private:
    //! The free entries that are negative, and the pinned ones that would rise.
    uint32_t
    violations(const double* a, const double* y, const double* x, uint32_t pinned) const
    {
        uint32_t wrong = 0;
        for (size_t i = 0; i < d_rows; i++) {
            double slope = y[i];
            for (size_t j = 0; j < d_rows; j++)
                slope -= a[packed_index(std::max(i, j), std::min(i, j))] * x[j];
            if (pinned >> i & 1 ? slope > 0 : x[i] < 0)
                wrong |= 1u << i;
        }
        return wrong;
    }

    void solve_pinned(const double* a, const double* y, uint32_t pinned, double* x)
    {
        for (size_t i = 0, at = 0; i < d_rows; i++) {
            x[i] = pinned >> i & 1 ? 0 : y[i];
            for (size_t j = 0; j <= i; j++, at++)
                d_factor[at] = (pinned >> i | pinned >> j) & 1 ? i == j : a[at];
        }
        factorise(d_factor.data(), d_rows);
        solve(d_factor.data(), d_rows, x);
    }

    const size_t d_rows;
    std::vector<double> d_factor;
};

} // namespace gr::beamshare::kernel
