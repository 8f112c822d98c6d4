// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/primary_channel.h>

#include "../require.h"
#include "../simd.h"
#include "batch_dft.h"
#include "primary_noise.h"
#include "primary_random.h"
#include "sample_math.h"

#include <gnuradio/beamshare/kernel/primary_grid.h>

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_01.hpp>
#include <gnuradio/random.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::beamshare::kernel {

namespace {

constexpr size_t min_batch = 160; // samples made at a time, at fixed places in the slot

double drifting_level(double decibels, int64_t slot, int64_t period)
{
    return std::pow(10.0,
                    decibels / 10 * (period ? std::cos(2 * M_PI * slot / period) : 1));
}

} // namespace

double channel_options::beam_level(int64_t slot, double draw) const
{
    const double load = min_load + (1 - min_load) * draw;
    return load * drifting_level(gain_error_db, slot, drift_slots);
}

double channel_options::noise_level(int64_t slot) const
{
    return drifting_level(noise_error_db, slot, drift_slots);
}

struct primary_channel::impl {
    impl(const channel_options& given, int64_t slot_samples)
        : options(given),
          slot_length(slot_samples),
          delay_line(!given.taps.empty()),
          emitters(delay_line ? given.taps.extent(0) : given.response.extent(1)),
          antennas(delay_line ? given.taps.extent(1) : given.response.extent(2)),
          subcarriers(delay_line ? 1 : std::max<size_t>(given.response.extent(0), 1)),
          memory(delay_line ? given.taps.extent(2) - 1 : 0),
          batch(simd::round_up(min_batch, 2 * subcarriers)),
          amplitudes(emitters),
          signals({ emitters, memory + batch }),
          received({ antennas, batch }),
          sum(batch)
    {
        check();
        const double power = total_energy(given.waveform.data(), given.waveform.size());
        require(given.waveform.empty() || (power > 0 && std::isfinite(power)),
                "the waveform must be finite and not all zero");
        waveform_scale =
            given.waveform.empty() ? 0 : std::sqrt(given.waveform.size() / power);
        gains =
            tensor<cfloat, 3>({ antennas, emitters, delay_line ? memory + 1 : batch });
        delayed.resize(memory + 1);
        if (!delay_line) {
            forward.emplace(
                subcarriers, batch / subcarriers, subcarriers, batch_dft::forward);
            inverse.emplace(
                subcarriers, batch / subcarriers, subcarriers, batch_dft::inverse);
        }
        if (delay_line && allocates())
            grid.emplace(options.cell, beams(), antennas, points());
        prepare_gains(0);
    }

    // Taps or subcarriers.
    size_t points() const { return delay_line ? memory + 1 : subcarriers; }

    size_t beams() const { return emitters - options.strangers; }
    bool allocates() const { return options.quarters || options.cell; }

    void check() const
    {
        require(options.taps.empty() != options.response.empty(),
                "give either a response or taps");
        require(options.strangers < emitters && emitters <= 31,
                "there must be 1 to 31 emitters, not all of them strangers");
        require(options.noise_power > 0 && std::isfinite(options.noise_power),
                "noise_power must be positive");
        require(std::isfinite(options.gain_error_db + options.noise_error_db),
                "the gain and noise errors must be finite");
        require(options.min_load >= 0 && options.min_load <= 1,
                "min_load must be from 0 to 1");
        require(options.waveform.empty() || !allocates(),
                "a waveform needs the primary noise, which fills the band");
        require(!options.cell ||
                    (delay_line && size_t(options.cell->options().beams) == beams()),
                "a cell needs taps for each of its beams");
        require(options.drift_slots >= 0, "drift_slots must not be negative");
        const ray_motion& motion = options.motion;
        const size_t rays = motion.amplitudes.extent(0);
        const std::array amplitude_shape{ rays, beams(), antennas };
        require(rays == 0 || (motion.amplitudes.shape() == amplitude_shape &&
                              motion.shapes.shape() == std::array{ rays, points() }),
                "the moving rays must have the channel's beams, antennas and length");
        require(std::isfinite(motion.walk_deg + motion.walk_db),
                "the walk must be finite");
    }

