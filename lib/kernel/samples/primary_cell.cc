// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_cell.h>

#include "../nr/sequences.h"
#include "../require.h"
#include "primary_random.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

constexpr int prb = nr::subcarriers_per_prb, slot_symbols = nr::symbols_per_slot;
constexpr int special_downlink_symbols = 10, special_uplink_symbols = 2;
// Of random grants, as in the log of a commercial cell.
constexpr int least_random_prbs = 4, full_percent = 30;
constexpr int control_prbs = 12; // a PDCCH of aggregation level 4 over two symbols
constexpr int first_dmrs_symbol = 2;
constexpr size_t grant_columns = 6;

int64_t modulo(int64_t value, int64_t period)
{
    return (value % period + period) % period;
}

//! Mapping type A with one additional position (TS 38.211, table 7.4.1.1.2-3).
int32_t dmrs_symbols(int first_symbol, int end_symbol)
{
    const int added = end_symbol > 12 ? 11 : end_symbol > 9 ? 9 : end_symbol > 7 ? 7 : 0;
    return 1 << std::max(first_symbol, first_dmrs_symbol) | (added ? 1 << added : 0);
}

} // namespace

primary_cell::primary_cell(const cell_options& options)
    : d_options(options),
      d_numerology(options.spacing_hz, options.sample_rate),
      d_ssb_pilots({ nr::max_ssbs, nr::ssb_symbols, nr::ssb_subcarriers })
{
    check();
    for (size_t row = 0; row < options.grants.extent(0); row++)
        d_grant_slots.push_back(options.grants(row, 0));
    require(std::is_sorted(d_grant_slots.begin(), d_grant_slots.end()),
            "the grants must be in the order of their slots");
    for (int index = 0; index < nr::max_ssbs; index++) {
        cfloat* to = &d_ssb_pilots(index, 0, 0);
        for (const auto& symbol : nr::ssb_pilots(options.cell_id, index))
            to = std::copy(symbol.begin(), symbol.end(), to);
        for (const auto& [symbol, subcarrier] : nr::pbch_data_elements(options.cell_id))
            d_ssb_pilots(index, symbol, subcarrier) = NAN; // keeps the filler
    }
}

void primary_cell::check() const
{
    const cell_options& given = d_options;
    require(d_numerology.on_samples(),
            "an NR primary needs a bandwidth_hz that is a multiple of ",
            int(128 * given.spacing_hz),
            ", such as 7.68e6");
    require(given.prbs * prb >= nr::ssb_subcarriers && given.prbs * prb <= fft_size(),
            "an NR carrier needs at least 20 PRBs, and bandwidth_hz has room for ",
            fft_size() / prb,
            "; primary_prbs is ",
            given.prbs);
    require(given.beams >= 1 && given.beams <= 31, "a cell has 1 to 31 beams");
    require(given.cell_id >= 0 && given.cell_id < nr::cell_ids,
            "cell_id must be from 0 to 1007");
    require(given.control_symbols >= 0 && given.control_symbols <= 3,
            "control_symbols must be from 0 to 3");
    require(!given.tdd_pattern.empty() &&
                given.tdd_pattern.find_first_not_of("DSU") == std::string::npos,
            "the TDD pattern must be made of the letters D, S and U");
    const std::string& pattern = given.ssb_pattern;
    require(pattern.size() == 2 && pattern[0] >= 'A' && pattern[0] <= 'C' &&
                (pattern[1] == '4' || pattern[1] == '8'),
            "the SSB pattern must be A, B or C, and then 4 or 8");
    require(given.ssbs >= 0 && given.ssbs <= pattern[1] - '0',
            "ssb_pattern ",
            pattern,
            " has no room for ",
            given.ssbs,
            " SSBs");
    require(given.ssb_period_ms > 0 && given.ssb_period_ms % 5 == 0,
            "ssb_period_ms must be a multiple of 5");
    require(
        std::abs(given.ssb_offset_hz) < given.sample_rate &&
            std::abs(std::remainder(given.ssb_offset_hz, given.spacing_hz)) < 1,
        "the simulated cell needs an ssb_offset_hz that is a multiple of the spacing");
    require(ssb_first_subcarrier() >= 0 &&
                ssb_first_subcarrier() + nr::ssb_subcarriers <= given.prbs * prb,
            "ssb_offset_hz puts the SSB outside the carrier of ",
            given.prbs,
            " PRBs");
    require(std::isfinite(given.carrier_error_hz), "carrier_error_hz must be finite");

    require(given.grants.empty() || given.grants.extent(1) == grant_columns,
            "a grant is (slot, beam, first PRB, PRBs, first symbol, symbols)");
    for (size_t row = 0; row < given.grants.extent(0); row++) {
        const int32_t* each = &given.grants(row, 0);
        require(*std::min_element(each, each + grant_columns) >= 0 &&
                    each[1] < given.beams && each[3] > 0 && each[5] > 0 &&
                    each[3] <= given.prbs - each[2] && each[5] <= slot_symbols - each[4],
                "grant ",
                row,
                " lies outside the cell's beams, PRBs or symbols");
    }
}

