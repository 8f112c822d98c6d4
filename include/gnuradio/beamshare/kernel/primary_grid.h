// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_timeline.h>

namespace gr::beamshare::kernel {

/*!
 * Turns a slot's allocations into samples at several antennas, a symbol at a time. Each
 * symbol passes its channel in the frequency domain, as if all rays came within the
 * prefix.
 *
 * An allocation has the power density of a beam that fills the band with a power of 1.
 */
class primary_grid
{
public:
    /*!
     * \param cell gives NR's symbols. Without it they hold noise, and have no prefix.
     * \param taps of the longest link
     */
    primary_grid(std::shared_ptr<const primary_cell> cell,
                 size_t beams,
                 size_t antennas,
                 size_t taps);
    ~primary_grid();

    //! A signal that passes tap number `prompt` arrives on time.
    void set_link(size_t beam,
                  size_t antenna,
                  const std::vector<cdouble>& taps,
                  size_t prompt);

    //! \param amplitudes [beam]
    void begin(const primary_span& span, const float* amplitudes, uint64_t seed);
    //! Adds the slot's next samples to all of out [antenna, sample].
    void add_to(tensor<cfloat, 2>& out);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
