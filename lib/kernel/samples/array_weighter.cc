#include <gnuradio/beamshare/kernel/array_weighter.h>

#include "../require.h"
#include "sample_math.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr size_t batch = 256; // samples; keeps all beams in the L1 cache
}

array_weighter::array_weighter(const weighter_options& options)
    : d_weights({ options.weights.extent(1), options.weights.extent(0) }),
      d_filter(options.correction, batch),
      d_limit(options.limit > 0 ? std::min(options.limit, FLT_MAX) : FLT_MAX),
      d_rows(beams())
{
    require(!d_weights.empty(), "weights must be [beam, antenna]");
    require(d_filter.empty() || options.correction.extent(0) == antennas(),
            "the correction must have one row per antenna");
    require(options.full_scale_mw > 0 && std::isfinite(options.full_scale_mw),
            "full_scale_mw must be positive");
    require(options.limit >= 0, "limit must not be negative");
    for (size_t m = 0; m < antennas(); m++)
        for (size_t l = 0; l < beams(); l++)
            d_weights(m, l) =
                cfloat(options.weights(l, m) / std::sqrt(options.full_scale_mw));
    require(std::isfinite(peak_component(d_weights.data(), d_weights.size())),
            "a weight is not finite");
}

array_weighter::repairs
array_weighter::apply(const void* const* in, void* const* out, size_t count)
{
    repairs made;
    for (size_t first = 0; first < count; first += batch) {
        const size_t length = std::min(batch, count - first);
        for (size_t l = 0; l < beams(); l++)
            d_rows[l] = stream(in, l) + first;
        bool within_limit = true;
        for (size_t m = 0; m < antennas(); m++) {
            cfloat* antenna = stream(out, m) + first;
            weighted_sum(d_rows.data(), &d_weights(m, 0), beams(), antenna, length);
            if (!d_filter.empty())
                d_filter.apply(m, antenna, antenna, length);
            within_limit = within_limit && peak_component(antenna, length) <= d_limit;
        }
        if (!within_limit)
            repair(out, first, first + length, made);
    }
    return made;
}

void array_weighter::repair(void* const* out, size_t from, size_t to, repairs& made) const
{
    for (size_t i = from; i < to; i++) {
        float peak = 0;
        bool finite = true;
        for (size_t m = 0; m < antennas(); m++) {
            const cfloat sample = stream(out, m)[i];
            finite =
                finite && std::isfinite(sample.real()) && std::isfinite(sample.imag());
            peak = std::max({ peak, std::abs(sample.real()), std::abs(sample.imag()) });
        }
        if (finite && peak <= d_limit)
            continue;
        (finite ? made.limited : made.blanked)++;
        const double scale = static_cast<double>(d_limit) / peak;
        for (size_t m = 0; m < antennas(); m++) {
            cfloat& sample = stream(out, m)[i];
            sample = finite ? cfloat(cdouble(sample) * scale) : cfloat{};
        }
    }
}

} // namespace gr::beamshare::kernel