int primary_cell::ssb_first_subcarrier() const
{
    return (d_options.prbs * prb - nr::ssb_subcarriers) / 2 +
           std::lround(d_options.ssb_offset_hz / d_options.spacing_hz);
}

// At 15 and 30 kHz, all slots have their long prefixes in the same places.
int64_t primary_cell::symbol_start(int symbol) const
{
    return std::llround(d_numerology.symbol_start(symbol));
}

int primary_cell::subcarrier_at(double frequency) const
{
    return static_cast<int>(std::ceil(frequency * fft_size()));
}

allocation primary_cell::rectangle(allocation::kind_type kind,
                                   int beam,
                                   int first_subcarrier,
                                   int end_subcarrier,
                                   int first_symbol,
                                   int end_symbol) const
{
    const double below_dc = d_options.prbs * prb / 2 + 0.5;
    return { kind,
             beam,
             (first_subcarrier - below_dc) / fft_size(),
             (end_subcarrier - below_dc) / fft_size(),
             symbol_start(first_symbol),
             symbol_start(end_symbol) };
}

std::vector<primary_cell::grant> primary_cell::logged_grants(int64_t slot) const
{
    const int64_t frames = d_grant_slots.back() / slots_per_frame() + 1;
    const auto [first, end] = std::equal_range(d_grant_slots.begin(),
                                               d_grant_slots.end(),
                                               modulo(slot, frames * slots_per_frame()));
    std::vector<grant> found;
    for (auto at = first; at != end; ++at) {
        const int32_t* row = &d_options.grants(at - d_grant_slots.begin(), 0);
        found.push_back({ row[1], row[2], row[3], row[4], row[5] });
    }
    return found;
}

std::vector<primary_cell::grant> primary_cell::random_grants(int64_t slot,
                                                             int32_t state) const
{
    slot_dice dice(d_options.seed, slot);
    const int first_symbol = d_options.control_symbols;
    std::vector<grant> found;
    for (int beam = 0; beam < d_options.beams; beam++) {
        const int any_width =
            least_random_prbs + dice.below(d_options.prbs - least_random_prbs + 1);
        const int prbs = dice.below(100) < full_percent ? d_options.prbs : any_width;
        const int first = dice.below(d_options.prbs - prbs + 1);
        if (state >> beam & 1)
            found.push_back(
                { beam, first, prbs, first_symbol, slot_symbols - first_symbol });
    }
    return found;
}

void primary_cell::add_ssbs(int64_t slot, int downlink_symbols, allocations& parts) const
{
    const int64_t period =
        d_options.ssb_period_ms / 5 * d_numerology.slots_per_half_frame();
    const auto pattern = nr::ssb_case(d_options.ssb_pattern[0] - 'A');
    const bool late_half = modulo(slot, slots_per_frame()) >= slots_per_frame() / 2;
    const int lowest = ssb_first_subcarrier();
    for (int index = 0; index < d_options.ssbs; index++) {
        const int64_t first =
            nr::ssb_first_symbol(pattern, index) - slot_symbols * modulo(slot, period);
        if (first < 0 || first + nr::ssb_symbols > downlink_symbols)
            continue;
        parts.push_back(rectangle(allocation::ssb,
                                  index % d_options.beams,
                                  lowest,
                                  lowest + nr::ssb_subcarriers,
                                  first,
                                  first + nr::ssb_symbols));
        parts.back().detail =
            index + (late_half && d_options.ssb_pattern[1] == '4' ? 4 : 0);
    }
}

