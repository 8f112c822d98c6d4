// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_timeline.h>
#include <gnuradio/beamshare/kernel/ray_motion.h>
#include <gnuradio/beamshare/kernel/tensor.h>

#include <cstdint>
#include <memory>

namespace gr::beamshare::kernel {

//! Give `response` or `taps`. Their squared magnitudes are SNRs.
struct channel_options {
    //! [subcarrier, emitter, antenna] for the paper's independent subcarriers.
    tensor<cdouble, 3> response;
    //! [emitter, antenna, tap] for a tapped delay line.
    tensor<cdouble, 3> taps;
    //! The last emitters are strangers: always on, Gaussian, and free of the errors.
    size_t strangers = 0;

    double noise_power = 1; //!< per sample, in the output's units
    double gain_error_db = 0;
    double noise_error_db = 0;
    //! Both errors are multiplied by cos(2 pi slot / drift_slots), unless this is 0.
    int64_t drift_slots = 0;
    double min_load = 1; //!< an active beam's power is uniform in [min_load, 1]

    //! Sent in place of Gaussian noise: scaled to unit power, looped, offset per beam.
    std::vector<cfloat> waveform;
    uint64_t seed = 0;
    //! Those rays of the response or the taps that change; none by default.
    ray_motion motion;

    //! Those of the activity_options: the beams send what their spans allocate.
    bool quarters = false;
    std::shared_ptr<const primary_cell> cell;
    size_t prompt_tap = 0; //!< the tap by which a cell's symbols arrive on time

    //! Power factors in a slot of the secondary. `draw` is uniform in [0, 1).
    double beam_level(int64_t slot, double draw) const;
    double noise_level(int64_t slot) const;
};

/*!
 * What the secondary's antennas receive. A slot's samples depend only on the seed, its
 * number and its state: not on earlier slots, nor on how it is cut into calls.
 */
class primary_channel
{
public:
    //! \param slot_length in samples; keeps a waveform continuous across slots
    primary_channel(const channel_options& options, int64_t slot_length);
    ~primary_channel();

    size_t antennas() const;
    size_t primary_beams() const;

    //! For a primary whose beams fill the band.
    void begin_slot(int64_t slot, int32_t state);
    //! Writes the slot's next samples to out[antenna][offset .. offset + count).
    void render(void* const* out, size_t offset, size_t count);

    //! Both steps, for a primary with slots of its own. The ticks from `tick` on must lie
    //! in `span`.
    void render_at(const primary_span& span,
                   int64_t tick,
                   void* const* out,
                   size_t offset,
                   size_t count);
    //! Counts the slots of the rays' motion from this one, and not from 0.
    void start_motion_at(int64_t slot);

private:
    void begin(const primary_span& span);

    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
