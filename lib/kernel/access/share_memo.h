// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/beamshare/kernel/access_policy.h>

namespace gr::beamshare::kernel {

/*!
 * The worst harmed shares that have been worked out, by state and choice. With many
 * draws of the gains one share takes long, and the same few come up slot after slot.
 *
 * A choice is numbered by its beam_levels, as digits with beam 0 the lowest. The memo has
 * a fixed size: where not all pairs fit, a new share takes the place of an old one.
 */
class share_memo
{
public:
    //! Remembers nothing.
    share_memo() = default;
    //! Remembers nothing either where a share is quick, or the pairs cannot be numbered.
    explicit share_memo(const access_policy& policy);

    //! Whether every pair has a place of its own.
    bool holds_all() const { return d_holds_all; }
    size_t size() const { return d_entries.size(); }

    //! What one level of `beam` adds to the number of a choice.
    uint64_t step(size_t beam) const { return d_steps[beam]; }
    uint64_t number(const beam_levels& levels) const;

    template <class Compute>
    double share(int32_t state, uint64_t choice, Compute compute)
    {
        if (d_entries.empty())
            return compute();
        const uint64_t key = choice * d_states + state;
        entry& kept = d_entries[d_holds_all ? key : key % d_entries.size()];
        if (kept.key != key)
            kept = { key, compute() };
        return kept.share;
    }

    //! Gives this share to every pair that has none. Needs holds_all().
    void fill_rest(double share);

private:
    struct entry {
        uint64_t key = UINT64_MAX;
        double share = 0;
    };

    std::vector<entry> d_entries;
    std::array<uint64_t, max_secondary_beams> d_steps{};
    uint64_t d_states = 0;
    bool d_holds_all = false;
};

} // namespace gr::beamshare::kernel