    void prepare_gains(int64_t slot)
    {
        motion_slot = slot;
        const ray_motion& motion = options.motion;
        const std::vector<cdouble> factors = motion.factors(slot);
        std::vector<cdouble> link(points());
        for (size_t m = 0; m < antennas; m++) {
            for (size_t k = 0; k < emitters; k++) {
                for (size_t j = 0; j < link.size(); j++)
                    link[j] =
                        delay_line ? options.taps(k, m, j) : options.response(j, k, m);
                const size_t rays = k < motion.amplitudes.extent(1) ? factors.size() : 0;
                for (size_t ray = 0; ray < rays; ray++) {
                    const cdouble change =
                        (factors[ray] - 1.0) * motion.amplitudes(ray, k, m);
                    for (size_t j = 0; j < link.size(); j++)
                        link[j] += change * motion.shapes(ray, j);
                }
                store_link(link, &gains(m, k, 0));
                if (grid && k < beams())
                    grid->set_link(k, m, link, options.prompt_tap);
            }
        }
    }

    // A response repeats along the batch, and carries the inverse DFT's normalisation.
    void store_link(const std::vector<cdouble>& link, cfloat* out) const
    {
        for (size_t j = 0; delay_line && j < link.size(); j++)
            out[j] = cfloat(link[j]);
        for (size_t j = 0; !delay_line && j < link.size(); j++)
            for (size_t at = dft_bin(j, subcarriers); at < batch; at += subcarriers)
                out[at] = cfloat(link[j] / std::sqrt(subcarriers));
    }

    cfloat gaussian(float amplitude)
    {
        const float real = normal(random), imag = normal(random);
        return cfloat(real, imag) * (amplitude * float(M_SQRT1_2));
    }

    bool plays_waveform(size_t emitter) const
    {
        return !options.waveform.empty() && emitter < beams();
    }

    // `first` counts from the slot's start, and is negative for a delay line's history.
    void emit(size_t emitter, int64_t first, size_t count, cfloat* out)
    {
        if (!plays_waveform(emitter)) {
            std::generate_n(out, count, [&] { return gaussian(amplitudes[emitter]); });
            return;
        }
        // Offsets in golden-ratio steps keep the beams off each other's frame boundaries.
        const auto size = static_cast<int64_t>(options.waveform.size());
        const auto offset = static_cast<int64_t>(emitter * 0.6180339887 * size);
        const int64_t tick = span.begin % size + first + offset;
        size_t at = (tick % size + size) % size;
        for (size_t i = 0; i < count; i++, at = (at + 1) % size)
            out[i] = options.waveform[at] * (waveform_scale * amplitudes[emitter]);
    }

    void transform_symbols(const batch_dft& dft, cfloat* samples, float scale)
    {
        dft.execute(samples, sum.data());
        for (size_t i = 0; i < batch; i++)
            samples[i] = sum[i] * scale;
    }

    void add_through_taps(size_t emitter)
    {
        cfloat* line = &signals(emitter, 0);
        for (size_t tap = 0; tap <= memory; tap++)
            delayed[tap] = line + memory - tap;
        for (size_t m = 0; m < antennas; m++) {
            weighted_sum(
                delayed.data(), &gains(m, emitter, 0), memory + 1, sum.data(), batch);
            for (size_t i = 0; i < batch; i++)
                received(m, i) += sum[i];
        }
        std::copy_n(line + batch, memory, line);
    }

    void clear_unallocated(size_t beam, cfloat* spectrum) const
    {
        for (size_t j = 0; j < subcarriers; j++) {
            const double frequency = (double(j) - subcarriers / 2) / subcarriers;
            const auto covers = [&](const allocation& part) {
                return size_t(part.beam) == beam && part.low <= frequency &&
                       frequency < part.high;
            };
            if (std::none_of(span.parts->begin(), span.parts->end(), covers))
                for (size_t at = dft_bin(j, subcarriers); at < batch; at += subcarriers)
                    spectrum[at] = 0;
        }
    }

    // White Gaussian noise is its own spectrum, so only a waveform needs the forward DFT.
    void add_through_response(size_t emitter)
    {
        cfloat* spectrum = &signals(emitter, 0);
        if (plays_waveform(emitter))
            transform_symbols(*forward, spectrum, 1 / std::sqrt(float(subcarriers)));
        if (span.parts && emitter < beams())
            clear_unallocated(emitter, spectrum);
        for (size_t m = 0; m < antennas; m++)
            multiply_add(spectrum, &gains(m, emitter, 0), &received(m, 0), batch);
    }

