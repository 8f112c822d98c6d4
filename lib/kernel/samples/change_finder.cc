// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_finder.h"

#include "../simd.h"
#include "sample_math.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare::kernel {

namespace {

constexpr size_t lanes = simd::complex_lanes;
// A segment between two changes loses a cell to each, so even a short run is cut in
// three.
constexpr size_t least_cells = 3;
constexpr size_t coarse_cuts = 16; // tried first, before those around the best
constexpr double chance_nats = 12; // how unlikely a change must be to arise from noise

// Few subcarriers or a varying load make power scatter more than that of white noise.
// Until a segment's cells show by how much, assume this factor, with this many cells'
// say.
constexpr double assumed_scatter = 8, assumed_cells = 2;
constexpr double restless_scatter = 3;
constexpr double ringing_ratio = 4;
constexpr size_t click_cells = 2;
// The standard error of a change's place, in samples, where power changes by a factor e.
constexpr double usual_spread = 5;
constexpr double beside_gap = 6; // such errors

// An onset is a large rise, or a smaller one from near the noise.
constexpr double large_rise = 8, least_rise = 1.4, near_noise = 3;
constexpr double noise_forgetting = 1.005; // per search
constexpr size_t noise_cells = 8;          // that a segment needs to show the noise

// The log-likelihood ratio that noise alone does not reach in its best direction.
double threshold(size_t antennas)
{
    return std::pow(std::sqrt(2.0 * antennas) + std::sqrt(chance_nats), 2);
}

// The log-likelihood lost when `samples` have `ratio` times the power assumed.
double misfit(size_t samples, double ratio)
{
    return samples * (ratio - 1 - std::log(ratio));
}

} // namespace

change_finder::change_finder(size_t antennas, size_t cell, size_t memory, size_t pause)
    : d_antennas(antennas),
      d_least_cell(std::max<size_t>(16, 4 * antennas)),
      d_cell(std::max(cell, d_least_cell)),
      d_memory(memory),
      d_pause(std::max<size_t>(pause, 1)),
      d_samples(antennas),
      d_correlator(antennas, lanes),
      d_rows(antennas),
      d_matrix(antennas * antennas)
{
}

void change_finder::hear(const void* const* in, size_t offset, size_t count, int64_t tick)
{
    if (d_runs.empty() || d_runs.back().tick + int64_t(d_runs.back().count) != tick)
        d_runs.push_back({ tick, d_samples[0].size(), 0 });
    d_runs.back().count += count;
    for (size_t m = 0; m < d_antennas; m++) {
        const cfloat* from = stream(in, m) + offset;
        d_samples[m].insert(d_samples[m].end(), from, from + count);
    }
}

void change_finder::forget()
{
    keep_from(d_samples[0].size());
    d_past.clear();
}

std::vector<change> change_finder::find(int64_t likely)
{
    drop_ringing(likely);
    cut_into_cells(likely);
    d_segments.clear();
    split(0, d_cell_count);

    d_noise *= noise_forgetting;
    for (const segment& each : d_segments)
        if (each.end - each.begin >= noise_cells)
            d_noise = std::min(d_noise, each.covariance.floor_power());

    const std::vector<contrast> contrasts = merge_alike();
    std::vector<change> changes;
    for (size_t i = 0; i < contrasts.size(); i++) {
        remember(d_segments[i]);
        changes.push_back(locate(d_segments[i], d_segments[i + 1], contrasts[i]));
        changes.back().onset = is_onset(d_segments[i + 1], contrasts[i]);
    }
    for (size_t i = 1; i < changes.size(); i++)
        if (is_click(i))
            for (change* edge : { &changes[i - 1], &changes[i] })
                edge->rise = edge->onset = false;
    d_restless = scatter() > restless_scatter;

    const size_t held = d_samples[0].size();
    keep_from(std::max(held - std::min(held, d_memory),
                       changes.empty() ? 0 : d_cells[d_segments.back().begin].index));
    return changes;
}

