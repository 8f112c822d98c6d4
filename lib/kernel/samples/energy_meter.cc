// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/energy_meter.h>

#include "../require.h"
#include "../simd.h"
#include "batch_dft.h"
#include "correlator.h"
#include "sample_math.h"

#include <gnuradio/beamshare/kernel/antenna_filter.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::beamshare::kernel {

namespace {

constexpr size_t cached_samples = 2048; // over all antennas; fits L1 with its spectra

// Batches of nearly equal size.
size_t batch_size(size_t window, size_t antennas, size_t row)
{
    const size_t most = std::max<size_t>(cached_samples / antennas, 256);
    const size_t batches = (window + most - 1) / most;
    return simd::round_up((window + batches - 1) / batches,
                          batch_dft::preferred_multiple * row);
}

meter_options checked(meter_options options)
{
    require(!options.weights.empty(), "weights must be [beam, antenna]");
    require(options.subcarriers > 0, "subcarriers must be at least 1");
    require(options.samples > 0, "samples must be at least 1");
    require(options.correction.empty() ||
                options.correction.extent(0) == options.weights.extent(1),
            "the correction must have one row per antenna");
    require(options.full_scale_mw > 0 && std::isfinite(options.full_scale_mw),
            "full_scale_mw must be positive");
    require(options.clip_level >= 0, "clip_level must not be negative");

    auto& sensed = options.sensed;
    if (sensed.empty()) {
        sensed.resize(options.subcarriers);
        std::iota(sensed.begin(), sensed.end(), 0);
    }
    require(std::adjacent_find(sensed.begin(), sensed.end(), std::greater_equal<>()) ==
                    sensed.end() &&
                sensed.back() < options.subcarriers,
            "sensed subcarriers must ascend and stay below ",
            options.subcarriers);
    return options;
}

} // namespace

// Samples are summed in batches at fixed places in the window, so that rounding is the
// same however they arrive. A batch that arrives whole is read in place.
struct energy_meter::impl {
    explicit impl(const meter_options& given)
        : options(checked(given)),
          antennas(options.weights.extent(1)),
          // By Parseval, the sum over all subcarriers needs no transform.
          transforms(options.per_subcarrier ||
                     options.sensed.size() < options.subcarriers),
          row(transforms ? options.subcarriers : simd::complex_lanes),
          width(simd::round_up(row, simd::complex_lanes)),
          batch(batch_size(summed_samples(), antennas, row)),
          filter(options.correction, batch),
          sums(antennas, width),
          staged({ antennas, batch }),
          spectra({ antennas, transforms ? batch / row * width : 0 }),
          rows(antennas),
          upcoming(antennas),
          total({ antennas, antennas })
    {
        if (transforms)
            dft.emplace(row, batch / row, width, batch_dft::forward);
        for (size_t i = 0; i < (transforms ? options.sensed.size() : row); i++)
            columns.push_back(transforms ? dft_bin(options.sensed[i], row) : i);
    }

    size_t summed_samples() const { return options.samples * options.subcarriers; }

    // Takes as much as belongs to the current batch, and returns how much that was.
    size_t take(const void* const* in, size_t offset, size_t count)
    {
        const bool priming = position < filter.memory();
        const size_t done = priming ? 0 : position - filter.memory();
        const size_t fill = done % batch;
        const size_t size = std::min(batch, summed_samples() - (done - fill));
        count = std::min(
            count, priming ? std::min(batch, filter.memory() - position) : size - fill);
        const bool whole = filter.empty() && count == batch;

        for (size_t m = 0; m < antennas; m++) {
            const cfloat* from = stream(in, m) + offset;
            if (options.clip_level > 0 &&
                peak_component(from, count) >= options.clip_level)
                clipped = true;
            const bool in_place = whole && (!transforms || batch_dft::is_aligned(from));
            upcoming[m] = from + count;
            rows[m] = in_place ? from : &staged(m, 0);
            if (!filter.empty())
                filter.apply(m, from, &staged(m, fill), count);
            else if (!in_place)
                std::copy_n(from, count, &staged(m, fill));
        }
        position += count;
        if (!priming && fill + count == size)
            add_batch(size);
        return count;
    }

    void add_batch(size_t size)
    {
        const size_t padded = simd::round_up(size, row);
        for (size_t m = 0; m < antennas; m++) {
            std::fill(&staged(m, 0) + size, &staged(m, 0) + padded, cfloat{});
            if (transforms) {
                dft->execute(rows[m], &spectra(m, 0));
                rows[m] = &spectra(m, 0);
            }
        }
        sums.add(rows.data(), padded / row, upcoming.data());
    }

    const meter_options options;
    const size_t antennas;
    const bool transforms;
    const size_t row, width, batch; // in samples; `width` is `row` padded for SIMD
    antenna_filter filter;
    correlator sums;
    std::vector<size_t> columns; // those of `sums` that count
    std::optional<batch_dft> dft;
    tensor<cfloat, 2> staged, spectra;
    std::vector<const cfloat*> rows, upcoming;
    tensor<cdouble, 2> total;
    size_t position = 0;
    bool clipped = false;
};

energy_meter::energy_meter(const meter_options& options)
    : d_impl(std::make_unique<impl>(options))
{
}

energy_meter::~energy_meter() = default;

size_t energy_meter::antennas() const { return d_impl->antennas; }
size_t energy_meter::beams() const { return d_impl->options.weights.extent(0); }
bool energy_meter::clipped() const { return d_impl->clipped; }

size_t energy_meter::bands() const
{
    return d_impl->options.per_subcarrier ? d_impl->options.sensed.size() : 1;
}

size_t energy_meter::window() const
{
    return d_impl->summed_samples() + d_impl->filter.memory();
}

void energy_meter::begin()
{
    d_impl->sums.clear();
    d_impl->position = 0;
    d_impl->clipped = false;
}

void energy_meter::push(const void* const* in, size_t offset, size_t count)
{
    require(count <= window() - d_impl->position, "more samples than a window holds");
    for (size_t done = 0; done < count;)
        done += d_impl->take(in, offset + done, count - done);
}

bool energy_meter::finish(float* energy, cfloat* covariance)
{
    auto& self = *d_impl;
    const auto& options = self.options;
    auto& total = self.total;
    // The DFT is not normalised, so it raises each power F times.
    const double scale = options.full_scale_mw / options.samples /
                         (self.transforms ? options.subcarriers : 1);
    const auto& columns = self.columns;
    if (covariance && options.per_subcarrier) {
        self.sums.sum_columns(
            columns.data(), columns.size(), total.data(), scale, covariance);
    } else {
        self.sums.sum_columns(columns.data(), columns.size(), total.data());
        for (size_t i = 0; covariance && i < total.size(); i++)
            covariance[i] = cfloat(total.data()[i] * scale);
    }

    bool finite = true;
    for (size_t l = 0; l < beams(); l++) {
        double sum = 0;
        for (size_t a = 0; a < self.antennas; a++) {
            cdouble weighted = 0;
            for (size_t b = 0; b < self.antennas; b++)
                weighted += total(a, b) * std::conj(options.weights(l, b));
            sum += (options.weights(l, a) * weighted).real();
        }
        energy[l] = std::max(sum * scale, 0.0); // rounding can dip below zero in a null
        finite = finite && std::isfinite(sum) && std::isfinite(energy[l]);
    }
    return finite;
}

} // namespace gr::beamshare::kernel
