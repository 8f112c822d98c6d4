// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::beamshare::kernel::nr {

constexpr int symbols_per_slot = 14;
constexpr int subcarriers_per_prb = 12;
constexpr double half_frame_s = 5e-3;

/*!
 * Where the OFDM symbols of 5G NR lie in time, with the normal prefix (TS 38.211, 5.3.1).
 *
 * Symbols and slots count on from the start of a frame, and may be negative. Times are in
 * samples, and are whole only if on_samples().
 */
class numerology
{
public:
    //! The spacing is 15e3 or 30e3.
    numerology(double spacing_hz, double sample_rate);

    double spacing_hz() const { return d_spacing_hz; }
    double sample_rate() const { return d_sample_rate; }
    //! Whether every symbol starts on a sample: the rate is a multiple of 128 spacings.
    bool on_samples() const;

    int slots_per_half_frame() const { return 5 * d_slots_per_ms; }
    double slot_length() const { return d_sample_rate / (1000 * d_slots_per_ms); }
    //! A symbol without its prefix.
    double fft_size() const { return d_sample_rate / d_spacing_hz; }
    //! The first prefix of every 0.5 ms is longer than the others.
    double prefix(int64_t symbol) const;
    //! Where the symbol's prefix starts.
    double symbol_start(int64_t symbol) const;
    //! Where its prefix ends.
    double body_start(int64_t symbol) const;

private:
    double d_spacing_hz, d_sample_rate;
    int d_slots_per_ms;
};

// The synchronisation signal block, or SSB (TS 38.211, 7.4.3).
constexpr int ssb_symbols = 4;
constexpr int ssb_subcarriers = 240; //!< number 120 lies on the SSB's stated frequency
constexpr int max_ssbs = 8;          //!< in a half frame, below 7 GHz

//! Where SSBs lie in a half frame (TS 38.213, 4.1): A at 15 kHz, B or C at 30 kHz.
enum class ssb_case { a, b, c };

//! The case that the band prescribes. A frequency of 0 is unknown, and gives A or C.
ssb_case ssb_case_for(double spacing_hz, double frequency_hz = 0);
//! The first symbol of SSB `index`, counted from the start of its half frame.
int ssb_first_symbol(ssb_case pattern, int index);

} // namespace gr::beamshare::kernel::nr
