// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>

#include <memory>

namespace gr::beamshare::kernel {

struct meter_options {
    //! [beam, antenna] with unit-norm rows; the identity for streams that are beams.
    tensor<cdouble, 2> weights;
    size_t subcarriers = 16; //!< F
    size_t samples = 100;    //!< N, per subcarrier
    //! The subcarriers that count, ascending in frequency with F/2 at DC. Empty: all.
    std::vector<size_t> sensed;
    //! Give a covariance for each sensed subcarrier, and not just their sum.
    bool per_subcarrier = false;
    //! [antenna, tap] receive calibration, or empty. T taps add T-1 samples to a window.
    tensor<cfloat, 2> correction;
    double full_scale_mw = 1; //!< the power of a sample of magnitude 1
    float clip_level = 0;     //!< |I| or |Q| that counts as clipped; 0 never does
};

/*!
 * Measures one sensing window: the antennas' covariance, and from it every beam's energy.
 * The result does not depend on how the window is cut into calls of push().
 */
class energy_meter
{
public:
    explicit energy_meter(const meter_options& options);
    ~energy_meter();

    size_t antennas() const;
    size_t beams() const;
    //! Matrices in the covariance: one, or one per sensed subcarrier.
    size_t bands() const;
    size_t covariance_size() const { return bands() * antennas() * antennas(); }
    //! Samples per antenna that a window takes.
    size_t window() const;

    void begin();
    //! Adds in[antenna][offset .. offset + count). At most window() samples in all.
    void push(const void* const* in, size_t offset, size_t count);
    bool clipped() const;

    /*!
     * \param energy receives [beam]: (1/N) sum over n and sensed j of |r|^2, in mW
     * \param covariance receives [band, antenna, antenna] in mW, unless null
     * \return whether the result is finite
     */
    bool finish(float* energy, cfloat* covariance);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
