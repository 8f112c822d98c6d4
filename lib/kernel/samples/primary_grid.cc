// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_grid.h>

#include "../simd.h"
#include "batch_dft.h"
#include "primary_noise.h"
#include "sample_math.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::beamshare::kernel {

namespace {

//! Noise has symbols this long or longer, so that a sub-band's edges are steep.
constexpr size_t least_noise_symbol = 1024;

size_t noise_symbol(size_t taps)
{
    size_t size = least_noise_symbol;
    while (size < 4 * taps)
        size *= 2;
    return size;
}

BEAMSHARE_SIMD void add_samples(const cfloat* in, cfloat* __restrict sum, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += in[i];
}

} // namespace

struct primary_grid::impl {
    impl(std::shared_ptr<const primary_cell> given,
         size_t beams,
         size_t rows,
         size_t taps)
        : cell(std::move(given)),
          antennas(rows),
          size(cell ? cell->fft_size() : noise_symbol(taps)),
          forward(size, 1, size, batch_dft::forward),
          inverse(size, antennas, size, batch_dft::inverse),
          response({ beams, antennas, size }),
          spectra({ antennas, size }),
          bodies({ antennas, size }),
          elements({ size }),
          amplitudes(beams)
    {
        const double error = cell ? cell->options().carrier_error_hz : 0;
        turn = error ? 2 * M_PI * error / cell->options().sample_rate : 0;
        for (size_t i = 0; turn && i < size; i++)
            phasors.push_back(cfloat(std::polar(1.0, turn * i)));
    }

    void fill(const allocation& part, size_t count)
    {
        const float amplitude = amplitudes[part.beam];
        if (!cell) {
            std::fill_n(elements.data(), count, cfloat{});
            return add_pooled_noise(random, amplitude, elements.data(), count);
        }
        constexpr float r = M_SQRT1_2;
        constexpr cfloat qpsk[] = { { r, r }, { r, -r }, { -r, r }, { -r, -r } };
        for (uint64_t i = 0, bits = 0; i < count; i++, bits <<= 2) {
            if (i % 24 == 0) // the generator's lowest bits are poor
                bits = random();
            elements(i) = qpsk[bits >> 62];
        }
        cell->add_pilots(part, span.slot, symbol, elements.data());
        for (size_t i = 0; i < count; i++)
            elements(i) *= amplitude;
    }

    void add_part(const allocation& part)
    {
        const auto first = static_cast<int64_t>(std::ceil(part.low * size));
        const size_t count = static_cast<int64_t>(std::ceil(part.high * size)) - first;
        fill(part, count);
        for (size_t done = 0; done < count;) { // negative frequencies, then the others
            const size_t bin = (first + done + size) % size;
            const size_t length = std::min(count - done, size - bin);
            for (size_t m = 0; m < antennas; m++)
                multiply_add(&elements(done),
                             &response(part.beam, m, bin),
                             &spectra(m, bin),
                             length);
            done += length;
        }
    }

    // A slot that a drifting clock has stretched ends in silence.
    void next_symbol()
    {
        symbol++;
        start = end;
        end = cell ? cell->symbol_start(symbol + 1) : start + size;
        silent = true;
        if (!span.parts || (cell && symbol >= nr::symbols_per_slot))
            return;
        for (const allocation& part : *span.parts) {
            if (part.kind == allocation::uplink || start < part.begin ||
                start >= part.end)
                continue;
            if (std::exchange(silent, false))
                std::fill(spectra.begin(), spectra.end(), cfloat{});
            add_part(part);
        }
        if (!silent)
            inverse.execute(spectra.data(), bodies.data());
    }

    //! From the symbol's body at `from`, which is sample `position` of the slot.
    void add_body(size_t from, size_t count, tensor<cfloat, 2>& out, size_t offset)
    {
        if (turn) {
            const long double angle =
                turn * static_cast<long double>(span.begin + position);
            const cfloat phase(std::polar(1.0, double(std::fmod(angle, 2 * M_PIl))));
            for (size_t i = 0; i < count; i++)
                elements(i) = phasors[i] * phase;
        }
        for (size_t m = 0; m < antennas; m++)
            turn ? multiply_add(&bodies(m, from), elements.data(), &out(m, offset), count)
                 : add_samples(&bodies(m, from), &out(m, offset), count);
    }

    const std::shared_ptr<const primary_cell> cell;
    const size_t antennas, size;
    const batch_dft forward, inverse;
    tensor<cfloat, 3> response; // [beam, antenna, bin], with the inverse DFT's scale
    tensor<cfloat, 2> spectra, bodies;
    tensor<cfloat, 1> elements;
    double turn; // radians per sample of the carrier's error
    std::vector<cfloat> phasors;

    primary_span span{};
    std::vector<float> amplitudes;
    xoroshiro128p_prng random{ 0 };
    int symbol = -1;
    int64_t position = 0, start = 0, end = 0; // in the slot; the last two of the symbol
    bool silent = true;
};

primary_grid::primary_grid(std::shared_ptr<const primary_cell> cell,
                           size_t beams,
                           size_t antennas,
                           size_t taps)
    : d_impl(std::make_unique<impl>(std::move(cell), beams, antennas, taps))
{
}

primary_grid::~primary_grid() = default;

void primary_grid::set_link(size_t beam,
                            size_t antenna,
                            const std::vector<cdouble>& taps,
                            size_t prompt)
{
    auto& self = *d_impl;
    std::fill(self.elements.begin(), self.elements.end(), cfloat{});
    for (size_t tap = 0; tap < taps.size(); tap++)
        self.elements((tap + self.size - prompt % self.size) % self.size) +=
            cfloat(taps[tap] / std::sqrt(self.size));
    self.forward.execute(self.elements.data(), &self.response(beam, antenna, 0));
}

void primary_grid::begin(const primary_span& span, const float* amplitudes, uint64_t seed)
{
    auto& self = *d_impl;
    self.span = span;
    std::copy_n(amplitudes, self.amplitudes.size(), self.amplitudes.begin());
    self.random.seed(seed);
    self.symbol = -1;
    self.position = self.end = 0;
}

void primary_grid::add_to(tensor<cfloat, 2>& out)
{
    auto& self = *d_impl;
    for (size_t done = 0; done < out.extent(1);) {
        if (self.position == self.end)
            self.next_symbol();
        // The prefix is the body's end.
        const size_t from = (self.position - self.end + 2 * self.size) % self.size;
        const size_t count = std::min(out.extent(1) - done, self.size - from);
        if (!self.silent)
            self.add_body(from, count, out, done);
        self.position += count;
        done += count;
    }
}

} // namespace gr::beamshare::kernel
