// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../samples/batch_dft.h"
#include "sequences.h"

#include <gnuradio/beamshare/kernel/nr_search.h>

#include <optional>

namespace gr::beamshare::kernel::nr {

//! Some samples of every antenna.
struct sample_rows {
    std::vector<const cfloat*> rows;
    int64_t size = 0;
};

/*!
 * Examines one place at which an SSB may be. The place may be off by an eighth of a
 * symbol and half a spacing. An SSB that is not wholly among the samples is not seen.
 */
class ssb_reader
{
public:
    ssb_reader(const numerology& grid, size_t antennas);

    //! Samples that it needs before an SSB's `time`, and from there on.
    int64_t before() const { return d_size / 4; }
    int64_t after() const { return ssb_symbols * d_stride + d_size / 8; }

    //! The SSBs of all cells with cell_id % 3 == `group`.
    std::vector<sighting>
    identify(const sample_rows& samples, double time, double frequency_hz, int group);
    //! The SSB of one cell that is expected here, for which less evidence is enough.
    std::optional<sighting>
    confirm(const sample_rows& samples, double time, double frequency_hz, int cell_id);

private:
    //! How a known sequence fits one symbol.
    struct fit {
        double pull = 0, stiffness = 0; // their ratio is the error in spacings
        double signal = 0, noise = 0;   // per subcarrier
    };

    bool transform(const sample_rows& samples, double time, double frequency_hz);
    bool settle(const sample_rows& samples,
                double time,
                double frequency_hz,
                int symbol,
                const sync_sequence& known);
    double find_delay(int symbol, const sync_sequence& known);
    void remove_delay();
    fit fit_of(int symbol, const sync_sequence& known) const;
    double sss_score(int cell_id) const;
    std::pair<int, double> best_dmrs(int cell_id) const;
    std::optional<sighting> judge(int cell_id, double least_score) const;
    void measure(sighting& seen);

    const numerology d_grid;
    const size_t d_antennas;
    const int64_t d_size, d_stride; // of a symbol, without and with its prefix
    const batch_dft d_forward, d_to_delays;
    tensor<cfloat, 2> d_time, d_spectrum;
    tensor<cfloat, 1> d_padded, d_delays;
    std::vector<cfloat> d_rotor;
    std::vector<float> d_profile;

    // Of the latest transform.
    int64_t d_window = 0;
    double d_frequency_hz = 0;
    double d_delay = 0;                         // from d_window to the end of the prefix
    std::vector<ssb_grid> d_heard, d_flat;      // [antenna]; d_flat is without that delay
    std::array<cfloat, ssb_subcarriers> d_ramp; // what the delay does
};

} // namespace gr::beamshare::kernel::nr
