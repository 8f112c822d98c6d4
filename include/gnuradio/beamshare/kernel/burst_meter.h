#pragma once

#include <gnuradio/beamshare/kernel/slot_timing.h>
#include <gnuradio/beamshare/kernel/tensor.h>

namespace gr::beamshare::kernel {

//! Recovers each beam's power from the antenna samples of one transmitted slot.
class burst_meter
{
public:
    //! \param to_beams [beam, antenna]: undoes the beamformer, giving sqrt(mW)
    burst_meter(const slot_timing& timing, const tensor<cfloat, 2>& to_beams);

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

private:
    void measure_batch();

    slot_timing d_timing;
    tensor<cfloat, 2> d_to_beams;
    tensor<cfloat, 2> d_batch, d_beam_samples;
    std::vector<const cfloat*> d_rows;
    std::vector<double> d_energy;
    std::vector<int64_t> d_last_on; // payload samples up to each beam's last live one
    int64_t d_position = 0, d_measured = 0;
    size_t d_staged = 0;
    bool d_intruded = false;
};

} // namespace gr::beamshare::kernel
