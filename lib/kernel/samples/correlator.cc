// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlator.h"

#include "../simd.h"

#include <algorithm>
#include <array>
#include <utility>

namespace gr::beamshare::kernel {

namespace {

using simd::complex_lanes;
using simd::float_lanes;
using simd::floats;

// A tile pairs two streams with two others, for one vector of columns. Each pair has a
// vector of (ar br, ai bi) and one of (ar bi, ai br): eight independent accumulators.
constexpr size_t tile_vectors = 8;
constexpr size_t tile_size = tile_vectors * float_lanes;

constexpr size_t max_float_rows = 256;

size_t tile_count(size_t streams)
{
    const size_t halves = (streams + 1) / 2;
    return halves * (halves + 1) / 2;
}

// Floats that the tiles of two pairs of streams take, over all columns.
size_t tile_stride(size_t width) { return width / complex_lanes * tile_size; }

// The first of a tile's two vectors for left stream i and right stream j.
constexpr size_t straight_vector(size_t i, size_t j) { return 4 * i + 2 * j; }

using stream_pair = std::array<const cfloat*, 2>;

// The matrix is Hermitian, so a tile on its diagonal needs only two real powers and the
// pair below them.
constexpr bool is_needed(bool diagonal, size_t vector)
{
    return !diagonal || vector == straight_vector(0, 0) ||
           vector == straight_vector(1, 1) || vector == straight_vector(1, 0) ||
           vector == straight_vector(1, 0) + 1;
}

template <bool diagonal>
void add_tile(stream_pair left,
              stream_pair right,
              stream_pair wanted,
              size_t width,
              size_t rows,
              float* sums)
{
    for (size_t column = 0; column < width; column += complex_lanes, sums += tile_size) {
        floats tile[tile_vectors];
        for (size_t v = 0; v < tile_vectors; v++)
            tile[v] = simd::load(sums + v * float_lanes);
        for (size_t at = column; at < rows * width; at += width) {
            for (size_t j = 0; j < 2; j++) {
                if (diagonal) {
                    __builtin_prefetch(wanted[j]);
                    wanted[j] += complex_lanes;
                }
                const floats y = simd::load(right[j] + at);
                for (size_t i = 0; i < 2; i++) {
                    const floats x = simd::load(left[i] + at);
                    tile[straight_vector(i, j)] += x * y;
                    tile[straight_vector(i, j) + 1] += x * simd::swap_parts(y);
                }
            }
        }
        for (size_t v = 0; v < tile_vectors; v++)
            if (is_needed(diagonal, v)) // the compiler drops the others' arithmetic
                simd::store(sums + v * float_lanes, tile[v]);
    }
}

BEAMSHARE_SIMD void add_tiles(const cfloat* const* streams,
                              const cfloat* const* upcoming,
                              size_t count,
                              size_t width,
                              size_t rows,
                              float* sums)
{
    const auto pair = [count](const cfloat* const* all, size_t first) {
        // An odd last stream counts twice.
        return stream_pair{ all[first], all[std::min(first + 1, count - 1)] };
    };
    const size_t step = tile_stride(width);
    for (size_t a = 0; a < count; a += 2, sums += step) {
        const stream_pair left = pair(streams, a);
        for (size_t b = 0; b < a; b += 2, sums += step)
            add_tile<false>(left, pair(streams, b), {}, width, rows, sums);
        add_tile<true>(left, left, pair(upcoming, a), width, rows, sums);
    }
}

} // namespace

correlator::correlator(size_t streams, size_t width)
    : d_streams(streams),
      d_width(width),
      d_latest(tile_count(streams) * tile_stride(width)),
      d_earlier(d_latest.size())
{
}

void correlator::clear()
{
    std::fill(d_latest.begin(), d_latest.end(), 0.0f);
    if (std::exchange(d_has_earlier, false))
        std::fill(d_earlier.begin(), d_earlier.end(), 0.0);
    d_latest_rows = 0;
}

void correlator::add(const cfloat* const* streams,
                     size_t rows,
                     const cfloat* const* upcoming)
{
    if (d_latest_rows >= max_float_rows) {
        for (size_t i = 0; i < d_latest.size(); i++)
            d_earlier[i] += std::exchange(d_latest[i], 0.0f);
        d_latest_rows = 0;
        d_has_earlier = true;
    }
    add_tiles(streams, upcoming, d_streams, d_width, rows, d_latest.data());
    d_latest_rows += rows;
}

// Calls visit(index of the column, a, b, value) for b <= a.
template <bool has_earlier, class Visit>
void correlator::sum_columns(const size_t* columns,
                             size_t count,
                             cdouble* matrix,
                             Visit visit) const
{
    const size_t step = tile_stride(d_width);
    const auto at = [&](size_t index) {
        return has_earlier ? d_earlier[index] + d_latest[index] : double(d_latest[index]);
    };
    for (size_t a = 0; a < d_streams; a++) {
        for (size_t b = 0; b <= a; b++) {
            const size_t first = (tile_count(a / 2 * 2) + b / 2) * step +
                                 straight_vector(a % 2, b % 2) * float_lanes;
            cdouble sum = 0;
            for (size_t i = 0; i < count; i++) {
                const size_t straight = first + columns[i] / complex_lanes * tile_size +
                                        2 * (columns[i] % complex_lanes);
                const size_t crossed = straight + float_lanes;
                const cdouble value(at(straight) + at(straight + 1),
                                    at(crossed + 1) - at(crossed));
                visit(i, a, b, value);
                sum += value;
            }
            matrix[b * d_streams + a] = std::conj(sum);
            matrix[a * d_streams + b] = sum;
        }
    }
}

void correlator::sum_columns(const size_t* columns, size_t count, cdouble* matrix) const
{
    sum_columns<true>(columns, count, matrix, [](auto...) {});
}

void correlator::sum_columns(const size_t* columns,
                             size_t count,
                             cdouble* matrix,
                             double scale,
                             cfloat* each) const
{
    const auto write = [=,
                        size = d_streams](size_t i, size_t a, size_t b, cdouble value) {
        const cfloat scaled(value * scale);
        each[(i * size + b) * size + a] = std::conj(scaled);
        each[(i * size + a) * size + b] = scaled;
    };
    if (d_has_earlier)
        sum_columns<true>(columns, count, matrix, write);
    else
        sum_columns<false>(columns, count, matrix, write);
}

} // namespace gr::beamshare::kernel
