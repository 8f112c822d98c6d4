// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/tensor.h>
#include <gnuradio/random.h>

namespace gr::beamshare::kernel {

/*!
 * Adds white Gaussian noise of the power amplitude^2.
 *
 * It sums two random stretches of one table with a flat spectrum, which costs far less
 * than drawing each sample.
 */
void add_pooled_noise(xoroshiro128p_prng& random,
                      float amplitude,
                      cfloat* out,
                      size_t count);

} // namespace gr::beamshare::kernel