    void make_batch()
    {
        std::fill(received.begin(), received.end(), cfloat{});
        for (size_t k = grid ? beams() : 0; k < emitters; k++) {
            if (amplitudes[k] == 0)
                continue;
            const size_t history = position == 0 ? memory : 0;
            emit(k, position - history, history + batch, &signals(k, memory - history));
            delay_line ? add_through_taps(k) : add_through_response(k);
        }
        for (size_t m = 0; !delay_line && m < antennas; m++)
            transform_symbols(*inverse, &received(m, 0), 1);
        if (grid) {
            grid->add_to(received);
            for (size_t m = 0; m < antennas; m++)
                add_pooled_noise(random, noise_amplitude, &received(m, 0), batch);
            return;
        }
        for (cfloat& sample : received)
            sample += gaussian(noise_amplitude);
    }

    const channel_options options;
    const int64_t slot_length;
    const bool delay_line;
    const size_t emitters, antennas, subcarriers, memory, batch;
    tensor<cfloat, 3> gains; // [antenna, emitter, tap or sample of the batch]
    std::optional<batch_dft> forward, inverse;
    std::optional<primary_grid> grid; // makes the beams that use a part of a delay line
    float waveform_scale = 0;

    xoroshiro128p_prng random{ 0 };
    boost::random::normal_distribution<float> normal; // a ziggurat; std's is much slower
    std::vector<float> amplitudes;
    float noise_amplitude = 0;
    tensor<cfloat, 2> signals, received;
    std::vector<cfloat> sum;
    std::vector<const cfloat*> delayed;
    primary_span span{};
    int64_t position = 0; // in the span
    int64_t motion_start = 0, motion_slot = 0;
};

primary_channel::primary_channel(const channel_options& options, int64_t slot_length)
    : d_impl(std::make_unique<impl>(options, slot_length))
{
    begin_slot(0, 0);
}

primary_channel::~primary_channel() = default;

size_t primary_channel::antennas() const { return d_impl->antennas; }

size_t primary_channel::primary_beams() const { return d_impl->beams(); }

void primary_channel::begin_slot(int64_t slot, int32_t state)
{
    const int64_t length = d_impl->slot_length;
    begin({ slot, slot * length, (slot + 1) * length, state });
}

void primary_channel::start_motion_at(int64_t slot) { d_impl->motion_start = slot; }

void primary_channel::begin(const primary_span& span)
{
    auto& self = *d_impl;
    const auto& options = self.options;
    self.span = span;
    self.position = 0;
    self.random.seed(seed_of_slot(options.seed, span.slot));

    const int64_t slot = span.begin / self.slot_length; // the secondary's
    if (!options.motion.amplitudes.empty() &&
        slot - self.motion_start != self.motion_slot)
        self.prepare_gains(slot - self.motion_start);
    const double unit = std::sqrt(options.noise_power);
    self.noise_amplitude = unit * std::sqrt(options.noise_level(slot));
    std::fill(self.amplitudes.begin(), self.amplitudes.end(), unit);
    for (size_t k = 0; k < primary_beams(); k++) {
        const double draw = boost::random::uniform_01<>()(self.random);
        const bool on = self.grid || span.state >> k & 1; // an SSB is in no state
        self.amplitudes[k] = on ? unit * std::sqrt(options.beam_level(slot, draw)) : 0;
    }
    if (self.grid)
        self.grid->begin(span, self.amplitudes.data(), self.random());
}

void primary_channel::render(void* const* out, size_t offset, size_t count)
{
    auto& self = *d_impl;
    for (const size_t end = offset + count; offset < end;) {
        const size_t used = self.position % self.batch;
        if (used == 0)
            self.make_batch();
        const size_t length = std::min(end - offset, self.batch - used);
        for (size_t m = 0; m < self.antennas; m++)
            std::copy_n(&self.received(m, used), length, stream(out, m) + offset);
        self.position += length;
        offset += length;
    }
}

void primary_channel::render_at(
    const primary_span& span, int64_t tick, void* const* out, size_t offset, size_t count)
{
    auto& self = *d_impl;
    const int64_t position = tick - span.begin;
    if (self.position == 0 || position < self.position || span.slot != self.span.slot ||
        span.state != self.span.state || !span.parts != !self.span.parts)
        begin(span);
    // Samples that were skipped are made and overwritten, which keeps the rest the same.
    while (count && self.position < position)
        render(out, offset, std::min<int64_t>(count, position - self.position));
    render(out, offset, count);
}

} // namespace gr::beamshare::kernel
