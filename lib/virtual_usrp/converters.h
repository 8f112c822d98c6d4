// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "description.h"

namespace gr::beamshare::virtual_usrp {

using kernel::cfloat;

//! The master clock, and the digital converters that lead from it to the sample rate.
//! The rules come from radio/virtual/personalities.py, which gives their sources.
class converters
{
public:
    explicit converters(const description& given);

    //! 0 for the ideal device, which runs at any rate.
    double clock_hz() const { return d_clock_hz; }
    double rate() const { return d_rate; }

    //! Ends the automatic choice. Only a B210 can change its clock while it is open.
    void set_clock(double hertz);
    void set_rate(double rate);
    //! An automatic clock assumes one channel until it hears of a streamer.
    void add_streamer(size_t channels);

    //! The shift that the digital mixer really makes.
    double wrapped(double shift_hz) const;
    //! [channel, tap] around the middle tap. `centre_hz` is the band's distance from the
    //! LO. Empty for the ideal device.
    kernel::tensor<cfloat, 2> filters(const std::vector<double>& centre_hz) const;

private:
    void choose_clock();
    void check_clock() const;
    double gain_at(double cycles_per_sample) const;

    const std::vector<double> d_decimations; // empty for any
    const int d_halfbands;
    const double d_max_clock_hz; // shared by the channels; 0 for a fixed clock
    bool d_automatic;
    double d_clock_hz, d_wanted_rate = 0, d_rate = 1e6;
    size_t d_streamed = 1;
};

} // namespace gr::beamshare::virtual_usrp
