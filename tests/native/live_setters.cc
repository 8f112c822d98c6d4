// SPDX-License-Identifier: GPL-3.0-or-later
// Runs each form of the loop from C++ while another thread calls every live setter and
// getter. Under ThreadSanitizer this is the check for races.

#include <gnuradio/beamshare/base_station.h>
#include <gnuradio/beamshare/beam_energy.h>
#include <gnuradio/beamshare/beam_gate.h>
#include <gnuradio/beamshare/beam_selector.h>
#include <gnuradio/beamshare/beam_state_detector.h>
#include <gnuradio/beamshare/beamformer.h>
#include <gnuradio/beamshare/coexistence_monitor.h>
#include <gnuradio/beamshare/failure.h>
#include <gnuradio/beamshare/multipath_channel_source.h>
#include <gnuradio/beamshare/slot_label.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <thread>
#include <vector>

using namespace gr::beamshare;
using namespace gr::beamshare::kernel;

namespace {

constexpr size_t beams = 2, subcarriers = 4, samples = 25;
constexpr uint64_t bursts_wanted = 300;
constexpr double timeout_s = 120;

// Two beams a side that do not mix, 20 dB above the noise.
template <class T>
tensor<T, 2> identity()
{
    tensor<T, 2> matrix({ beams, beams });
    matrix(0, 0) = matrix(1, 1) = 1;
    return matrix;
}

sensing_model make_sensing_model()
{
    sensing_model model{ tensor<cdouble, 3>({ subcarriers, beams, beams }),
                         tensor<cdouble, 4>({ subcarriers, beams, beams, beams }),
                         identity<cdouble>(),
                         1,
                         samples };
    for (size_t j = 0; j < subcarriers; j++)
        model.channel(j, 0, 0) = model.channel(j, 1, 1) = 10;
    return model;
}

// Secondary beam k harms the one user of primary beam k.
std::shared_ptr<access_policy> make_policy(double power_mw)
{
    link_budget budget;
    budget.primary_mw = budget.secondary_gain = tensor<double, 3>({ 1, beams, beams });
    budget.user_weights.assign(beams, 1);
    for (size_t k = 0; k < beams; k++) {
        budget.primary_mw(0, k, k) = 10;
        budget.secondary_gain(0, k, k) = 100;
    }
    access_rule rule;
    rule.levels_mw = { power_mw };
    return std::make_shared<access_policy>(std::make_shared<coexistence_model>(budget),
                                           rule);
}

multipath_channel_source::sptr make_source(const slot_timing& timing, uint64_t seed)
{
    channel_options channel;
    channel.response = make_sensing_model().channel;
    activity_options activity;
    activity.beams = beams;
    channel.seed = activity.seed = seed;
    return multipath_channel_source::make(timing, channel, activity);
}

const slot_timing timing(1e6, samples* subcarriers, 20, 2000, 10, 4, 4);

meter_options make_meter()
{
    meter_options meter;
    meter.weights = identity<cdouble>();
    meter.subcarriers = subcarriers;
    meter.samples = samples;
    meter.per_subcarrier = true;
    return meter;
}

weighter_options make_weighter()
{
    weighter_options weighter;
    weighter.weights = identity<cdouble>();
    return weighter;
}

gate_options make_keying()
{
    gate_options keying;
    keying.drop_closed = true; // one block makes both payloads, so both must be read
    return keying;
}

// What lies around a station.
struct surroundings {
    surroundings() { flowgraph->connect(air, beams, monitor, 0); }

