// SPDX-License-Identifier: GPL-3.0-or-later
#include "ssb_search.h"

#include "../require.h"
#include "../simd.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel::nr {

namespace {

// A block's spectrum is cut to the band of the PSS, and comes back at a lower rate.
constexpr int block_symbols = 8, lags_per_symbol = 256;
constexpr int lags = block_symbols * lags_per_symbol;
constexpr int whole_lags = lags - lags_per_symbol; // at which a symbol does not wrap
constexpr int band_bins = block_symbols * (sync_length + 1);
constexpr int groups = 3, band_row = groups, rows = groups + 1;

constexpr float least_strength = 13; // noise passes once in 1e6 tries
constexpr int peak_reach = 3;        // in lags
// Bounds the work where something that is no SSB resembles a PSS.
constexpr size_t peaks_per_block = 8, peaks_per_frequency = 1;

int64_t wrapped(int64_t bin, int64_t size) { return (bin % size + size) % size; }

BEAMSHARE_SIMD void
multiply(const cfloat* spectrum, const cfloat* filter, cfloat* out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = spectrum[i] * filter[i];
}

BEAMSHARE_SIMD void add_power(const cfloat* values, float* power, size_t count)
{
    for (size_t i = 0; i < count; i++)
        power[i] +=
            values[i].real() * values[i].real() + values[i].imag() * values[i].imag();
}

// [row, bin of the band]. Each PSS has unit energy in time.
tensor<cfloat, 2> make_filters()
{
    const batch_dft to_time(lags_per_symbol, 1, lags_per_symbol, batch_dft::inverse);
    const batch_dft to_bins(lags, 1, lags, batch_dft::forward);
    tensor<cfloat, 1> carriers({ lags_per_symbol }), time({ lags }), bins({ lags });
    tensor<cfloat, 2> filters({ rows, band_bins });
    for (int group = 0; group < groups; group++) {
        const sync_sequence known = pss(group);
        const int lowest = sync_first_subcarrier - ssb_subcarriers / 2;
        for (int n = 0; n < sync_length; n++)
            carriers(wrapped(lowest + n, lags_per_symbol)) =
                known[n] / std::sqrt(float(sync_length * lags_per_symbol));
        to_time.execute(carriers.data(), time.data());
        to_bins.execute(time.data(), bins.data());
        for (int i = 0; i < band_bins; i++)
            filters(group, i) = std::conj(bins(wrapped(i - band_bins / 2, lags)));
    }
    std::fill_n(&filters(band_row, 0), band_bins, 1);
    return filters;
}

} // namespace

ssb_search::ssb_search(const numerology& grid, size_t antennas)
    : d_grid(grid),
      d_reader(grid, antennas),
      d_size(grid.fft_size()),
      d_length(block_symbols * d_size),
      d_forward(d_length, 1, d_length, batch_dft::forward),
      d_inverse(lags, rows, lags, batch_dft::inverse),
      d_block({ size_t(d_length) }),
      d_spectra({ antennas, size_t(d_length) }),
      d_filters(make_filters()),
      d_filtered({ rows, lags }),
      d_lags({ rows, lags }),
      d_power({ rows, lags }),
      d_usual(whole_lags)
{
}

// The band comes back shifted in frequency, which leaves its power as it is.
void ssb_search::correlate(size_t antenna, int64_t centre_bin)
{
    const int64_t first = wrapped(centre_bin - band_bins / 2, d_length);
    const int64_t unwrapped = std::min<int64_t>(band_bins, d_length - first);
    const cfloat* spectrum = &d_spectra(antenna, 0);
    for (int row = 0; row < rows; row++) {
        const cfloat* filter = &d_filters(row, 0);
        cfloat* out = &d_filtered(row, 0);
        multiply(spectrum + first, filter, out, unwrapped);
        multiply(spectrum, filter + unwrapped, out + unwrapped, band_bins - unwrapped);
    }
    d_inverse.execute(d_filtered.data(), d_lags.data());
    add_power(d_lags.data(), d_power.data(), d_power.size());
}

