// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/burst_meter.h>

#include "../require.h"
#include "coherence_meter.h"
#include "sample_math.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare::kernel {

namespace {
constexpr size_t batch = 512; // at fixed places, so that rounding ignores the chunking
// A beam this far (100 dB) below all beams together holds only rounding error.
constexpr double closed_share = 1e-10;
} // namespace

burst_meter::burst_meter(const slot_timing& timing, const tensor<cfloat, 2>& to_beams)
    : d_timing(timing),
      d_to_beams(to_beams),
      d_batch({ antennas(), batch }),
      d_beam_samples({ beams(), batch }),
      d_rows(antennas()),
      d_energy(beams()),
      d_live(beams())
{
    require(!to_beams.empty(), "to_beams must be [beam, antenna]");
    require(timing.burst() > 0, "the slot has no burst");
}

burst_meter::burst_meter(const slot_timing& timing,
                         const tensor<cfloat, 2>& to_beams,
                         const tensor<cfloat, 3>& rays)
    : burst_meter(timing, to_beams)
{
    require(rays.empty() || rays.extent(2) == beams(),
            "the rays must be [location, band, beam]");
    if (!rays.empty())
        d_coherence = std::make_unique<coherence_meter>(rays, batch);
}

burst_meter::burst_meter(burst_meter&&) = default;
burst_meter::~burst_meter() = default;

void burst_meter::begin()
{
    if (d_coherence)
        d_coherence->begin();
    std::fill(d_energy.begin(), d_energy.end(), 0.0);
    std::fill(d_live.begin(), d_live.end(), live_range{});
    d_position = d_measured = d_staged = 0;
    d_intruded = false;
}

void burst_meter::push(const void* const* in, size_t offset, size_t count)
{
    require(count <= remaining(), "more samples than a slot holds");
    const int64_t burst_end = d_timing.burst_start() + d_timing.burst();
    const int64_t payload_end = d_timing.payload_start() + d_timing.payload();
    const int64_t edges[] = { d_timing.burst_start(),
                              d_timing.payload_start(),
                              payload_end,
                              burst_end,
                              d_timing.length() };
    while (count) {
        const int64_t edge = *std::upper_bound(edges, std::end(edges), d_position);
        const bool in_burst = d_position >= edges[0] && d_position < burst_end;
        const bool in_payload = d_position >= edges[1] && d_position < payload_end;
        const size_t length = std::min<size_t>(
            { count, size_t(edge - d_position), in_payload ? batch - d_staged : count });

        for (size_t m = 0; m < antennas(); m++) {
            const cfloat* samples = stream(in, m) + offset;
            if (in_payload) {
                std::copy_n(samples, length, &d_batch(m, d_staged));
            } else {
                const float peak = peak_component(samples, length);
                d_intruded = d_intruded || (in_burst ? !std::isfinite(peak) : peak != 0);
            }
        }
        d_position += length;
        offset += length;
        count -= length;
        if (in_payload && ((d_staged += length) == batch || d_position == payload_end))
            measure_batch();
    }
}

void burst_meter::measure_batch()
{
    const size_t length = std::exchange(d_staged, 0);
    for (size_t m = 0; m < antennas(); m++)
        d_rows[m] = &d_batch(m, 0);
    double all_beams = 0;
    for (size_t l = 0; l < beams(); l++) {
        cfloat* beam = &d_beam_samples(l, 0);
        weighted_sum(d_rows.data(), &d_to_beams(l, 0), antennas(), beam, length);
        all_beams += total_energy(beam, length);
    }
    d_intruded = d_intruded || !std::isfinite(all_beams);

    const double floor = closed_share * all_beams / length;
    uint32_t open = 0;
    for (size_t l = 0; l < beams(); l++) {
        const cfloat* beam = &d_beam_samples(l, 0);
        const double energy = total_energy(beam, length);
        if (!(energy > floor * length))
            continue;
        // The silence before and after a short payload must not dilute its power.
        size_t live = length;
        while (live > 1 && std::norm(beam[live - 1]) <= floor)
            live--;
        if (d_live[l].end == 0) {
            size_t first = 0;
            while (first + 1 < live && std::norm(beam[first]) <= floor)
                first++;
            d_live[l].begin = d_measured + first;
        }
        d_energy[l] += energy;
        d_live[l].end = d_measured + live;
        open |= 1u << l;
    }
    if (d_coherence)
        d_coherence->add(d_beam_samples, length, open);
    d_measured += length;
}

void burst_meter::finish(double* power_mw) const
{
    for (size_t l = 0; l < beams(); l++)
        power_mw[l] = d_live[l].length() ? d_energy[l] / d_live[l].length() : 0;
}

const double* burst_meter::coherent_interference()
{
    return d_coherence ? d_coherence->interference(d_live) : nullptr;
}

} // namespace gr::beamshare::kernel
