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

inline std::vector<kernel::primary_span> from_pmt(const pmt::pmt_t& value)
{
    const std::vector<int64_t> flat = pmt::s64vector_elements(value);
    std::vector<kernel::primary_span> spans;
    for (size_t i = 0; i + 3 < flat.size(); i += 4)
        spans.push_back({ flat[i], flat[i + 1], flat[i + 2], int32_t(flat[i + 3]) });
    return spans;
}

} // namespace gr::beamshare::truth_tag
