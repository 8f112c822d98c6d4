// SPDX-License-Identifier: GPL-3.0-or-later
#include "sequences.h"

#include "../require.h"

#include <cmath>

namespace gr::beamshare::kernel::nr {

namespace {

void check(int cell_id)
{
    require(
        cell_id >= 0 && cell_id < cell_ids, "a cell ID is from 0 to 1007, not ", cell_id);
}

// x(i + 7) = x(i + tap) + x(i), as +1 and -1. Bit i of `start` is x(i).
sync_sequence m_sequence(unsigned start, int tap)
{
    sync_sequence signs;
    for (float& sign : signs) {
        sign = start & 1 ? -1 : 1;
        start = start >> 1 | ((start ^ start >> tap) & 1) << 6;
    }
    return signs;
}

std::vector<ssb_element> pbch_elements(int cell_id, bool reference)
{
    check(cell_id);
    std::vector<ssb_element> elements;
    for (int symbol = 1; symbol < ssb_symbols; symbol++)
        for (int k = 0; k < ssb_subcarriers; k++) {
            const bool near_sss = symbol == sss_symbol && k >= 48 && k < 192;
            if (!near_sss && (k % 4 == cell_id % 4) == reference)
                elements.push_back({ symbol, k });
        }
    return elements;
}

} // namespace

sync_sequence pss(int cell_id)
{
    check(cell_id);
    static const sync_sequence x = m_sequence(0b1110110, 4);
    sync_sequence signs;
    for (int n = 0; n < sync_length; n++)
        signs[n] = x[(n + 43 * (cell_id % 3)) % sync_length];
    return signs;
}

sync_sequence sss(int cell_id)
{
    check(cell_id);
    static const sync_sequence x0 = m_sequence(1, 4), x1 = m_sequence(1, 1);
    const int group = cell_id / 3;
    const int m0 = 15 * (group / 112) + 5 * (cell_id % 3), m1 = group % 112;
    sync_sequence signs;
    for (int n = 0; n < sync_length; n++)
        signs[n] = x0[(n + m0) % sync_length] * x1[(n + m1) % sync_length];
    return signs;
}

std::vector<uint8_t> gold_bits(uint32_t c_init, size_t count)
{
    constexpr size_t skipped = 1600;
    std::vector<uint8_t> bits(count);
    uint32_t x1 = 1, x2 = c_init & 0x7fffffff;
    for (size_t n = 0; n < skipped + count; n++) {
        if (n >= skipped)
            bits[n - skipped] = (x1 ^ x2) & 1;
        x1 = x1 >> 1 | ((x1 ^ x1 >> 3) & 1) << 30;
        x2 = x2 >> 1 | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & 1) << 30;
    }
    return bits;
}

std::vector<std::complex<float>> gold_qpsk(uint32_t c_init, size_t count)
{
    const std::vector<uint8_t> bits = gold_bits(c_init, 2 * count);
    const float level = std::sqrt(0.5f);
    std::vector<std::complex<float>> symbols(count);
    for (size_t m = 0; m < count; m++)
        symbols[m] = { bits[2 * m] ? -level : level, bits[2 * m + 1] ? -level : level };
    return symbols;
}

std::vector<std::complex<float>> pbch_dmrs(int cell_id, int index)
{
    check(cell_id);
    require(index >= 0 && index < max_ssbs, "an SSB index is from 0 to 7, not ", index);
    return gold_qpsk(
        2048 * (index + 1) * (cell_id / 4 + 1) + 64 * (index + 1) + cell_id % 4, 144);
}

std::vector<ssb_element> pbch_dmrs_elements(int cell_id)
{
    return pbch_elements(cell_id, true);
}

std::vector<ssb_element> pbch_data_elements(int cell_id)
{
    return pbch_elements(cell_id, false);
}

ssb_grid ssb_pilots(int cell_id, int index)
{
    ssb_grid grid{};
    const sync_sequence primary = pss(cell_id), secondary = sss(cell_id);
    for (int n = 0; n < sync_length; n++) {
        grid[pss_symbol][sync_first_subcarrier + n] = primary[n];
        grid[sss_symbol][sync_first_subcarrier + n] = secondary[n];
    }
    const auto values = pbch_dmrs(cell_id, index);
    const auto places = pbch_dmrs_elements(cell_id);
    for (size_t m = 0; m < places.size(); m++)
        grid[places[m].symbol][places[m].subcarrier] = values[m];
    return grid;
}

} // namespace gr::beamshare::kernel::nr
