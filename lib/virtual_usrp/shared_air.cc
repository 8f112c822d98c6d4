// SPDX-License-Identifier: GPL-3.0-or-later
#include "shared_air.h"

#include "../kernel/simd.h"
#include "device_clock.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace gr::beamshare::virtual_usrp {

namespace {

using cfloat = std::complex<float>;
using samples = shared_air::samples;

constexpr int64_t first_ray_tap = 16; // of a link
constexpr int64_t half_width = 12;    // of the filter that goes from one clock to another
constexpr double same_rate = 1e-3;

static_assert(first_ray_tap + half_width < shared_air::lookahead);

BEAMSHARE_SIMD void add_scaled(cfloat* sum, cfloat factor, const cfloat* in, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += factor * in[i];
}

// `count` samples of a sender, on the listener's clock and frequency.
samples resampled(const std::vector<const outbox::piece*>& pieces,
                  size_t antennas,
                  const placement& at,
                  int64_t count)
{
    // The clocks are so alike that one delay serves for a whole packet.
    const placement sent = pieces[0]->at;
    const double position = (at.start_s - sent.start_s) * sent.rate;
    const int64_t first = int64_t(std::floor(position)) - half_width + 1;
    const int64_t length = count + 2 * half_width;
    samples raw({ antennas, size_t(length) });
    for (const auto* part : pieces) {
        const int64_t begin =
            std::llround((part->at.start_s - sent.start_s) * sent.rate) - first;
        const int64_t from = std::max<int64_t>(begin, 0);
        const int64_t to = std::min<int64_t>(begin + part->count, length);
        for (size_t m = 0; m < antennas && from < to; m++)
            std::copy_n(part->row(m) + (from - begin), to - from, &raw(m, from));
    }

    samples out({ antennas, size_t(count) });
    for (int64_t tap = 0; tap < 2 * half_width; tap++) {
        const double angle = M_PI * (first + tap - position);
        const double window = std::pow(std::cos(angle / (2 * half_width)), 2);
        const float weight = window * (angle ? std::sin(angle) / angle : 1);
        for (size_t m = 0; m < antennas; m++)
            add_scaled(&out(m, 0), weight, &raw(m, tap), count);
    }

    const double radians_per_s = 2 * M_PI * (sent.centre_hz - at.centre_hz);
    const auto step = std::polar(1.0, radians_per_s / at.rate);
    auto turn = std::polar(1.0, radians_per_s * at.start_s);
    for (int64_t i = 0; i < count; i++, turn *= step)
        for (size_t m = 0; m < antennas; m++)
            out(m, i) *= cfloat(turn);
    return out;
}

} // namespace

shared_air::shared_air(const description& given)
    : d_folder(given.text("air")),
      d_node(given.text("node")),
      d_zero_s(given.number("air_zero_s")),
      d_rate(given.number("air_rate")),
      d_own(d_folder + "/" + d_node + ".samples", given.number("antennas_" + d_node))
{
    require(d_own.claim(), "another radio is already the ", d_node, " of this air");
    std::istringstream names(given.text("air_nodes"));
    for (std::string name; names >> name;)
        if (name != d_node)
            d_others.emplace_back(d_folder, name, given.number("antennas_" + name));
    d_log.emplace(d_folder + "/" + d_node + ".jsonl", std::ios::app);
    d_log->add("join", "time_s", now_s());
    follow_links(now_s());
}

shared_air::~shared_air() { d_log->add("leave", "time_s", now_s()); }

double shared_air::now_s() const { return steady_seconds() - d_zero_s; }

bool shared_air::send(placement at, const samples& values)
{
    require(std::abs(at.rate / d_rate - 1) < same_rate,
            "the air runs at ",
            d_rate,
            " samples per second");
    at.start_s -= d_zero_s;
    return d_own.send(at, values);
}

void shared_air::note_burst(double start_s,
                            double length_s,
                            bool loopback,
                            const std::vector<double>& covariance)
{
    // clang-format off
    d_log->add("burst", "time_s", start_s - d_zero_s, "length_s", length_s,
               "loopback", loopback, "covariance", covariance);
    // clang-format on
}

// Each move of the probe adds a file, which says from when on it holds.
void shared_air::follow_links(double time_s)
{
    for (;; d_revision++) {
        if (!d_next_links) {
            const std::string path = d_folder + "/links-" + std::to_string(d_revision);
            if (access(path.c_str(), F_OK) != 0)
                return;
            d_next_links.emplace(path);
        }
        if (d_next_links->number("from_s") > time_s)
            return;
        for (sender& from : d_others)
            from.taps = d_next_links->array<cfloat, 3>(from.name + ">" + d_node);
        d_next_links.reset();
    }
}

void shared_air::add_heard(placement at, size_t count, samples& sum)
{
    if (std::abs(at.rate / d_rate - 1) >= same_rate)
        return;
    at.start_s -= d_zero_s;
    follow_links(at.start_s);
    for (sender& from : d_others)
        add_sender(from, at, count, sum);
}

void shared_air::add_sender(sender& from, const placement& at, size_t count, samples& sum)
{
    const int64_t taps = from.taps.extent(2), length = count + taps - 1;
    placement wide = at;
    wide.start_s -= (taps - 1 - first_ray_tap) / at.rate;
    const auto pieces = from.box.listen(wide.start_s - half_width / at.rate,
                                        wide.start_s + (length + half_width) / at.rate);
    if (pieces.empty() || std::abs(pieces[0]->at.centre_hz - at.centre_hz) > at.rate / 2)
        return;
    const samples sent = resampled(pieces, from.box.antennas(), wide, length);
    for (size_t m = 0; m < sum.extent(0); m++)
        for (size_t n = 0; n < sent.extent(0); n++)
            for (int64_t tap = 0; tap < taps; tap++)
                add_scaled(
                    &sum(m, 0), from.taps(m, n, tap), &sent(n, taps - 1 - tap), count);
}

} // namespace gr::beamshare::virtual_usrp
