// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/coexistence_model.h>

#include "../require.h"
#include "../simd.h"
#include "cell_math.h"

#include <gnuradio/beamshare/kernel/state_detector.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::beamshare::kernel {

namespace {

using group = link_table::group;

bool is_on(int32_t state, size_t beam) { return state >> beam & 1; }

// The two comparisons of the model, for numbers and for vectors of them.
template <class T>
auto is_harmed(const T& interference, const T& margin)
{
    return interference > margin;
}

bool is_served(double power_mw, double wanted, double theta, double unwanted)
{
    return power_mw * wanted > theta * unwanted;
}

void check_gains(const tensor<double, 3>& primary,
                 const tensor<double, 3>& secondary,
                 const std::vector<double>& weights)
{
    require(!primary.empty() && !secondary.empty() &&
                primary.extent(0) == secondary.extent(0) &&
                primary.extent(1) == secondary.extent(1) &&
                primary.extent(1) == weights.size(),
            "both gains must be [draw, location, beam], with one weight per location");
    require(primary.extent(2) <= max_primary_beams &&
                secondary.extent(2) <= max_secondary_beams,
            "there may be at most ",
            max_primary_beams,
            " primary and ",
            max_secondary_beams,
            " secondary beams");
    const auto usable = [](const auto& values) {
        return std::all_of(values.begin(), values.end(), [](double value) {
            return value >= 0 && std::isfinite(value);
        });
    };
    require(usable(primary) && usable(secondary) && usable(weights),
            "gains and weights must be finite and not negative");
}

size_t checked_locations(const link_budget& budget)
{
    const auto &primary = budget.primary_mw, &further = budget.further_primary_mw;
    check_gains(primary, budget.secondary_gain, budget.user_weights);
    if (further.extent(0) > 0) {
        check_gains(further, budget.further_secondary_gain, budget.further_weights);
        require(further.extent(2) == primary.extent(2) &&
                    budget.further_secondary_gain.extent(2) ==
                        budget.secondary_gain.extent(2),
                "the further draws must have the same beams as the first");
    }
    require(budget.noise_mw > 0 && budget.theta > 0 && budget.coverage > 0,
            "noise_mw, theta and coverage must be positive");
    require(budget.max_harmed >= 0 && budget.max_harmed <= 1,
            "max_harmed must be from 0 to 1");
    return primary.extent(1);
}

double harmed_share(const group& sector,
                    const double* weight,
                    const double* margin,
                    const double* interference)
{
    using simd::doubles;
    constexpr size_t lanes = sizeof(doubles) / sizeof(double);
    static_assert(link_table::group_multiple == 2 * lanes);
    doubles sums[2] = {};
    for (size_t cell = sector.begin; cell < sector.end; cell += 2 * lanes) {
        for (size_t half = 0; half < 2; half++) {
            const size_t at = cell + half * lanes;
            const auto harmed = is_harmed(simd::load<doubles>(interference + at),
                                          simd::load<doubles>(margin + at));
            sums[half] += harmed ? simd::load<doubles>(weight + at) : doubles{};
        }
    }
    const doubles sum = sums[0] + sums[1];
    // Summed in another order, unequal weights can round a whole sector past 1.
    return std::min(((sum[0] + sum[1]) + (sum[2] + sum[3])) / sector.weight, 1.0);
}

} // namespace

BEAMSHARE_SIMD void add_scaled(
    const double* before, double scale, const double* row, double* after, size_t count)
{
#pragma GCC ivdep
    for (size_t i = 0; i < count; i++)
        after[i] = before[i] + scale * row[i];
}

coexistence_model::scratch::scratch(const coexistence_model& model)
    : margin(model.victims().cells()),
      interference(model.victims().cells()),
      background(model.users().cells())
{
}

coexistence_model::coexistence_model(const link_budget& budget)
    : d_locations(checked_locations(budget)),
      d_noise_mw(budget.noise_mw),
      d_theta(budget.theta),
      d_max_harmed(budget.max_harmed),
      d_literal(budget.literal),
      d_victims({ { budget.primary_mw,
                    budget.secondary_gain,
                    budget.user_weights,
                    budget.primary_mw.extent(0) },
                  { budget.further_primary_mw,
                    budget.further_secondary_gain,
                    budget.further_weights,
                    budget.further_primary_mw.extent(0) } },
                budget.coverage * budget.noise_mw),
      d_users(budget.secondary_gain,
              budget.primary_mw,
              budget.user_weights,
              1,
              std::numeric_limits<double>::min())
{
}

std::vector<int> coexistence_model::sectors() const
{
    std::vector<int> sector(d_locations, -1);
    for (const group& g : d_victims.groups)
        for (size_t cell = g.begin; g.draw == 0 && cell < g.end; cell++)
            if (d_victims.location[cell] != link_table::padding)
                sector[d_victims.location[cell]] = g.beam;
    return sector;
}

BEAMSHARE_SIMD static void to_margins(
    const double* wanted, double theta, double below, double* unwanted, size_t count)
{
    for (size_t cell = 0; cell < count; cell++) {
        const double margin = wanted[cell] / theta - unwanted[cell];
        unwanted[cell] = margin < 0 ? below : margin;
    }
}

