// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/primary_timeline.h>
#include <pmt/pmt.h>

// How the channel source tells the monitor when the primary switches. True-state item n
// lists the primary's slots that overlap the secondary's nominal slots n and n + 1, which
// covers any slot that starts in slot n.

namespace gr::beamshare::truth_tag {

constexpr int64_t covered_slots = 2;

inline pmt::pmt_t key() { return pmt::mp("primary_slots"); }

inline pmt::pmt_t to_pmt(const std::vector<kernel::primary_span>& spans)
{
    std::vector<int64_t> flat;
    for (const auto& span : spans)
        flat.insert(flat.end(), { span.slot, span.begin, span.end, span.state });
    return pmt::init_s64vector(flat.size(), flat);
}

//! The tag that goes with it where beams use parts of the band.
inline pmt::pmt_t parts_key() { return pmt::mp("primary_allocations"); }

//! Rows of (index of the span, kind, beam, low, high, begin, end).
inline pmt::pmt_t parts_to_pmt(const std::vector<kernel::primary_span>& spans)
{
    std::vector<double> flat;
    for (size_t index = 0; index < spans.size(); index++)
        for (const kernel::allocation& part : *spans[index].parts)
            flat.insert(flat.end(),
                        { double(index),
                          double(part.kind),
                          double(part.beam),
                          part.low,
                          part.high,
                          double(part.begin),
                          double(part.end) });
    return pmt::init_f64vector(flat.size(), flat);
}

inline void add_parts(const pmt::pmt_t& value, std::vector<kernel::primary_span>& spans)
{
    const std::vector<double> flat = pmt::f64vector_elements(value);
    std::vector<kernel::allocations> parts(spans.size());
    for (size_t i = 0; i + 6 < flat.size(); i += 7)
        parts.at(flat[i]).push_back({ kernel::allocation::kind_type(flat[i + 1]),
                                      int32_t(flat[i + 2]),
                                      flat[i + 3],
                                      flat[i + 4],
                                      int64_t(flat[i + 5]),
                                      int64_t(flat[i + 6]) });
    for (size_t index = 0; index < spans.size(); index++)
        spans[index].parts =
            std::make_shared<kernel::allocations>(std::move(parts[index]));
}

inline std::vector<kernel::primary_span> from_pmt(const pmt::pmt_t& value)
{
    const std::vector<int64_t> flat = pmt::s64vector_elements(value);
    std::vector<kernel::primary_span> spans;
    for (size_t i = 0; i + 3 < flat.size(); i += 4)
        spans.push_back({ flat[i], flat[i + 1], flat[i + 2], int32_t(flat[i + 3]) });
    return spans;
}

} // namespace gr::beamshare::truth_tag
