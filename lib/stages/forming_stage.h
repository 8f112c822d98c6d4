// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/array_weighter.h>

#include <atomic>
#include <cstdint>

namespace gr::beamshare {

//! Turns beam streams into antenna streams, and counts the repairs. See beamformer.
class forming_stage
{
public:
    explicit forming_stage(const kernel::weighter_options& options) : d_weighter(options)
    {
    }

    size_t beams() const { return d_weighter.beams(); }
    size_t antennas() const { return d_weighter.antennas(); }

    //! `in` are the beams, in either form that array_weighter takes.
    template <class Beams>
    void form(Beams in, void* const* out, size_t count)
    {
        const auto repairs = d_weighter.apply(in, out, count);
        if (repairs.limited || repairs.blanked) {
            d_limited += repairs.limited;
            d_blanked += repairs.blanked;
        }
    }

    // These are safe in any thread.
    uint64_t limited_samples() const { return d_limited; }
    uint64_t blanked_samples() const { return d_blanked; }

private:
    kernel::array_weighter d_weighter;
    std::atomic<uint64_t> d_limited{ 0 }, d_blanked{ 0 };
};

} // namespace gr::beamshare
