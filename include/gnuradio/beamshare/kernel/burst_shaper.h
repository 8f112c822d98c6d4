// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

/*!
 * Lays one beam's payload into a slot.
 *
 * The ramps are extra samples that fade to the first payload sample and from the last,
 * so the payload itself goes out unshaped.
 */
class burst_shaper
{
public:
    explicit burst_shaper(const slot_timing& timing);

    /*!
     * Writes the slot's samples [from, to) to `out`.
     * \param count payload samples, at most timing.payload(); 0 gives exact zeros
     */
    void render(const cfloat* payload,
                int64_t count,
                float gain,
                int64_t from,
                int64_t to,
                cfloat* out) const;

private:
    int64_t d_payload_start;
    std::vector<float> d_ramp; // rises from 0
};

} // namespace gr::beamshare::kernel