// Our own burst may ring on after a gap. It is louder than what came before the gap, and
// than what follows the next boundary.
void change_finder::drop_ringing(int64_t likely)
{
    if (d_runs.size() < 2)
        return;
    run &before = d_runs.end()[-2], &after = d_runs.back();
    const int64_t step = d_least_cell, head = likely - after.tick;
    if (head <= 0 || before.count < d_least_cell ||
        head + 2 * step > int64_t(after.count))
        return;
    const double limit =
        ringing_ratio * std::max(power_at(before.index + before.count - step),
                                 power_at(after.index + head + step));
    while (after.tick < likely && power_at(after.index) > limit)
        after = { after.tick + step, after.index + step, after.count - step };
}

// Of the shortest cell that starts there.
double change_finder::power_at(size_t index) const
{
    double sum = 0;
    for (const auto& samples : d_samples)
        sum += total_energy(&samples[index], d_least_cell);
    return sum / d_least_cell;
}

void change_finder::cut_into_cells(int64_t likely)
{
    d_cell_count = 0;
    for (const run& each : d_runs) {
        const size_t head = std::clamp<int64_t>(likely - each.tick, 0, each.count);
        add_cells({ each.tick, each.index, head });
        add_cells({ each.tick + int64_t(head), each.index + head, each.count - head });
    }
}

void change_finder::add_cells(const run& piece)
{
    static constexpr size_t columns[] = { 0, 1, 2, 3 };
    static_assert(std::size(columns) == lanes);
    const size_t rows = piece.count / lanes;
    const size_t cells =
        std::min(std::max(piece.count / d_cell, least_cells), piece.count / d_least_cell);
    for (size_t i = 0; i < cells; i++) {
        const size_t from = rows * i / cells * lanes, to = rows * (i + 1) / cells * lanes;
        for (size_t m = 0; m < d_antennas; m++)
            d_rows[m] = &d_samples[m][piece.index + from];
        d_correlator.clear();
        d_correlator.add(d_rows.data(), (to - from) / lanes, d_rows.data());
        d_correlator.sum_columns(columns, lanes, d_matrix.data());

        if (d_cell_count == d_cells.size())
            d_cells.emplace_back();
        cell& added = d_cells[d_cell_count];
        added.tick = piece.tick + from;
        added.index = piece.index + from;
        added.count = (i + 1 < cells ? to : piece.count) - from;
        added.left_out = false;
        added.covariance.assign(d_matrix.data(), d_antennas, to - from);
        d_cell_count += added.covariance.usable();
    }
}

// Of cells [begin, end), among every `stride`th cell from `first` to `last`.
change_finder::cut change_finder::best_cut(
    size_t begin, size_t end, size_t first, size_t last, size_t stride)
{
    const auto cost = [&](const spatial_covariance& sum) {
        return sum.samples() * sum.log_determinant(d_scratch);
    };
    const auto tried = [&](size_t i) {
        return i > begin && i >= first && i <= last && (i - first) % stride == 0;
    };
    std::vector<double> right_costs(end - begin);
    spatial_covariance left, right;
    for (size_t i = end; i-- > begin;) {
        right += d_cells[i].covariance;
        if (tried(i))
            right_costs[i - begin] = cost(right);
    }
    const double whole = cost(right);
    cut best{ first, 0 };
    for (size_t i = begin; i < end && i <= last; left += d_cells[i++].covariance) {
        const double gain = tried(i) ? whole - cost(left) - right_costs[i - begin] : 0;
        if (gain > best.gain)
            best = { i, gain };
    }
    return best;
}

