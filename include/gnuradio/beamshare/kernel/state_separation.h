// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/state_detector.h>

namespace gr::beamshare::kernel {

//! How long a window a detector needs to tell two states apart, by a normal
//! approximation. Lengths are in samples per subcarrier.
class state_separation
{
public:
    state_separation(const sensing_model& model, detector_method method);
    ~state_separation();

    //! The length at which two states stop being twins; 0 if they are not twins now.
    double twin_samples(size_t first, size_t second) const;

    //! The length that confuses two states in 1% of slots; infinite if none does.
    double resolving_samples(size_t first, size_t second);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::beamshare::kernel
