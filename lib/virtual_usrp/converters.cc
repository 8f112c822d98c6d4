// SPDX-License-Identifier: GPL-3.0-or-later
#include "converters.h"

#include "../kernel/require.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::virtual_usrp {

namespace {
constexpr int cic_stages = 4;
constexpr double halfband_passband = 0.4; // cycles per sample; it is 6 dB down at 0.5
constexpr int delay = 16;                 // samples
constexpr int design_points = 512;
} // namespace

converters::converters(const description& given)
    : d_decimations(given.numbers("decimations")),
      d_halfbands(given.number("halfbands")),
      d_max_clock_hz(given.number("max_clock_hz")),
      d_automatic(d_max_clock_hz && !given.number("master_clock_rate")),
      d_clock_hz(given.number("clock_hz"))
{
}

void converters::set_clock(double hertz)
{
    if (!d_max_clock_hz)
        return;
    d_automatic = false;
    d_clock_hz = hertz;
    check_clock();
    set_rate(d_wanted_rate);
}

void converters::set_rate(double rate)
{
    if (!(d_wanted_rate = rate))
        return;
    choose_clock();
    double decimation = std::max(1.0, std::round(d_clock_hz / rate));
    if (!d_decimations.empty())
        decimation = *std::min_element(
            d_decimations.begin(), d_decimations.end(), [&](double a, double b) {
                return std::abs(d_clock_hz / a - rate) < std::abs(d_clock_hz / b - rate);
            });
    d_rate = d_clock_hz ? d_clock_hz / decimation : rate;
}

void converters::add_streamer(size_t channels)
{
    d_streamed = std::max(d_streamed, channels);
    set_rate(d_wanted_rate);
    check_clock();
}

// The largest power of two that fits, except that it never takes two.
void converters::choose_clock()
{
    if (!d_automatic)
        return;
    const double room = d_max_clock_hz / d_streamed / d_wanted_rate;
    require(room >= 1, "the sample rate exceeds the highest master clock");
    d_clock_hz = d_wanted_rate * (room < 4 ? 1 : std::exp2(std::floor(std::log2(room))));
}

void converters::check_clock() const
{
    require(!d_max_clock_hz || d_clock_hz * d_streamed < d_max_clock_hz + 1,
            "the master clock is too fast for ",
            d_streamed,
            " channels");
}

double converters::wrapped(double shift_hz) const
{
    return d_decimations.empty() ? shift_hz : std::remainder(shift_hz, d_clock_hz);
}

// Each factor of two takes a half-band filter while there is one; the CIC does the rest.
double converters::gain_at(double cycles_per_sample) const
{
    long cic = std::lround(d_clock_hz / d_rate);
    int halfbands = 0;
    for (; cic % 2 == 0 && halfbands < d_halfbands; halfbands++)
        cic /= 2;
    const double angle = M_PI * std::ldexp(cycles_per_sample, -halfbands);
    const double beyond = std::max(std::abs(cycles_per_sample) - halfband_passband, 0.0);
    const double edge = std::cos(M_PI / 4 * beyond / (0.5 - halfband_passband));
    return std::pow(std::sin(angle) / (cic * std::sin(angle / cic)), cic_stages) *
           (halfbands ? edge * edge : 1);
}

kernel::tensor<cfloat, 2> converters::filters(const std::vector<double>& centre_hz) const
{
    if (d_decimations.empty())
        return {};
    kernel::tensor<cfloat, 2> taps({ centre_hz.size(), 2 * delay + 1 });
    for (int point = 0; point < design_points; point++) {
        const double f = (point + 0.5) / design_points - 0.5;
        const double gain = gain_at(f) / design_points;
        for (size_t m = 0; m < centre_hz.size(); m++) {
            if (std::abs(centre_hz[m] + f * d_rate) > d_clock_hz / 2)
                continue; // beyond what the analogue converter can hold
            for (int tap = -delay; tap <= delay; tap++)
                taps(m, delay + tap) += cfloat(std::polar(gain, 2 * M_PI * f * tap));
        }
    }
    return taps;
}

} // namespace gr::beamshare::virtual_usrp
