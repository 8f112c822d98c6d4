# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.study.engines import run_task, tasks_of
from gnuradio.beamshare.study.locations import locations_at
from gnuradio.beamshare.study.study import Point
from support.cities import expected as expected_for
from support.studies import SITES, measure, small_study

SIGMAS = 4
EXPECTED_SLOTS = 20_000
ROUNDING = 5e-5  # of the expected answers


def sigma(estimate):
    return max(estimate.high - estimate.value, estimate.value - estimate.low) / 1.96


@pytest.mark.parametrize("beams", [4, 8])
@pytest.mark.parametrize("site", SITES)
def test_sensing_agrees_with_the_independent_answers(site, beams):
    slots = 4000
    options = {"pbs_beams": beams, "sbs_beams": beams, "detector": "covariance", "risk": "off"}
    results = measure(small_study(SITES[site], sweep_samples="1,10", slots=slots, **options))
    both = np.sqrt(1 + slots / EXPECTED_SLOTS)
    compared = 0
    for samples, answers in expected_for(site, beams)["sensing_at_minus_10_db"].items():
        for method, detector in (("paper", "euclidean"), ("beamshare", "covariance")):
            for metric, answer in answers[detector].items():
                found = results.estimates[Point(method, -10, int(samples))][metric]
                tolerance = SIGMAS * both * sigma(found) + ROUNDING
                assert abs(found.value - answer) <= tolerance, (samples, method, metric)
                compared += 1
    assert compared == 30


@pytest.mark.parametrize("site", SITES)
def test_with_a_long_window_each_rule_reaches_its_ideal_throughput(site):
    answers = expected_for(site, 4)["ratio_db"]
    every_state = {"script": range(16), "slots": 160}
    long_window = {"samples": 10**6, "sweep_samples": 10**6}
    results = measure(
        small_study(SITES[site], sweep_ratios_db=list(answers), **every_state, **long_window)
    )
    rules = {"beamshare": "per-beam", "paper": "per-beam", "mdba": "mdba", "bdba": "bdba"}
    assert len(results.estimates) == 20
    for (method, ratio, _), found in results.estimates.items():
        ideal = answers[f"{ratio:g}"]["throughput_with_true_state"][rules[method]]
        assert found["throughput"].value == pytest.approx(ideal, abs=ROUNDING), (method, ratio)


@pytest.mark.timeout(120)
@pytest.mark.parametrize(
    "options",
    [{}, {"power_control": True, "gain_error_db": -3, "min_load": 0.5, "phase_error_deg": 10}],
    ids=["plain", "impaired"],
)
def test_the_flowgraph_engine_agrees_with_the_fast_one(options):
    short_slot = {"samples": 2, "guard_ms": 0.01, "tail_ms": 0.01, "slot_ms": 0.2, "slots": 3000}
    fast = measure(small_study(**short_slot, **options))
    real = measure(small_study(engine="flowgraph", **short_slot, **options))
    assert fast.estimates.keys() == real.estimates.keys()
    assert real.estimates[Point("paper", -10, 2)]["pci"].low > 0.05  # there are errors to compare
    for point, metrics in fast.estimates.items():
        for metric, found in metrics.items():
            other = real.estimates[point][metric]
            assert abs(found.value - other.value) <= SIGMAS * sigma(found), (point, metric)


def test_all_windows_share_one_slot_length():
    results = measure(small_study(sweep_samples="1,1000"))
    for samples in (1, 100, 1000):
        found = results.estimates[Point("paper", -10, samples)]
        airtime = (30_000 - 16 * samples - 2200) / 30_000
        assert found["airtime_throughput"] == pytest.approx(
            np.multiply(airtime, found["throughput"])
        )


def test_a_point_does_not_depend_on_the_rest_of_the_sweep():
    point = Point("paper", -10, 2)
    alone = measure(small_study()).estimates[point]
    among = measure(small_study(sweep_samples="1,2,5", sweep_ratios_db="-20,0")).estimates[point]
    assert alone == among
    assert alone != measure(small_study(seed=1)).estimates[point]


def test_batches_draw_their_own_noise():
    study = small_study(script=5, slots=10_000, samples=2)
    first, second = (run_task(study, task) for task in tasks_of(study))
    assert not np.array_equal(first, second)


def test_batches_hold_whole_periods_of_a_drift():
    tasks = tasks_of(small_study(drift_slots=3000, slots=7000, samples=2))
    assert [(t.first_slot, len(t.states)) for t in tasks] == [(0, 3000), (3000, 3000), (6000, 1000)]


def test_the_map_of_served_locations_averages_to_the_throughput():
    study, point = small_study(), Point("paper", -10, 2)
    locations = locations_at(study, point)
    assert locations.served.mean() == pytest.approx(
        measure(study).estimates[point]["throughput"][0]
    )
    assert locations.harmed[locations.sectors >= 0].any()
    assert not locations.harmed[locations.sectors < 0].any()


def test_a_worker_of_another_version_refuses():
    study = replace(small_study(), version="0.0.1")
    with pytest.raises(beamshare.InputError, match=r"a worker runs beamshare .*, not 0\.0\.1"):
        run_task(study, tasks_of(study)[0])