    const gr::top_block_sptr flowgraph = gr::make_top_block("live_setters");
    const multipath_channel_source::sptr air = make_source(timing, 1),
                                         payload = make_source(timing, 2);
    const coexistence_monitor::sptr monitor = coexistence_monitor::make(
        timing, identity<cfloat>(), std::make_shared<scoreboard>(make_policy(1)));
};

template <class Energy, class Detector, class Selector, class Gate, class Former>
bool survives(const char* form,
              const surroundings& around,
              Energy energy,
              Detector detector,
              Selector selector,
              Gate gate,
              Former former)
{
    const auto& flowgraph = around.flowgraph;
    const auto& monitor = around.monitor;
    // These outlive the run. GNU Radio is not instrumented, so the sanitizer cannot see
    // it count a message's references, and would take its freeing of one for a race.
    std::vector<pmt::pmt_t> powers_dbm;
    for (int dbm = 0; dbm < 5; dbm++)
        powers_dbm.push_back(pmt::from_double(dbm));

    flowgraph->start();
    uint64_t faults = 0;
    long revision = 0;
    const double deadline_s = host_seconds() + timeout_s;
    for (int turn = 0;
         gate->counts()["sent"] < bursts_wanted && host_seconds() < deadline_s;
         turn++) {
        selector->set_policy(make_policy(1 + turn % 3), 0.01, revision);
        selector->set_prefer_waiting(turn % 2);
        if (turn % 8 == 0) {
            selector->set_policy(make_policy(1), 0.01, ++revision);
            detector->set_model(make_sensing_model(), {}, revision);
        }
        selector->_post(pmt::mp("power_dbm"), powers_dbm[turn % powers_dbm.size()]);
        gate->set_armed(!gate->armed() || turn % 4);
        gate->_post(pmt::mp("arm"), pmt::PMT_T);
        faults += monitor->total().unsafe_slots + monitor->intrusions() +
                  energy->discontinuities() + energy->skipped_slots() +
                  energy->clock().status.empty() + former->limited_samples() +
                  former->blanked_samples();
        monitor->set_scoreboard(std::make_shared<scoreboard>(make_policy(1)));
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
    energy->mark_stale();
    while (!gate->counts()["stale_calibration"] && host_seconds() < deadline_s)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    flowgraph->stop();
    flowgraph->wait();

    auto counts = gate->counts();
    faults += failure::pending().size();
    std::cout << form << ": " << counts["sent"] << " bursts, "
              << counts["stale_calibration"] << " stale slots, " << faults << " faults\n";
    return !faults && counts["sent"] >= bursts_wanted && counts["stale_calibration"];
}

bool separate_blocks()
{
    const surroundings around;
    const auto energy = beam_energy::make(timing, make_meter());
    const auto detector = beam_state_detector::make(make_sensing_model(), {});
    const auto selector = beam_selector::make(make_policy(1), 0.01);
    const auto gate = beam_gate::make(timing, beams, make_keying());
    const auto former = beamformer::make(make_weighter());
    const auto& flowgraph = around.flowgraph;
    for (size_t l = 0; l < beams; l++) {
        flowgraph->connect(around.air, l, energy, l);
        flowgraph->connect(around.payload, l, gate, 1 + l);
        flowgraph->connect(gate, l, former, l);
        flowgraph->connect(former, l, around.monitor, 2 + l);
    }
    flowgraph->connect(energy, 0, detector, 0);
    flowgraph->connect(energy, 1, detector, 1);
    flowgraph->connect(detector, 0, selector, 0);
    flowgraph->connect(selector, 0, gate, 0);
    flowgraph->connect(detector, 1, around.monitor, 1);
    return survives("separate blocks", around, energy, detector, selector, gate, former);
}

bool one_block()
{
    const surroundings around;
    const auto station = base_station::make(timing,
                                            make_meter(),
                                            {},
                                            make_sensing_model(),
                                            {},
                                            {},
                                            make_policy(1),
                                            0.01,
                                            make_keying(),
                                            make_weighter());
    for (size_t l = 0; l < beams; l++) {
        around.flowgraph->connect(around.air, l, station, l);
        around.flowgraph->connect(around.payload, l, station, beams + l);
        around.flowgraph->connect(station, l, around.monitor, 2 + l);
    }
    around.flowgraph->connect(station, beams, around.monitor, 1);
    return survives("one block", around, station, station, station, station, station);
}

} // namespace

int main() { return !(separate_blocks() && one_block()); }
