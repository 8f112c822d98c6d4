// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/antenna_filter.h>

#include "../require.h"
#include "sample_math.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

antenna_filter::antenna_filter(const tensor<cfloat, 2>& taps, size_t max_count)
    : d_taps(taps),
      d_lines({ taps.extent(0), memory() + max_count }),
      d_delayed(memory() + 1)
{
    require(std::isfinite(peak_component(taps.data(), taps.size())),
            "the correction has a tap that is not finite");
}

void antenna_filter::apply(size_t antenna, const cfloat* in, cfloat* out, size_t count)
{
    cfloat* line = &d_lines(antenna, 0);
    std::copy_n(in, count, line + memory());
    for (size_t tap = 0; tap <= memory(); tap++)
        d_delayed[tap] = line + memory() - tap;
    weighted_sum(d_delayed.data(), &d_taps(antenna, 0), memory() + 1, out, count);
    if (count)
        std::copy_n(line + count, memory(), line);
}

} // namespace gr::beamshare::kernel
