// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/nr_numerology.h>

#include <array>
#include <complex>
#include <vector>

//! The known signals of 5G NR. Sections are those of TS 38.211.
namespace gr::beamshare::kernel::nr {

constexpr int cell_ids = 1008;
constexpr int sync_length = 127;          //!< of the PSS and the SSS
constexpr int sync_first_subcarrier = 56; //!< of both, within the SSB
constexpr int pss_symbol = 0, sss_symbol = 2;

using sync_sequence = std::array<float, sync_length>; //!< of +1 and -1

//! The primary synchronisation signal (7.4.2.2). It depends on cell_id % 3 only.
sync_sequence pss(int cell_id);
//! The secondary synchronisation signal (7.4.2.3).
sync_sequence sss(int cell_id);

//! The first bits of the Gold sequence c(n) (5.2.1).
std::vector<uint8_t> gold_bits(uint32_t c_init, size_t count);
//! Its pairs of bits as QPSK of unit power, as every DM-RS is made.
std::vector<std::complex<float>> gold_qpsk(uint32_t c_init, size_t count);

//! A resource element of an SSB.
struct ssb_element {
    int symbol, subcarrier;
};

/*!
 * The 144 reference symbols of the broadcast channel (7.4.1.4). `index` is the SSB's,
 * from 0 to 7. A cell with at most 4 SSBs adds 4 to it in the second half of a frame.
 */
std::vector<std::complex<float>> pbch_dmrs(int cell_id, int index);
//! Where they lie, in their order (7.4.3.1).
std::vector<ssb_element> pbch_dmrs_elements(int cell_id);
//! Where the broadcast channel's 432 data symbols lie, in their order.
std::vector<ssb_element> pbch_data_elements(int cell_id);

using ssb_grid =
    std::array<std::array<std::complex<float>, ssb_subcarriers>, ssb_symbols>;

//! [symbol][subcarrier] with the PSS, the SSS and the DM-RS. The data's places are 0.
ssb_grid ssb_pilots(int cell_id, int index);

} // namespace gr::beamshare::kernel::nr
