// SPDX-License-Identifier: GPL-3.0-or-later
#include "ssb_reader.h"

#include "../require.h"
#include "../samples/sample_math.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel::nr {

namespace {

constexpr double two_pi = 2 * M_PI;
constexpr int centre = ssb_subcarriers / 2;
constexpr int delay_steps = 1024; // in a symbol
// The peak of the delay profile over its mean, below which nothing more is tried.
constexpr double least_peak = 7;
// A mean with more than this share of the power is the receiver's DC, not the signal's.
constexpr double dc_share = 0.02;

// The channel is taken as flat over this many subcarriers on either side, and a frequency
// error is seen in the leak into this many.
constexpr int flat_reach = 4, leak_reach = 8;
constexpr double settled_spacings = 0.03;
constexpr int most_corrections = 3;

// A sequence is summed coherently in short pieces, so no channel needs to be known.
constexpr int sss_piece = 16, dmrs_piece = 12;
// A place is tried for 336 cells and 8 indices, so noise passes at under 1e-11 of places.
constexpr double least_new_score = 34, least_expected_score = 18;
// Neither sequence may carry the verdict alone: other cells' SSSs are not noise.
constexpr double least_share = 0.2;

//! Sums up pieces of a sequence. Each has a mean of 1 in noise of any level or colour.
class evidence
{
public:
    void add(cfloat product) { d_sum += product, d_energy += std::norm(product); }
    void end_antenna()
    {
        d_coherent += std::norm(d_sum);
        d_sum = 0;
    }
    void end_piece()
    {
        d_total += d_energy > 0 ? d_coherent / d_energy : 0;
        d_coherent = d_energy = 0;
        d_pieces++;
    }
    //! Chernoff's bound on a sum of exponentials, as minus its logarithm.
    double score() const
    {
        const double mean = d_total / d_pieces;
        return mean > 1 ? d_pieces * (mean - 1 - std::log(mean)) : 0;
    }

private:
    cfloat d_sum = 0;
    float d_energy = 0, d_coherent = 0;
    double d_total = 0;
    int d_pieces = 0;
};

const sync_sequence& stored_sss(int cell_id)
{
    static const std::vector<sync_sequence> all = [] {
        std::vector<sync_sequence> made;
        for (int id = 0; id < cell_ids; id++)
            made.push_back(sss(id));
        return made;
    }();
    return all[cell_id];
}

// The mean, if it stands out from the signal.
cfloat dc_of(const cfloat* samples, int64_t count)
{
    cfloat sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += samples[i];
    const cfloat mean = sum / float(count);
    return std::norm(mean) * count > dc_share * total_energy(samples, count) ? mean : 0;
}

// out[i] = exp(j (first + i step))
void fill_phasors(cfloat* out, int64_t count, double first, double step)
{
    const cdouble turn = std::polar(1.0, step);
    cdouble phasor = std::polar(1.0, first);
    for (int64_t i = 0; i < count; i++, phasor *= turn)
        out[i] = cfloat(phasor);
}

const numerology& checked(const numerology& grid)
{
    require(grid.on_samples() && grid.fft_size() >= 256 && grid.fft_size() <= 1 << 17,
            "the sample rate must be a multiple of 128 subcarrier spacings, "
            "from 256 to 131072 of them");
    return grid;
}

} // namespace

ssb_reader::ssb_reader(const numerology& grid, size_t antennas)
    : d_grid(checked(grid)),
      d_antennas(antennas),
      d_size(grid.fft_size()),
      d_stride(d_size + std::llround(grid.prefix(1))), // no SSB spans a long prefix
      d_forward(d_size, ssb_symbols, d_size, batch_dft::forward),
      d_to_delays(delay_steps, 1, delay_steps, batch_dft::inverse),
      d_time({ ssb_symbols, size_t(d_size) }),
      d_spectrum(d_time.shape()),
      d_padded({ delay_steps }),
      d_delays({ delay_steps }),
      d_rotor(d_size),
      d_profile(delay_steps),
      d_heard(antennas),
      d_flat(antennas)
{
    require(antennas >= 1, "a cell search needs at least one antenna");
    stored_sss(0);
}

bool ssb_reader::transform(const sample_rows& samples, double time, double frequency_hz)
{
    const int64_t span = (ssb_symbols - 1) * d_stride + d_size;
    d_window = std::llround(time - (d_stride - d_size) / 2.0);
    d_delay = time - d_window;
    d_frequency_hz = frequency_hz;
    if (d_window < 0 || d_window + span > samples.size)
        return false;

    const double step = -two_pi * frequency_hz / d_grid.sample_rate();
    fill_phasors(d_rotor.data(), d_size, 0, step);
    for (size_t m = 0; m < d_antennas; m++) {
        const cfloat* in = samples.rows[m] + d_window;
        const cfloat dc = dc_of(in, span);
        for (int s = 0; s < ssb_symbols; s++) {
            cfloat* out = &d_time(s, 0);
            for (int64_t i = 0; i < d_size; i++)
                out[i] = (in[s * d_stride + i] - dc) * d_rotor[i];
        }
        d_forward.execute(d_time.data(), d_spectrum.data());
        for (int s = 0; s < ssb_symbols; s++) {
            const cfloat scale(std::polar(1.0 / d_size, step * s * d_stride));
            for (int k = 0; k < ssb_subcarriers; k++)
                d_heard[m][s][k] =
                    scale * d_spectrum(s, k < centre ? d_size + k - centre : k - centre);
        }
    }
    return true;
}

