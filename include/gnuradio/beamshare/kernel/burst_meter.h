// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/beamshare/kernel/tensor.h>

#include <memory>

namespace gr::beamshare::kernel {

class coherence_meter;

//! From a beam's first payload sample that is not zero to just past its last one.
struct live_range {
    int64_t begin = 0, end = 0;
    int64_t length() const { return end - begin; }
};

//! Recovers each beam's power from the antenna samples of one transmitted slot.
class burst_meter
{
public:
    //! \param to_beams [beam, antenna]: undoes the beamformer, giving sqrt(mW)
    burst_meter(const slot_timing& timing, const tensor<cfloat, 2>& to_beams);
    //! \param rays [location, band, beam] amplitude gain, in bands of ascending frequency
    burst_meter(const slot_timing& timing,
                const tensor<cfloat, 2>& to_beams,
                const tensor<cfloat, 3>& rays);
    burst_meter(burst_meter&&);
    ~burst_meter();

    size_t beams() const { return d_to_beams.extent(0); }
    size_t antennas() const { return d_to_beams.extent(1); }

    void begin();
    //! Samples that the slot still lacks.
    size_t remaining() const { return d_timing.length() - d_position; }
    //! Adds in[antenna][offset .. offset + count), at most remaining().
    void push(const void* const* in, size_t offset, size_t count);

    //! Whether a sample outside the burst was not zero, or any was not finite.
    bool intruded() const { return d_intruded; }
    //! Writes [beam] mean power in mW while that beam sent payload; 0 for a closed one.
    void finish(double* power_mw) const;
    //! [location] mW that the rays carry there, if the beams' signals are correlated.
    //! Null if their powers simply add, or without `rays`.
    const double* coherent_interference();

private:
    void measure_batch();

    slot_timing d_timing;
    tensor<cfloat, 2> d_to_beams;
    tensor<cfloat, 2> d_batch, d_beam_samples;
    std::vector<const cfloat*> d_rows;
    std::vector<double> d_energy;
    std::vector<live_range> d_live;
    int64_t d_position = 0, d_measured = 0;
    size_t d_staged = 0;
    bool d_intruded = false;
    std::unique_ptr<coherence_meter> d_coherence;
};

} // namespace gr::beamshare::kernel
