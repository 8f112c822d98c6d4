// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels as a C++ user meets them, on a site small enough to work out by hand.
//
// Two primary beams reach one antenna each. There are two locations. Primary beam k
// serves location k, and secondary beam k is loud only there. So secondary beam k may be
// open exactly while primary beam k is off.

#include <gnuradio/beamshare/kernel/beam_chooser.h>
#include <gnuradio/beamshare/kernel/state_detector.h>

#include <cmath>
#include <iostream>
#include <stdexcept>

using namespace gr::beamshare::kernel;

namespace {

constexpr size_t beams = 2;
constexpr double snr = 10;
int failures = 0;

void expect(bool holds, const char* claim)
{
    if (!holds) {
        std::cerr << "failed: " << claim << '\n';
        failures++;
    }
}

sensing_model two_beam_model()
{
    sensing_model model;
    model.channel = tensor<cdouble, 3>({ 1, beams, beams });
    model.spread = tensor<cdouble, 4>({ 1, beams, beams, beams });
    model.weights = tensor<cdouble, 2>({ beams, beams });
    model.samples = 1000;
    for (size_t k = 0; k < beams; k++) {
        model.channel(0, k, k) = std::sqrt(snr);
        model.weights(k, k) = 1;
    }
    return model;
}

std::shared_ptr<access_policy> two_beam_policy()
{
    link_budget budget;
    budget.primary_mw = budget.secondary_gain = tensor<double, 3>({ 1, beams, beams });
    budget.user_weights.assign(beams, 1.0);
    for (size_t k = 0; k < beams; k++) {
        budget.primary_mw(0, k, k) = 100;
        budget.secondary_gain(0, k, k) = 1000;
    }
    access_rule rule;
    rule.levels_mw = { 1.0 };
    return std::make_shared<access_policy>(std::make_shared<coexistence_model>(budget),
                                           rule);
}

void each_state_leaves_the_other_beams_open(detector_method method)
{
    state_detector detector(two_beam_model(), { method });
    beam_chooser chooser(two_beam_policy(), 0.01);
    for (int32_t state = 0; state < 4; state++) {
        float energy[beams], posterior[4];
        cfloat covariance[beams * beams] = {};
        for (size_t k = 0; k < beams; k++)
            covariance[k * beams + k] = energy[k] = 1 + snr * (state >> k & 1);
        double power_mw[beams];
        expect(detector.detect(energy, covariance, 1, posterior) == state,
               "the expected statistics give their state");
        expect(chooser.choose(posterior, power_mw) == (~uint32_t(state) & 3),
               "a beam is open only where the primary is off");
    }
}

void doubt_beyond_the_risk_closes_a_beam()
{
    beam_chooser chooser(two_beam_policy(), 0.01);
    const float within[] = { 0.995, 0.005, 0, 0 }, beyond[] = { 0.98, 0.02, 0, 0 };
    const float shared[] = { 0.988, 0.006, 0.006, 0 }, broken[] = { NAN, 0, 0, 0 };
    double power_mw[beams];
    expect(chooser.choose(within, power_mw) == 3, "doubt within the risk is accepted");
    expect(chooser.choose(beyond, power_mw) == 2, "more doubt closes that beam");
    const uint32_t mask = chooser.choose(shared, power_mw);
    expect(mask == 1 || mask == 2, "the doubts about two beams add up");
    expect(chooser.choose(broken, power_mw) == 0, "a broken posterior closes all");
}

void a_model_whose_shapes_disagree_is_refused()
{
    auto model = two_beam_model();
    model.weights = tensor<cdouble, 2>({ beams, beams + 1 });
    try {
        state_detector(model, {});
        expect(false, "weights for three antennas are refused");
    } catch (const std::invalid_argument&) {
    }
}

} // namespace

int main()
{
    for (auto method : { detector_method::euclidean,
                         detector_method::gaussian,
                         detector_method::covariance,
                         detector_method::robust })
        each_state_leaves_the_other_beams_open(method);
    doubt_beyond_the_risk_closes_a_beam();
    a_model_whose_shapes_disagree_is_refused();
    return failures > 0;
}