// Binary segmentation by the likelihood of Gaussian samples. It errs towards splitting.
void change_finder::split(size_t begin, size_t end)
{
    if (begin >= end)
        return;
    const size_t stride = 1 + (end - begin) / coarse_cuts;
    cut best = best_cut(begin, end, begin + stride, end, stride);
    if (stride > 1)
        best = best_cut(begin, end, best.cell - stride + 1, best.cell + stride - 1, 1);
    if (best.gain > threshold(d_antennas) + d_antennas * d_antennas / 2.0) {
        split(begin, std::max(best.cell - 1, begin + 1));
        split(best.cell + 1, end);
        return;
    }
    d_segments.push_back({ begin, end, {} });
    for (size_t c = begin; c < end; c++)
        d_segments.back().covariance += d_cells[c].covariance;
}

// Joins neighbours, the most alike first, until all differ. Returns how they do.
std::vector<change_finder::contrast> change_finder::merge_alike()
{
    std::vector<contrast> contrasts;
    for (size_t i = 0; i + 1 < d_segments.size(); i++)
        contrasts.push_back(compare(d_segments[i], d_segments[i + 1]));
    while (!contrasts.empty()) {
        const auto weakest = std::min_element(
            contrasts.begin(), contrasts.end(), [](const auto& a, const auto& b) {
                return a.evidence < b.evidence;
            });
        if (weakest->evidence >= 1)
            break;
        const size_t i = weakest - contrasts.begin();
        // The cells between the two may hold a click, which must not count as scatter.
        for (size_t c = d_segments[i].end; c < d_segments[i + 1].begin; c++)
            d_cells[c].left_out = true;
        d_segments[i].end = d_segments[i + 1].end;
        d_segments[i].covariance += d_segments[i + 1].covariance;
        d_segments.erase(d_segments.begin() + i + 1);
        contrasts.erase(weakest);
        for (size_t j = i ? i - 1 : 0; j <= i && j < contrasts.size(); j++)
            contrasts[j] = compare(d_segments[j], d_segments[j + 1]);
    }
    return contrasts;
}

// Whether an inner segment was heard whole, is brief, and leaves all as it was.
bool change_finder::is_click(size_t index) const
{
    const segment &before = d_segments[index - 1], &after = d_segments[index + 1];
    const cell &from = d_cells[before.end - 1], &to = d_cells[after.begin];
    return d_segments[index].end - d_segments[index].begin <= click_cells &&
           to.tick - from.tick == int64_t(to.index - from.index) &&
           compare(before, after).evidence < 1;
}

change_finder::contrast change_finder::compare(const segment& before,
                                               const segment& after) const
{
    const auto &earlier = before.covariance, &later = after.covariance;
    const auto up = later.direction_above(earlier);
    const double rise = evidence(before, after, up);
    if (rise < 1) {
        const auto down = earlier.direction_above(later);
        return { std::max(rise, evidence(after, before, down)), down };
    }
    return { rise, up, true };
}

void change_finder::remember(const segment& ended)
{
    d_past.push_front(ended.covariance);
    size_t kept = 0;
    for (size_t samples = 0; kept < d_past.size() && samples < d_pause; kept++)
        samples += d_past[kept].samples();
    d_past.resize(kept);
}

// Measures a rise against the mean over the length of a pause before it.
bool change_finder::is_onset(const segment& after, const contrast& how) const
{
    double power = 0, added = 0;
    size_t samples = 0;
    for (const spatial_covariance& part : d_past) {
        const size_t share = std::min(part.samples(), d_pause - samples);
        power += share * part.power(how.direction);
        added += share * part.added_power();
        samples += share;
    }
    const bool from_noise = power - added <= near_noise * d_noise * samples;
    return how.rise && after.covariance.power(how.direction) * samples >=
                           power * (from_noise ? least_rise : large_rise);
}

