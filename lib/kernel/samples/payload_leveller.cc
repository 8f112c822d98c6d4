// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_leveller.h"

#include <algorithm>
#include <cmath>

namespace gr::beamshare::kernel {

namespace {
constexpr double power_tolerance = 1e-5; // rounding of a unit-power payload
}

payload_leveller::payload_leveller(size_t beams,
                                   double sample_rate,
                                   const options& options)
    : d_options(options), d_likeness(beams, sample_rate)
{
    d_order.reserve(beams);
}

uint32_t payload_leveller::level(std::vector<payload_span>& payloads, double* factors)
{
    const uint32_t alike = lower(payloads, factors);
    return alike && d_options.may_stagger && stagger(payloads) ? lower(payloads, factors)
                                                               : alike;
}

uint32_t payload_leveller::lower(const std::vector<payload_span>& payloads,
                                 double* factors)
{
    const std::vector<double>& likeness = d_likeness.measure(payloads);
    uint32_t alike = 0;
    for (size_t l = 0; l < payloads.size(); l++) {
        const double power = payloads[l].power, at_worst = power * (1 + likeness[l]);
        const double allowed = d_options.limit_power ? 1 : std::max(power, 1.0);
        const bool too_strong = at_worst > allowed * (1 + power_tolerance);
        factors[l] = too_strong ? std::sqrt(allowed / at_worst) : 1;
        alike |= uint32_t{ too_strong && likeness[l] > 0 } << l;
    }
    return alike;
}

// Equal steps, as long as the spare room allows. The longest payload stays first.
bool payload_leveller::stagger(std::vector<payload_span>& payloads)
{
    d_order.clear();
    for (payload_span& payload : payloads)
        if (payload.count)
            d_order.push_back(&payload);
    std::sort(d_order.begin(), d_order.end(), [](const auto* a, const auto* b) {
        return a->count != b->count ? a->count > b->count : a < b;
    });
    int64_t step = d_options.capacity;
    for (size_t i = 1; i < d_order.size(); i++)
        step = std::min<int64_t>(step, (d_options.capacity - d_order[i]->count) / i);
    for (size_t i = 0; i < d_order.size(); i++)
        d_order[i]->start = i * step;
    return step > 0;
}

} // namespace gr::beamshare::kernel
