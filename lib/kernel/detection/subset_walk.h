// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cholesky.h"
#include "complex_lanes.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

#include <array>

namespace gr::beamshare::kernel {

/*!
 * tr(G_bb^-1 T_bb) and det G_bb for every subset b of the rows of two Hermitian matrices.
 *
 * Taking a row into the subset leaves Schur complements in the rows below it. Most
 * subsets have few such rows, so the whole walk costs a constant for each subset.
 * Each lane holds a problem of its own.
 */
class subset_walk
{
public:
    using entry = complex_lanes<simd::doubles>;

    explicit subset_walk(size_t rows) : d_rows(rows), d_nodes(rows + 1) {}

    //! The inputs, for column <= row.
    entry& g(size_t row, size_t column)
    {
        return d_nodes[0].g[packed_index(row, column)];
    }
    entry& t(size_t row, size_t column)
    {
        return d_nodes[0].t[packed_index(row, column)];
    }

    //! Calls visit(subset, trace, determinant) for each subset, in ascending order.
    template <class Visitor>
    void run(Visitor&& visit)
    {
        visit(size_t{ 0 }, d_nodes[0].trace, d_nodes[0].determinant);
        for (size_t subset = 1; subset < size_t{ 1 } << d_rows; subset++) {
            // The subset without its lowest row is the latest one of its size.
            node* child = &d_nodes[__builtin_popcountll(subset)];
            take_row(child[-1], __builtin_ctzll(subset), *child);
            visit(subset, child->trace, child->determinant);
        }
    }

private:
    struct node {
        std::array<entry, packed_size(max_primary_beams)> g, t;
        simd::doubles trace{}, determinant{ 1, 1, 1, 1 };
    };

    static void take_row(const node& parent, size_t row, node& child)
    {
        const entry* g_row = &parent.g[packed_size(row)];
        const entry* t_row = &parent.t[packed_size(row)];
        const simd::doubles inverse = 1 / g_row[row].re;
        child.trace = parent.trace + t_row[row].re * inverse;
        child.determinant = parent.determinant * g_row[row].re;

        // With c = -G[row] / pivot and w = T[row] + c T[row, row] / 2,
        // G gains c^H G[row] and T gains c^H w + w^H c.
        for (size_t i = 0, at = 0; i < row; i++) {
            const entry c_i = g_row[i] * -inverse;
            const entry w_i = t_row[i] + c_i * (t_row[row].re / 2);
            for (size_t j = 0; j <= i; j++, at++) {
                const entry c_j = g_row[j] * -inverse;
                entry g = parent.g[at], t = parent.t[at];
                g.add_inner(g_row[j], c_i);
                t.add_inner(t_row[j] + c_j * (t_row[row].re / 2), c_i);
                t.add_inner(c_j, w_i);
                child.g[at] = g;
                child.t[at] = t;
            }
        }
    }

    const size_t d_rows;
    std::vector<node> d_nodes; // by the size of the subset
};

} // namespace gr::beamshare::kernel