// That `strong` has more power in `direction`, against the scatter within the two.
double change_finder::evidence(const segment& weak,
                               const segment& strong,
                               const spatial_covariance::vector& direction) const
{
    if (!(strong.covariance.power(direction) > weak.covariance.power(direction)))
        return 0;
    spatial_covariance both = weak.covariance;
    const double common = (both += strong.covariance).power(direction);
    double between = 0, within = assumed_scatter * assumed_cells, freedom = assumed_cells;
    for (const segment* part : { &weak, &strong }) {
        const double power = part->covariance.power(direction);
        between += misfit(part->covariance.samples(), power / common);
        freedom--;
        for (size_t c = part->begin; c < part->end; c++) {
            if (d_cells[c].left_out)
                continue;
            const spatial_covariance& own = d_cells[c].covariance;
            within += 2 * misfit(own.samples(), own.power(direction) / power);
            freedom++;
        }
    }
    return between / std::max(within / freedom, 1.0) / threshold(d_antennas);
}

// How many times more the cells' total power scatters than that of one white beam would.
double change_finder::scatter() const
{
    double within = 0, freedom = assumed_cells;
    for (const segment& part : d_segments) {
        const double power = part.covariance.added_power();
        for (size_t c = part.begin; c < part.end; c++) {
            const spatial_covariance& own = d_cells[c].covariance;
            if (!d_cells[c].left_out)
                within += 2 * misfit(own.samples(), own.added_power() / power);
        }
        freedom += part.end - part.begin - 1;
    }
    return within / freedom;
}

// The most likely sample, from the last cell of `before` to the first of `after`. In the
// direction of a rise, a short pause before it looks like `before` and does no harm.
change change_finder::locate(const segment& before,
                             const segment& after,
                             const contrast& how) const
{
    const double earlier = before.covariance.power(how.direction);
    const double later = after.covariance.power(how.direction);
    const double bias = std::log(later / earlier), slope = 1 / later - 1 / earlier;
    std::vector<cfloat> sample(d_antennas);

    // At each place: how well the samples up to it fit `before` and the rest fit `after`.
    struct place {
        int64_t first, last;
        double fit;
    };
    std::vector<place> places;
    double fit = 0;
    int64_t next = d_cells[before.end - 1].tick;
    for (size_t c = before.end - 1; c <= after.begin; c++) {
        for (size_t i = 0; i < d_cells[c].count; i++) {
            const int64_t tick = d_cells[c].tick + i;
            places.push_back({ std::exchange(next, tick + 1), tick, fit });
            for (size_t m = 0; m < d_antennas; m++)
                sample[m] = d_samples[m][d_cells[c].index + i];
            fit += bias + slope * spatial_covariance::power_of(sample, how.direction);
        }
    }

    const auto best = std::max_element(
        places.begin(), places.end(), [](auto& a, auto& b) { return a.fit < b.fit; });
    double total = 0, squares = 0;
    for (auto other = places.begin(); other != places.end(); ++other) {
        const double weight = std::exp(other->fit - best->fit), distance = other - best;
        total += weight;
        squares += weight * distance * distance;
    }
    // One lucky stretch of noise must not make a faint change look sharp.
    const double spread =
        std::max(std::sqrt(squares / total), usual_spread / (bias * bias));
    change found{ best->first, best->last, spread, how.rise, false };
    // A change in a gap is often put just beside it, which would drag the track along.
    for (auto other = places.begin(); other != places.end(); ++other) {
        if (other->first < other->last &&
            std::abs(other - best) <= beside_gap * (1 + spread)) {
            found.first = std::min(found.first, other->first);
            found.last = std::max(found.last, other->last);
        }
    }
    return found;
}

void change_finder::keep_from(size_t index)
{
    for (auto& samples : d_samples)
        samples.erase(samples.begin(), samples.begin() + index);
    for (run& each : d_runs) {
        const size_t lost = std::min(each.count, index - std::min(index, each.index));
        each = { each.tick + int64_t(lost),
                 each.index - std::min(each.index, index),
                 each.count - lost };
    }
    const auto empty = [](const run& each) { return each.count == 0; };
    d_runs.erase(std::remove_if(d_runs.begin(), d_runs.end(), empty), d_runs.end());
}

} // namespace gr::beamshare::kernel