void ssb_search::add_peaks(int64_t from, double frequency_hz)
{
    const float* band = &d_power(band_row, 0);
    // Keeps rounding errors in a silent stretch from passing for a signal.
    const double floor = 1e-7 * std::accumulate(band, band + lags, 0.0);
    double energy = std::accumulate(band, band + lags_per_symbol, floor);
    for (int lag = 0; lag < whole_lags; lag++) {
        d_usual[lag] = energy * (1.0 / sync_length);
        energy += double(band[lag + lags_per_symbol]) - band[lag];
    }
    for (int group = 0; group < groups; group++) {
        const float* power = &d_power(group, 0);
        for (int lag = 0; lag < whole_lags; lag++) {
            if (!(power[lag] > least_strength * d_usual[lag]))
                continue;
            const float* near = power + std::max(lag - peak_reach, 0);
            const float* end = power + std::min(lag + peak_reach + 1, whole_lags);
            if (power[lag] >= *std::max_element(near, end))
                d_peaks.push_back({ power[lag] / d_usual[lag],
                                    from + double(lag) * d_size / lags_per_symbol,
                                    frequency_hz,
                                    group });
        }
    }
}

// Whether a stronger peak would lead the reader to the same place.
bool ssb_search::is_echo(size_t index) const
{
    const peak& own = d_peaks[index];
    return std::any_of(d_peaks.begin(), d_peaks.begin() + index, [&](const peak& other) {
        return other.group == own.group &&
               std::abs(other.time - own.time) < d_size / 16 &&
               std::abs(other.frequency_hz - own.frequency_hz) <
                   1.2 * d_grid.spacing_hz();
    });
}

void ssb_search::keep_best(const sighting& seen, std::vector<sighting>& found) const
{
    const auto same = std::find_if(found.begin(), found.end(), [&](const auto& other) {
        return other.cell_id == seen.cell_id &&
               std::abs(other.time - seen.time) < d_size &&
               std::abs(other.frequency_hz - seen.frequency_hz) < 4 * d_grid.spacing_hz();
    });
    if (same == found.end())
        found.push_back(seen);
    else if (seen.score > same->score)
        *same = seen;
}

void ssb_search::search(const sample_rows& samples,
                        int64_t from,
                        const std::vector<double>& frequencies_hz,
                        std::vector<sighting>& found,
                        std::optional<size_t> only)
{
    const size_t first = only.value_or(0), last = only ? first + 1 : samples.rows.size();
    const int64_t count = std::min(d_length, samples.size - from);
    for (size_t m = first; m < last; m++) {
        const cfloat* in = samples.rows[m] + from;
        const cfloat dc = std::accumulate(in, in + count, cfloat()) / float(count);
        const float scale = 1.0f / d_length;
        cfloat* end = std::transform(
            in, in + count, d_block.data(), [&](cfloat x) { return (x - dc) * scale; });
        std::fill(end, d_block.end(), 0);
        d_forward.execute(d_block.data(), &d_spectra(m, 0));
    }

    d_peaks.clear();
    const double bin_hz = d_grid.spacing_hz() / block_symbols;
    for (const double frequency_hz : frequencies_hz) {
        const int64_t bin = std::llround(frequency_hz / bin_hz);
        std::fill(d_power.begin(), d_power.end(), 0);
        for (size_t m = first; m < last; m++)
            correlate(m, bin);
        add_peaks(from, bin * bin_hz);
    }
    std::stable_sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.strength > b.strength;
    });

    size_t budget = peaks_per_block + peaks_per_frequency * frequencies_hz.size();
    for (size_t i = 0; i < d_peaks.size() && budget > 0; i++) {
        if (is_echo(i))
            continue;
        budget--;
        const peak& at = d_peaks[i];
        for (const auto& seen :
             d_reader.identify(samples, at.time, at.frequency_hz, at.group))
            keep_best(seen, found);
    }
}

std::vector<sighting> find_ssbs(const numerology& grid,
                                const tensor<cfloat, 2>& samples,
                                const std::vector<double>& frequencies_hz)
{
    for (const double frequency_hz : frequencies_hz)
        require(std::abs(frequency_hz) <= grid.sample_rate() / 2,
                "the frequency ",
                frequency_hz,
                " Hz lies outside the samples' band");
    ssb_search search(grid, samples.extent(0));
    sample_rows all{ {}, int64_t(samples.extent(1)) };
    for (size_t m = 0; m < samples.extent(0); m++)
        all.rows.push_back(samples.data() + m * all.size);
    std::vector<sighting> found;
    for (int64_t from = 0; from < all.size; from += search.step())
        search.search(all, from, frequencies_hz, found);
    return found;
}

} // namespace gr::beamshare::kernel::nr