void coexistence_model::margins(int32_t state, double* margin) const
{
    const size_t cells = d_victims.cells();
    std::fill_n(margin, cells, d_noise_mw);
    for (size_t k = 0; k < primary_beams(); k++)
        if (is_on(state, k))
            add_scaled(margin, 1, row_of(d_victims.sibling, k), margin, cells);
    // A location that starts below theta is always harmed, or never.
    const double below = d_literal ? -HUGE_VAL : HUGE_VAL;
    to_margins(d_victims.wanted.data(), d_theta, below, margin, cells);
}

void coexistence_model::interference(const double* power_mw, double* total) const
{
    const size_t cells = d_victims.cells();
    std::fill_n(total, cells, 0.0);
    for (size_t l = 0; l < secondary_beams(); l++)
        if (power_mw[l] > 0)
            add_scaled(total, power_mw[l], row_of(d_victims.foreign, l), total, cells);
}

BEAMSHARE_SIMD static double worst_share_of(const link_table& victims,
                                            int32_t state,
                                            const double* margin,
                                            const double* total,
                                            double stop_above)
{
    double worst = 0;
    for (const group& sector : victims.groups) {
        if (!is_on(state, sector.beam))
            continue;
        worst =
            std::max(worst, harmed_share(sector, victims.weight.data(), margin, total));
        if (worst > stop_above)
            break;
    }
    return worst;
}

double coexistence_model::worst_share(int32_t state,
                                      const double* margin,
                                      const double* total) const
{
    return worst_share_of(d_victims, state, margin, total, d_max_harmed);
}

void coexistence_model::background(int32_t state, double* total) const
{
    std::fill_n(total, d_users.cells(), d_noise_mw);
    for (size_t k = 0; k < primary_beams(); k++)
        if (is_on(state, k))
            add_scaled(total, 1, row_of(d_users.foreign, k), total, d_users.cells());
}

void coexistence_model::add_leakage(size_t beam,
                                    double power_mw,
                                    const double* before,
                                    double* after) const
{
    add_scaled(before, power_mw, row_of(d_users.sibling, beam), after, d_users.cells());
}

void coexistence_model::unwanted(const double* power_mw,
                                 const double* background,
                                 double* total) const
{
    if (total != background)
        std::copy_n(background, d_users.cells(), total);
    for (size_t l = 0; l < secondary_beams(); l++)
        if (power_mw[l] > 0)
            add_leakage(l, power_mw[l], total, total);
}

BEAMSHARE_SIMD static size_t served_count_of(const link_table& users,
                                             double theta,
                                             const double* power_mw,
                                             const double* unwanted)
{
    size_t count = 0;
    for (const group& g : users.groups) {
        const double power = power_mw[g.beam];
        const size_t end = power > 0 ? g.end : g.begin;
        for (size_t cell = g.begin; cell < end; cell++)
            count += is_served(power, users.wanted[cell], theta, unwanted[cell]);
    }
    return count;
}

size_t coexistence_model::served_count(const double* power_mw,
                                       const double* unwanted) const
{
    return served_count_of(d_users, d_theta, power_mw, unwanted);
}

coexistence_model::assessment
coexistence_model::assess(int32_t state, const double* power_mw, scratch& work) const
{
    margins(state, work.margin.data());
    interference(power_mw, work.interference.data());
    assessment result;
    for (const group& sector : d_victims.groups)
        if (is_on(state, sector.beam) &&
            harmed_share(sector,
                         d_victims.weight.data(),
                         work.margin.data(),
                         work.interference.data()) > d_max_harmed)
            result.violated |= 1u << sector.beam;

    double* total = work.background.data();
    background(state, total);
    unwanted(power_mw, total, total);
    result.served = static_cast<double>(served_count(power_mw, total)) / d_locations;
    return result;
}

std::vector<bool> coexistence_model::harmed_locations(int32_t state,
                                                      const double* power_mw) const
{
    scratch work(*this);
    assess(state, power_mw, work);
    std::vector<bool> harmed(d_locations);
    for (const group& g : d_victims.groups)
        for (size_t cell = g.begin; g.draw == 0 && cell < g.end; cell++)
            if (d_victims.location[cell] != link_table::padding)
                harmed[d_victims.location[cell]] =
                    is_on(state, g.beam) &&
                    is_harmed(work.interference[cell], work.margin[cell]);
    return harmed;
}

std::vector<bool> coexistence_model::served_locations(int32_t state,
                                                      const double* power_mw) const
{
    scratch work(*this);
    assess(state, power_mw, work);
    std::vector<bool> served(d_locations);
    for (const group& g : d_users.groups)
        for (size_t cell = g.begin; cell < g.end; cell++)
            if (is_served(power_mw[g.beam],
                          d_users.wanted[cell],
                          d_theta,
                          work.background[cell]))
                served[d_users.location[cell]] = true;
    return served;
}

} // namespace gr::beamshare::kernel
