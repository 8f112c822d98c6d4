// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/nr_numerology.h>
#include <gnuradio/beamshare/kernel/primary_allocation.h>
#include <gnuradio/beamshare/kernel/tensor.h>

#include <string>

namespace gr::beamshare::kernel {

struct cell_options {
    double sample_rate = 7.68e6, spacing_hz = 15e3;
    int beams = 4;
    int prbs = 25; //!< of the carrier, which is centred in the band
    int cell_id = 1;
    int control_symbols = 2;
    //! A letter for each slot from the frame's start: downlink, special or uplink.
    std::string tdd_pattern = "D";

    std::string ssb_pattern = "A4"; //!< the case, and its places in a half frame
    int ssbs = 4;                   //!< how many are sent; number i on beam i % beams
    int ssb_period_ms = 20;
    double ssb_offset_hz = 0; //!< a whole number of subcarriers
    double carrier_error_hz = 0;

    //! [grant] of (slot, beam, first PRB, PRBs, first symbol, symbols), by ascending
    //! slot. It loops after a whole number of frames. Empty: random grants.
    tensor<int32_t, 2> grants;
    uint64_t seed = 0;
};

//! The downlink of a 5G NR cell: who is scheduled where, and what is sent there.
class primary_cell
{
public:
    explicit primary_cell(const cell_options& options);

    const cell_options& options() const { return d_options; }
    const nr::numerology& numerology() const { return d_numerology; }
    int fft_size() const { return static_cast<int>(d_numerology.fft_size()); }

    //! Without a log, each beam of `state` gets one grant of random PRBs.
    allocations schedule(int64_t slot, int32_t state) const;

    //! Where `symbol` of a slot starts, in samples; 14 is the slot's end.
    int64_t symbol_start(int symbol) const;
    //! The first subcarrier at or above a frequency in cycles per sample; 0 is at DC.
    int subcarrier_at(double frequency) const;

    /*!
     * Overwrites the filler of one symbol of an allocation with the standard's signals.
     * \param elements [subcarrier of the allocation], at a mean power of 1
     */
    void
    add_pilots(const allocation& part, int64_t slot, int symbol, cfloat* elements) const;

private:
    struct grant {
        int beam, first_prb, prbs, first_symbol, symbols;
    };

    void check() const;
    std::vector<grant> logged_grants(int64_t slot) const;
    std::vector<grant> random_grants(int64_t slot, int32_t state) const;
    void add_ssbs(int64_t slot, int downlink_symbols, allocations& parts) const;
    void add_data(const grant& given, const allocations& ssbs, allocations& parts) const;
    //! Subcarriers count from the carrier's lowest here.
    allocation rectangle(allocation::kind_type kind,
                         int beam,
                         int first_subcarrier,
                         int end_subcarrier,
                         int first_symbol,
                         int end_symbol) const;
    int ssb_first_subcarrier() const;
    int slots_per_frame() const { return 2 * d_numerology.slots_per_half_frame(); }

    cell_options d_options;
    nr::numerology d_numerology;
    std::vector<int32_t> d_grant_slots;
    tensor<cfloat, 3> d_ssb_pilots; // [DM-RS index, symbol, subcarrier]
};

} // namespace gr::beamshare::kernel
