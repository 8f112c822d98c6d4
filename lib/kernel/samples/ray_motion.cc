// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/beamshare/kernel/ray_motion.h>

#include <gnuradio/random.h>

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {

constexpr double walk_slots = 1000;
constexpr double gain_limit_db = 10;
constexpr int64_t last_slot = int64_t{ 1 } << 36;

uint64_t hash(uint64_t key, uint64_t value)
{
    uint64_t state = splitmix64_next(&key) + value;
    return splitmix64_next(&state);
}

double uniform(uint64_t bits) { return ((bits >> 11) + 0.5) * 0x1p-53; }

// Two independent standard normals.
cdouble normals(uint64_t key)
{
    return std::polar(std::sqrt(-2 * std::log(uniform(hash(key, 0)))),
                      2 * M_PI * uniform(hash(key, 1)));
}

// Two walks with unit steps. Halving the interval around the slot (Levy's construction)
// gives any slot's value without the steps before it.
cdouble walks(uint64_t key, int64_t slot)
{
    int64_t low = 0, high = last_slot;
    cdouble at_low = 0, at_high = std::sqrt(high) * normals(hash(key, high));
    while (low != slot) {
        const int64_t middle = (low + high) / 2;
        const cdouble value = (at_low + at_high) / 2.0 +
                              std::sqrt(high - low) / 2 * normals(hash(key, middle));
        (slot < middle ? high : low) = middle;
        (slot < middle ? at_high : at_low) = value;
    }
    return at_low;
}

double reflected(double value, double limit)
{
    return 2 * limit / M_PI * std::asin(std::sin(M_PI / 2 * value / limit));
}

} // namespace

std::vector<cdouble> ray_motion::factors(int64_t slot) const
{
    slot = std::clamp<int64_t>(slot, 0, last_slot - 1);
    std::vector<cdouble> result(amplitudes.extent(0));
    for (size_t ray = 0; ray < result.size(); ray++) {
        const uint64_t key = hash(~seed, ray);
        const cdouble walked = walks(key, slot) / std::sqrt(walk_slots);
        const double gain_db = reflected(walk_db * walked.imag(), gain_limit_db);
        const double jump = jump_slot && slot >= jump_slot ? uniform(hash(key, 0)) : 0;
        const double turns = walk_deg / 360 * walked.real() + jump;
        result[ray] = std::polar(std::pow(10.0, gain_db / 20), 2 * M_PI * turns);
    }
    return result;
}

} // namespace gr::beamshare::kernel
