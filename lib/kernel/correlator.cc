#include "correlator.h"

#include "simd.h"

#include <algorithm>

namespace gr::beamshare::kernel {

namespace {

using simd::complex_lanes;
using simd::float_lanes;
using simd::floats;

// A tile pairs two streams with two others, for one vector of columns. Each pair has a
// vector of (ar br, ai bi) and one of (ar bi, ai br): eight independent accumulators.
constexpr size_t tile_vectors = 8;
constexpr size_t tile_size = tile_vectors * float_lanes;

size_t tile_count(size_t streams)
{
    const size_t halves = (streams + 1) / 2;
    return halves * (halves + 1) / 2;
}

BEAMSHARE_SIMD void add_tiles(
    const cfloat* const* streams, size_t count, size_t width, size_t rows, double* sums)
{
    for (size_t a = 0; a < count; a += 2) {
        for (size_t b = 0; b <= a; b += 2) {
            // An odd last stream stands in twice.
            const cfloat* left[] = { streams[a], streams[std::min(a + 1, count - 1)] };
            const cfloat* right[] = { streams[b], streams[std::min(b + 1, count - 1)] };
            for (size_t column = 0; column < width; column += complex_lanes) {
                floats tile[tile_vectors] = {};
                for (size_t at = column; at < rows * width; at += width) {
                    for (size_t j = 0; j < 2; j++) {
                        const floats y = simd::load(right[j] + at);
                        for (size_t i = 0; i < 2; i++) {
                            const floats x = simd::load(left[i] + at);
                            tile[4 * i + 2 * j] += x * y;
                            tile[4 * i + 2 * j + 1] += x * simd::swap_parts(y);
                        }
                    }
                }
                using wide = double __attribute__((vector_size(2 * sizeof(floats))));
                for (size_t v = 0; v < tile_vectors; v++, sums += float_lanes)
                    simd::store(sums,
                                simd::load<wide>(sums) +
                                    __builtin_convertvector(tile[v], wide));
            }
        }
    }
}

} // namespace

correlator::correlator(size_t streams, size_t width)
    : d_streams(streams),
      d_width(width),
      d_sums(tile_count(streams) * (width / complex_lanes) * tile_size)
{
}

void correlator::clear() { std::fill(d_sums.begin(), d_sums.end(), 0.0); }

void correlator::add(const cfloat* const* streams, size_t rows)
{
    add_tiles(streams, d_streams, d_width, rows, d_sums.data());
}

void correlator::add_column_to(size_t column, cdouble* matrix) const
{
    for (size_t a = 0; a < d_streams; a++) {
        for (size_t b = 0; b <= a; b++) {
            const size_t tile = tile_count(a / 2 * 2) + b / 2;
            const double* straight =
                &d_sums[(tile * (d_width / complex_lanes) + column / complex_lanes) *
                            tile_size +
                        (4 * (a % 2) + 2 * (b % 2)) * float_lanes +
                        2 * (column % complex_lanes)];
            const double* crossed = straight + float_lanes;
            const cdouble sum(straight[0] + straight[1], crossed[1] - crossed[0]);
            matrix[a * d_streams + b] += sum;
            if (a != b)
                matrix[b * d_streams + a] += std::conj(sum);
        }
    }
}

} // namespace gr::beamshare::kernel
