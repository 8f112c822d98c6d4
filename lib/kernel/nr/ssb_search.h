// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ssb_reader.h"

namespace gr::beamshare::kernel::nr {

//! Looks for SSBs a block at a time: it correlates with the three PSSs, and has an
//! ssb_reader examine each peak.
class ssb_search
{
public:
    ssb_search(const numerology& grid, size_t antennas);

    ssb_reader& reader() { return d_reader; }
    //! How many values of an SSB's `time` one block covers.
    int64_t step() const { return d_length - d_size; }

    /*!
     * Adds the SSBs with a `time` from `from` to `from + step()` to `found`, once each.
     * With `only`, peaks are sought on that antenna alone, which is quicker.
     */
    void search(const sample_rows& samples,
                int64_t from,
                const std::vector<double>& frequencies_hz,
                std::vector<sighting>& found,
                std::optional<size_t> only = std::nullopt);

private:
    struct peak {
        double strength; // 1 on average in noise
        double time, frequency_hz;
        int group;
    };

    void correlate(size_t antenna, int64_t centre_bin);
    void add_peaks(int64_t from, double frequency_hz);
    bool is_echo(size_t index) const;
    void keep_best(const sighting& seen, std::vector<sighting>& found) const;

    const numerology d_grid;
    ssb_reader d_reader;
    const int64_t d_size, d_length; // of a symbol and of a block
    const batch_dft d_forward, d_inverse;
    tensor<cfloat, 1> d_block;
    tensor<cfloat, 2> d_spectra; // [antenna, bin]
    // A row for each PSS, and one for the band itself.
    tensor<cfloat, 2> d_filters, d_filtered, d_lags;
    tensor<float, 2> d_power;
    std::vector<float> d_usual; // [lag] of a correlation, were the signal noise
    std::vector<peak> d_peaks;
};

} // namespace gr::beamshare::kernel::nr
