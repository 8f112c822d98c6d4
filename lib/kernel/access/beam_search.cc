// SPDX-License-Identifier: GPL-3.0-or-later
#include "beam_search.h"

#include "cell_math.h"

#include <algorithm>
#include <tuple>

namespace gr::beamshare::kernel {

namespace {

share_memo memo_for(const access_policy& policy, size_t max_states)
{
    if (max_states == 1) // each state is then solved only once
        return {};
    return policy.shares() ? *policy.shares() : share_memo(policy);
}

} // namespace

beam_search::beam_search(const access_policy& policy, size_t max_states)
    : d_policy(policy),
      d_model(policy.model()),
      d_rule(policy.rule()),
      d_beams(d_model.secondary_beams()),
      d_limit(d_model, max_states, memo_for(policy, max_states)),
      d_interference({ d_beams + 2, d_model.victims().cells() }),
      d_unwanted({ d_beams + 1, d_model.users().cells() })
{
}

// Summed only now, since the memo often has the answer.
double* beam_search::interference(size_t depth)
{
    const size_t cells = d_interference.extent(1);
    double* total = d_interference.data();
    for (size_t i = 1; i <= depth; i++, total += cells) {
        if (row& next = d_rows[i]; !next.summed) {
            const double* gains = row_of(d_model.victims().foreign, next.beam);
            add_scaled(total, next.power_mw, gains, total + cells, cells);
            next.summed = true;
        }
    }
    return total;
}

double* beam_search::unwanted(size_t depth)
{
    return d_unwanted.data() + depth * d_unwanted.extent(1);
}

bool beam_search::passes(const beam_levels& levels)
{
    if (levels == beam_levels{})
        return true;
    return check(levels) != constraint::refused;
}

// Overwrites row 1.
double beam_search::check(const beam_levels& levels)
{
    double* total = nullptr;
    return d_limit.check(d_limit.memo().number(levels), [&] {
        if (!total) {
            total = d_interference.data() + d_interference.extent(1);
            d_policy.to_power(levels, d_power.data());
            d_model.interference(d_power.data(), total);
        }
        return total;
    });
}

share_memo beam_search::all_shares()
{
    for (size_t state = 0; state < d_model.states(); state++) {
        d_limit.reset(state);
        check({});
        visit_admissible(0, 0);
    }
    d_limit.memo().fill_rest(constraint::refused); // each is above a refused choice
    return d_limit.memo();
}

void beam_search::visit_admissible(size_t depth, size_t first_beam)
{
    for (size_t l = first_beam; l < d_beams; l++)
        for (size_t level = d_rule.levels_mw.size();
             level && check_with(depth, l, level) != constraint::refused;
             level--)
            visit_admissible(depth + 1, l + 1);
}

beam_levels beam_search::all_at(size_t level) const
{
    beam_levels levels{};
    for (size_t l = 0; l < d_beams; l++)
        levels[l] = may_open(l) ? level : 0;
    return levels;
}

beam_levels beam_search::solve(uint32_t among)
{
    d_among = d_rule.method == access_method::per_beam ? among : ~0u;
    const beam_levels all = all_at(1);
    if (d_rule.method != access_method::per_beam) {
        const bool may_try = d_rule.method == access_method::mdba || d_limit.includes(0);
        return may_try && passes(all) ? all : beam_levels{};
    }

    d_best = {};
    d_current = {};
    if (d_rule.objective == access_objective::served)
        d_model.background(d_limit.leading_state(), unwanted(0));
    else if (passes(all))
        return all;

    if (!d_policy.exact()) {
        climb();
    } else if (d_rule.objective == access_objective::served) {
        find_ceilings();
        assign_levels(0);
    } else {
        // Beams that do harm alone come first, where they close the most branches.
        std::array<double, max_secondary_beams> share;
        beam_list open;
        for (size_t l = 0; l < d_beams; l++)
            if (may_open(l) && (share[l] = check_with(0, l, 1)) != constraint::refused)
                open.beam[open.size++] = l;
        std::sort(open.beam.begin(), open.beam.begin() + open.size, [&](int a, int b) {
            return share[a] > share[b];
        });
        extend_mask(0, open);
    }
    return d_best.levels;
}

bool beam_search::offer(const choice& candidate)
{
    const auto rank = [](const choice& c) { return std::pair(-double(c.value), c.cost); };
    const bool better = rank(candidate) != rank(d_best)
                            ? rank(candidate) < rank(d_best)
                            : std::lexicographical_compare(candidate.levels.rbegin(),
                                                           candidate.levels.rend(),
                                                           d_best.levels.rbegin(),
                                                           d_best.levels.rend());
    if (better)
        d_best = candidate;
    return better;
}

bool beam_search::offer(const beam_levels& levels)
{
    for (size_t l = 0; l < d_beams; l++)
        if (levels[l] && !may_open(l))
            return false;
    double* power = d_power.data();
    d_policy.to_power(levels, power);
    choice candidate{ levels };
    if (d_rule.objective == access_objective::served) {
        d_model.unwanted(power, unwanted(0), unwanted(1));
        candidate.value = d_model.served_count(power, unwanted(1));
    } else {
        candidate.value = d_beams - std::count(power, power + d_beams, 0.0);
    }
    if (candidate.value < d_best.value)
        return false;

    const double share = check(levels);
    candidate.cost = d_rule.objective == access_objective::served
                         ? std::accumulate(power, power + d_beams, 0.0)
                         : share;
    return share != constraint::refused && offer(candidate);
}

// Makes row depth + 1. `level` is as in beam_levels.
void beam_search::add_beam(size_t depth, size_t beam, size_t level)
{
    d_rows[depth + 1] = { d_rows[depth].choice + level * d_limit.memo().step(beam),
                          beam,
                          level ? d_rule.levels_mw[level - 1] : 0,
                          false };
}

double beam_search::check_with(size_t depth, size_t beam, size_t level)
{
    add_beam(depth, beam, level);
    return d_limit.check(d_rows[depth + 1].choice,
                         [&] { return interference(depth + 1); });
}

// d_current has `depth` beams. Each beam of `open` could join it alone.
void beam_search::extend_mask(size_t depth, const beam_list& open)
{
    for (size_t i = 0; i < open.size; i++) {
        if (depth + open.size - i <= d_best.value) {
            if (depth + open.size - i == d_best.value)
                finish_mask(depth, open, i);
            return;
        }
        d_current[open.beam[i]] = 1;
        const double share = check_with(depth, open.beam[i], 1);
        if (share != constraint::refused) {
            if (depth + 1 >= d_best.value)
                offer({ d_current, depth + 1, share });
            beam_list next;
            const auto reachable = [&](size_t j) {
                return depth + 1 + next.size + (open.size - j) >= d_best.value;
            };
            for (size_t j = i + 1; j < open.size && reachable(j); j++)
                if (check_with(depth + 1, open.beam[j], 1) != constraint::refused)
                    next.beam[next.size++] = open.beam[j];
            extend_mask(depth + 1, next);
        }
        d_current[open.beam[i]] = 0;
    }
}

// Only all of the remaining beams together can still tie with the best.
void beam_search::finish_mask(size_t depth, const beam_list& open, size_t first)
{
    choice candidate{ d_current };
    for (size_t i = first; i < open.size; i++) {
        candidate.levels[open.beam[i]] = 1;
        candidate.cost = check_with(depth++, open.beam[i], 1);
        if (candidate.cost > d_best.cost) // more beams cannot lower it
            return;
    }
    candidate.value = depth;
    offer(candidate);
}

// The highest level that each beam may have alone, and so in any company.
void beam_search::find_ceilings()
{
    for (size_t l = 0; l < d_beams; l++) {
        d_ceiling[l] = 0;
        for (size_t level = 1; level <= d_rule.levels_mw.size() && !d_ceiling[l]; level++)
            if (may_open(l) && check_with(0, l, level) != constraint::refused)
                d_ceiling[l] = level;
    }
    d_policy.to_power(d_ceiling, d_power.data());
}

// Beams below `depth` are decided. In d_power the others stand at their ceilings while
// leaking nothing, so the count of served users bounds all that can follow.
void beam_search::assign_levels(size_t depth)
{
    const size_t bound = d_model.served_count(d_power.data(), unwanted(depth));
    if (bound < d_best.value)
        return;
    const double spent = std::accumulate(d_power.begin(), d_power.begin() + depth, 0.0);
    if (bound == d_best.value && spent > d_best.cost)
        return;
    if (depth == d_beams) {
        offer({ d_current, bound, spent });
        return;
    }

    const double ceiling_mw = d_power[depth];
    for (size_t level = d_ceiling[depth]; level && level <= d_rule.levels_mw.size();
         level++) {
        const double power = d_rule.levels_mw[level - 1];
        if (check_with(depth, depth, level) == constraint::refused)
            continue;
        d_current[depth] = level;
        d_power[depth] = power;
        d_model.add_leakage(depth, power, unwanted(depth), unwanted(depth + 1));
        assign_levels(depth + 1);
    }
    d_current[depth] = 0;
    d_power[depth] = 0;
    add_beam(depth, depth, 0);
    std::copy_n(unwanted(depth), d_unwanted.extent(1), unwanted(depth + 1));
    assign_levels(depth + 1);
    d_power[depth] = ceiling_mw;
}

void beam_search::climb()
{
    // Equal powers are a good start that single moves reach only slowly.
    for (size_t level = 1; level <= d_rule.levels_mw.size(); level++)
        offer(all_at(level));
    while (improve_one() || improve_pair()) {
    }
}

bool beam_search::improve_one()
{
    const beam_levels start = d_best.levels;
    bool improved = false;
    for (size_t l = 0; l < d_beams; l++) {
        beam_levels moved = start;
        for (moved[l] = 0; moved[l] <= d_rule.levels_mw.size(); moved[l]++)
            improved = (moved[l] != start[l] && offer(moved)) || improved;
    }
    return improved;
}

bool beam_search::improve_pair()
{
    const beam_levels start = d_best.levels;
    const size_t levels = d_rule.levels_mw.size();
    bool improved = false;
    for (size_t a = 0; a < d_beams; a++) {
        for (size_t b = 0; b < a; b++) {
            beam_levels moved = start;
            for (moved[a] = 0; moved[a] <= levels; moved[a]++)
                for (moved[b] = 0; moved[a] != start[a] && moved[b] <= levels; moved[b]++)
                    improved = (moved[b] != start[b] && offer(moved)) || improved;
        }
    }
    return improved;
}

} // namespace gr::beamshare::kernel