// Moves d_delay to the strongest ray nearby, and returns its strength over the mean.
double ssb_reader::find_delay(int symbol, const sync_sequence& known)
{
    std::fill(d_profile.begin(), d_profile.end(), 0);
    double energy = 0;
    for (const ssb_grid& heard : d_heard) {
        for (int n = 0; n < sync_length; n++) {
            d_padded(n) = heard[symbol][sync_first_subcarrier + n] * known[n];
            energy += std::norm(d_padded(n));
        }
        d_to_delays.execute(d_padded.data(), d_delays.data());
        for (int i = 0; i < delay_steps; i++)
            d_profile[i] += std::norm(d_delays(i));
    }
    const auto at = [&](int i) { return d_profile[(i + delay_steps) % delay_steps]; };
    const int expected = std::lround(d_delay * delay_steps / d_size);
    int best = expected;
    for (int i = expected - delay_steps / 8; i <= expected + delay_steps / 8; i++)
        best = at(i) > at(best) ? i : best;
    const double curve = 2.0 * at(best) - at(best - 1) - at(best + 1);
    const double between = curve > 0 ? (at(best + 1) - at(best - 1)) / (2 * curve) : 0;
    if (!std::isfinite(between) || !std::isfinite(energy) || energy == 0)
        return 0;
    d_delay = (best + std::clamp(between, -0.5, 0.5)) * d_size / delay_steps;
    return at(best) / energy;
}

void ssb_reader::remove_delay()
{
    const double step = -two_pi * d_delay / d_size;
    fill_phasors(d_ramp.data(), ssb_subcarriers, -centre * step, step);
    for (size_t m = 0; m < d_antennas; m++)
        for (int s = 0; s < ssb_symbols; s++)
            for (int k = 0; k < ssb_subcarriers; k++)
                d_flat[m][s][k] = d_heard[m][s][k] * std::conj(d_ramp[k]);
}

// An error of e spacings leaks e / d of each subcarrier into the one d below it.
ssb_reader::fit ssb_reader::fit_of(int symbol, const sync_sequence& known) const
{
    fit result;
    const cfloat* ramp = d_ramp.data() + sync_first_subcarrier;
    for (size_t m = 0; m < d_antennas; m++) {
        const cfloat* flat = d_flat[m][symbol].data() + sync_first_subcarrier;
        std::array<cfloat, sync_length + 1> sums{};
        for (int n = 0; n < sync_length; n++)
            sums[n + 1] = sums[n] + flat[n] * known[n];
        std::array<cfloat, sync_length + 2 * leak_reach> padded{};
        cfloat* clean = padded.data() + leak_reach;
        for (int n = 0; n < sync_length; n++) {
            const int from = std::max(n - flat_reach, 0);
            const int to = std::min(n + flat_reach + 1, sync_length);
            clean[n] = (sums[to] - sums[from]) * (known[n] / (to - from)) * ramp[n];
        }
        for (int n = 0; n < sync_length; n++) {
            cfloat leak = 0;
            for (int d = 1; d <= leak_reach; d++)
                leak += (clean[n + d] - clean[n - d]) * (1.0f / d);
            const cfloat rest = flat[n] * ramp[n] - clean[n];
            result.pull += std::real(std::conj(leak) * rest);
            result.stiffness += std::norm(leak);
            result.signal += std::norm(clean[n]);
            result.noise += std::norm(rest);
        }
    }
    // The average over a few subcarriers takes in a share of their noise.
    constexpr double share = 1.0 / (2 * flat_reach + 1);
    result.noise /= sync_length * (1 - share);
    result.signal = std::max(result.signal / sync_length - share * result.noise, 0.0);
    result.pull /= 1 - share;
    return result;
}

// Corrects the time and the frequency by one symbol's sequence. False if that is absent.
bool ssb_reader::settle(const sample_rows& samples,
                        double time,
                        double frequency_hz,
                        int symbol,
                        const sync_sequence& known)
{
    for (int round = 0;; round++) {
        if (!transform(samples, time, frequency_hz) ||
            !(find_delay(symbol, known) >= least_peak))
            return false;
        remove_delay();
        const fit found = fit_of(symbol, known);
        const double error = found.pull / found.stiffness;
        if (!std::isfinite(error))
            return false;
        const bool centred =
            std::abs(d_window + d_delay - time) < (d_stride - d_size) / 4.0;
        if (round == most_corrections || (centred && std::abs(error) < settled_spacings))
            return true;
        time = d_window + d_delay;
        frequency_hz += std::clamp(error, -0.5, 0.5) * d_grid.spacing_hz();
    }
}

