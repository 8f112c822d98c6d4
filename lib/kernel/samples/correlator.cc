#include "correlator.h"

#include "../simd.h"

#include <algorithm>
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

BEAMSHARE_SIMD void add_tiles(const cfloat* const* streams,
                              const cfloat* const* upcoming,
                              size_t count,
                              size_t width,
                              size_t rows,
                              float* sums)
{
    for (size_t a = 0; a < count; a += 2) {
        const size_t next_a = std::min(a + 1, count - 1); // an odd last one counts twice
        for (size_t b = 0; b <= a; b += 2) {
            const cfloat* left[] = { streams[a], streams[next_a] };
            const cfloat* right[] = { streams[b], streams[std::min(b + 1, count - 1)] };
            const cfloat* wanted[] = { upcoming[a], upcoming[next_a] };
            for (size_t column = 0; column < width; column += complex_lanes) {
                floats tile[tile_vectors];
                for (size_t v = 0; v < tile_vectors; v++)
                    tile[v] = simd::load(sums + v * float_lanes);
                for (size_t at = column; at < rows * width; at += width) {
                    for (size_t j = 0; j < 2; j++) {
                        __builtin_prefetch(wanted[j]);
                        wanted[j] += complex_lanes;
                        const floats y = simd::load(right[j] + at);
                        for (size_t i = 0; i < 2; i++) {
                            const floats x = simd::load(left[i] + at);
                            tile[4 * i + 2 * j] += x * y;
                            tile[4 * i + 2 * j + 1] += x * simd::swap_parts(y);
                        }
                    }
                }
                for (size_t v = 0; v < tile_vectors; v++, sums += float_lanes)
                    simd::store(sums, tile[v]);
            }
        }
    }
}

} // namespace

correlator::correlator(size_t streams, size_t width)
    : d_streams(streams),
      d_width(width),
      d_latest(tile_count(streams) * (width / complex_lanes) * tile_size),
      d_earlier(d_latest.size())
{
}

void correlator::clear()
{
    std::fill(d_latest.begin(), d_latest.end(), 0.0f);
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
    }
    add_tiles(streams, upcoming, d_streams, d_width, rows, d_latest.data());
    d_latest_rows += rows;
}

void correlator::add_column_to(size_t column, cdouble* matrix) const
{
    const size_t column_vectors = d_width / complex_lanes;
    const size_t first =
        column / complex_lanes * tile_size + 2 * (column % complex_lanes);
    const auto at = [&](size_t index) { return d_earlier[index] + d_latest[index]; };
    for (size_t a = 0; a < d_streams; a++) {
        for (size_t b = 0; b <= a; b++) {
            const size_t tile = tile_count(a / 2 * 2) + b / 2;
            const size_t straight = first + tile * column_vectors * tile_size +
                                    (4 * (a % 2) + 2 * (b % 2)) * float_lanes;
            const size_t crossed = straight + float_lanes;
            const cdouble sum(at(straight) + at(straight + 1),
                              at(crossed + 1) - at(crossed));
            matrix[a * d_streams + b] += sum;
            if (a != b)
                matrix[b * d_streams + a] += std::conj(sum);
        }
    }
}

} // namespace gr::beamshare::kernel