//! Data keeps off every PRB that an SSB touches, for as long as that SSB lasts.
void primary_cell::add_data(const grant& given,
                            const allocations& ssbs,
                            allocations& parts) const
{
    const int low = given.first_prb * prb, high = low + given.prbs * prb;
    const int end_symbol = given.first_symbol + given.symbols;
    const auto add = [&](int from, int to, int64_t begin, int64_t end) {
        if (from >= to || begin >= end)
            return;
        allocation part = rectangle(allocation::data, given.beam, from, to, 0, 0);
        part.begin = begin;
        part.end = end;
        part.detail = dmrs_symbols(given.first_symbol, end_symbol);
        parts.push_back(part);
    };
    const int gap_low = ssb_first_subcarrier() / prb * prb;
    const int gap_high =
        (ssb_first_subcarrier() + nr::ssb_subcarriers + prb - 1) / prb * prb;
    int64_t begin = symbol_start(given.first_symbol);
    const int64_t end = symbol_start(end_symbol);
    for (const allocation& ssb : ssbs) {
        add(low, high, begin, std::min(end, ssb.begin));
        begin = std::max(begin, ssb.begin);
        add(low, std::min(high, gap_low), begin, std::min(end, ssb.end));
        add(std::max(low, gap_high), high, begin, std::min(end, ssb.end));
        begin = std::max(begin, ssb.end);
    }
    add(low, high, begin, end);
}

allocations primary_cell::schedule(int64_t slot, int32_t state) const
{
    const std::string& pattern = d_options.tdd_pattern;
    const char letter = pattern[modulo(slot, pattern.size())];
    const int downlink = letter == 'D'   ? slot_symbols
                         : letter == 'S' ? special_downlink_symbols
                                         : 0;
    allocations ssbs;
    add_ssbs(slot, downlink, ssbs);
    allocations parts = ssbs;
    int place = 0;
    for (grant each :
         d_grant_slots.empty() ? random_grants(slot, state) : logged_grants(slot)) {
        each.symbols = std::min(each.symbols, downlink - each.first_symbol);
        if (each.symbols <= 0)
            continue;
        add_data(each, ssbs, parts);
        const int low = place++ % (d_options.prbs / control_prbs) * control_prbs * prb;
        if (const int symbols = std::min(each.first_symbol, d_options.control_symbols))
            parts.push_back(rectangle(allocation::control,
                                      each.beam,
                                      low,
                                      low + control_prbs * prb,
                                      0,
                                      symbols));
    }
    if (letter != 'D') {
        const int first = letter == 'S' ? slot_symbols - special_uplink_symbols : 0;
        parts.push_back(rectangle(
            allocation::uplink, 0, 0, d_options.prbs * prb, first, slot_symbols));
    }
    return parts;
}

void primary_cell::add_pilots(const allocation& part,
                              int64_t slot,
                              int symbol,
                              cfloat* elements) const
{
    const int first = subcarrier_at(part.low) + d_options.prbs * prb / 2;
    const int count = subcarrier_at(part.high) - subcarrier_at(part.low);
    if (part.kind == allocation::ssb) {
        int first_symbol = symbol;
        while (symbol_start(first_symbol) > part.begin)
            first_symbol--;
        const cfloat* pilots = &d_ssb_pilots(part.detail, symbol - first_symbol, 0);
        for (int i = 0; i < count; i++)
            if (!std::isnan(pilots[i].real()))
                elements[i] = pilots[i];
    } else if (part.kind == allocation::data && part.detail >> symbol & 1) {
        // Type 1 (TS 38.211, 7.4.1.1) on port 1000 + beam % 4, with no data in the
        // symbol.
        const uint64_t id = d_options.cell_id, scrambling = part.beam / 4 % 2;
        const uint64_t time = slot_symbols * modulo(slot, slots_per_frame()) + symbol + 1;
        const uint64_t c_init = (time * (2 * id + 1) << 17) + 2 * id + scrambling;
        const auto sequence = nr::gold_qpsk(c_init & 0x7fffffff, (first + count) / 2);
        const int comb = part.beam / 2 % 2;
        std::fill_n(elements, count, cfloat{});
        for (int i = 0; i < count; i += 2) {
            const int m = (first + i) / 2;
            elements[i + comb] =
                sequence[m] * float(part.beam % 2 && m % 2 ? -M_SQRT2 : M_SQRT2);
        }
    }
}

} // namespace gr::beamshare::kernel
