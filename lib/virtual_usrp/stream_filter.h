// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "board.h"

#include <gnuradio/beamshare/kernel/antenna_filter.h>

#include <optional>

namespace gr::beamshare::virtual_usrp {

//! What one direction does to the spectrum: each channel's skew, and the converters'
//! droop.
class stream_filter
{
public:
    stream_filter(const board& device, direction side)
        : d_side(side),
          d_skew(device.given.array<cfloat, 2>(side == rx ? "rx_skew" : "tx_skew"),
                 max_packet)
    {
    }

    //! Takes up the current rate and tuning. Call it under the board's lock.
    void follow(const board& device)
    {
        std::vector<double> centre_hz;
        for (size_t m = 0; m < device.channels; m++)
            centre_hz.push_back(device.shift_hz(d_side, m));
        const auto now = std::tuple(centre_hz, device.dsp.clock_hz(), device.dsp.rate());
        if (std::exchange(d_followed, now) != now)
            d_droop.emplace(device.dsp.filters(centre_hz), max_packet);
    }

    size_t memory() const { return d_skew.memory() + (d_droop ? d_droop->memory() : 0); }

    void apply(size_t channel, const cfloat* in, cfloat* out, size_t count)
    {
        d_skew.apply(channel, in, out, count);
        if (d_droop && !d_droop->empty())
            d_droop->apply(channel, out, out, count);
    }

private:
    const direction d_side;
    kernel::antenna_filter d_skew;
    std::optional<kernel::antenna_filter> d_droop;
    std::tuple<std::vector<double>, double, double> d_followed;
};

} // namespace gr::beamshare::virtual_usrp
