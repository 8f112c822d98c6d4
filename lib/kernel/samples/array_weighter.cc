// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/array_weighter.h>

#include "../require.h"
#include "beam_mixer.h"
#include "sample_math.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr size_t batch = 256; // samples; keeps all beams in the L1 cache
}

array_weighter::array_weighter(const weighter_options& options)
    : d_weights(options.weights.shape()),
      d_filter(options.correction, batch),
      d_limit(options.limit > 0 ? std::min(options.limit, FLT_MAX) : FLT_MAX),
      d_unscaled(beams()),
      d_live(beams()),
      d_live_weights(d_weights.size())
{
    require(!d_weights.empty(), "weights must be [beam, antenna]");
    require(d_filter.empty() || options.correction.extent(0) == antennas(),
            "the correction must have one row per antenna");
    require(options.full_scale_mw > 0 && std::isfinite(options.full_scale_mw),
            "full_scale_mw must be positive");
    require(options.limit >= 0, "limit must not be negative");
    for (size_t m = 0; m < antennas(); m++)
        for (size_t l = 0; l < beams(); l++)
            d_weights(l, m) =
                cfloat(options.weights(l, m) / std::sqrt(options.full_scale_mw));
    require(std::isfinite(peak_component(d_weights.data(), d_weights.size())),
            "a weight is not finite");
}

array_weighter::repairs
array_weighter::apply(const void* const* in, void* const* out, size_t count)
{
    for (size_t l = 0; l < beams(); l++)
        d_unscaled[l].samples = stream(in, l);
    return apply(d_unscaled.data(), out, count);
}

array_weighter::repairs
array_weighter::apply(const scaled_stream* given, void* const* out, size_t count)
{
    size_t live = 0;
    for (size_t l = 0; l < beams(); l++) {
        if (!given[l].samples)
            continue;
        std::copy_n(&d_weights(l, 0), antennas(), &d_live_weights[live * antennas()]);
        d_live[live++] = given[l];
    }
    repairs made;
    for (size_t first = 0; first < count; first += batch) {
        const size_t length = std::min(batch, count - first);
        const float peak =
            mix_beams({ d_live.data(), live, d_live_weights.data(), out, antennas() },
                      first,
                      length);
        bool within_limit = !d_filter.empty() || peak <= d_limit;
        for (size_t m = 0; m < antennas() && !d_filter.empty(); m++) {
            cfloat* antenna = stream(out, m) + first;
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