double ssb_reader::sss_score(int cell_id) const
{
    const sync_sequence& known = stored_sss(cell_id);
    evidence sum;
    for (int first = 0; first < sync_length; first += sss_piece) {
        for (const ssb_grid& flat : d_flat) {
            for (int n = first; n < std::min(first + sss_piece, sync_length); n++)
                sum.add(flat[sss_symbol][sync_first_subcarrier + n] * known[n]);
            sum.end_antenna();
        }
        sum.end_piece();
    }
    return sum.score();
}

// The index that fits best, and its score.
std::pair<int, double> ssb_reader::best_dmrs(int cell_id) const
{
    const std::vector<ssb_element> places = pbch_dmrs_elements(cell_id);
    std::pair<int, double> best{ 0, 0 };
    for (int index = 0; index < max_ssbs; index++) {
        const auto known = pbch_dmrs(cell_id, index);
        evidence sum;
        for (size_t first = 0; first < places.size(); first += dmrs_piece) {
            for (const ssb_grid& flat : d_flat) {
                for (size_t i = first; i < first + dmrs_piece; i++)
                    sum.add(flat[places[i].symbol][places[i].subcarrier] *
                            std::conj(known[i]));
                sum.end_antenna();
            }
            sum.end_piece();
        }
        if (sum.score() > best.second)
            best = { index, sum.score() };
    }
    return best;
}

std::optional<sighting> ssb_reader::judge(int cell_id, double least_score) const
{
    const double of_sss = sss_score(cell_id);
    if (!(of_sss >= least_share * least_score))
        return std::nullopt;
    const auto [index, of_dmrs] = best_dmrs(cell_id);
    if (!(of_dmrs >= least_share * least_score && of_sss + of_dmrs >= least_score))
        return std::nullopt;
    sighting seen;
    seen.cell_id = cell_id;
    seen.index = index;
    seen.score = of_sss + of_dmrs;
    return seen;
}

void ssb_reader::measure(sighting& seen)
{
    const sync_sequence primary = pss(seen.cell_id);
    const sync_sequence& secondary = stored_sss(seen.cell_id);
    const fit first = fit_of(pss_symbol, primary), second = fit_of(sss_symbol, secondary);
    seen.time = d_window + d_delay;
    seen.frequency_hz = d_frequency_hz + d_grid.spacing_hz() *
                                             (first.pull + second.pull) /
                                             (first.stiffness + second.stiffness);
    // The SSS is this cell's alone, while a third of all cells share its PSS.
    seen.power = second.signal;
    seen.snr = second.signal / std::max(second.noise, 1e-10 * second.signal);

    cdouble turn = 0;
    for (const ssb_grid& flat : d_flat)
        for (int from = 0; from < sync_length; from += sss_piece) {
            cfloat early = 0, late = 0;
            for (int n = from; n < std::min(from + sss_piece, sync_length); n++) {
                early += flat[pss_symbol][sync_first_subcarrier + n] * primary[n];
                late += flat[sss_symbol][sync_first_subcarrier + n] * secondary[n];
            }
            turn += cdouble(late) * std::conj(cdouble(early));
        }
    const double apart_s = (sss_symbol - pss_symbol) * d_stride / d_grid.sample_rate();
    seen.turn_hz = d_frequency_hz + std::arg(turn) / (two_pi * apart_s);
}

std::vector<sighting> ssb_reader::identify(const sample_rows& samples,
                                           double time,
                                           double frequency_hz,
                                           int group)
{
    std::vector<sighting> found;
    if (!settle(samples, time, frequency_hz, pss_symbol, pss(group)))
        return found;
    for (int cell_id = group; cell_id < cell_ids; cell_id += 3)
        if (const auto seen = judge(cell_id, least_new_score))
            found.push_back(*seen);
    const double shared_delay = d_delay;
    for (sighting& seen : found) {
        d_delay = shared_delay;
        find_delay(sss_symbol, stored_sss(seen.cell_id));
        remove_delay();
        measure(seen);
    }
    return found;
}

std::optional<sighting> ssb_reader::confirm(const sample_rows& samples,
                                            double time,
                                            double frequency_hz,
                                            int cell_id)
{
    if (!settle(samples, time, frequency_hz, sss_symbol, stored_sss(cell_id)))
        return std::nullopt;
    auto seen = judge(cell_id, least_expected_score);
    if (seen)
        measure(*seen);
    return seen;
}

} // namespace gr::beamshare::kernel::nr
