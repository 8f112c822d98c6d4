# SPDX-License-Identifier: GPL-3.0-or-later
"""Safety and throughput through the real flowgraph, in short runs."""

import numpy as np
import pytest
from gnuradio.beamshare.files.setup import load_world
from gnuradio.beamshare.flowgraphs.simulate import simulate
from support.cities import expected
from support.detection import SITES

RISK = 0.01
DEVIATIONS = 4  # of a sampling error
REFERENCE_SLOTS = 20_000
LARGE = {"pbs_beams": 8, "sbs_beams": 8}

pytestmark = pytest.mark.parametrize("site", SITES)


def run(site, slots, **options):
    return simulate(load_world(SITES[site], **options), slots, keep_timeline=True, timeout_s=120)


@pytest.mark.parametrize("detector", ["gaussian", "covariance"])
@pytest.mark.parametrize(("beams", "samples"), [(4, 1), (8, 1), (8, 10)])
def test_without_a_risk_bound_the_reference_rows_hold(site, detector, beams, samples):
    slots = 1500
    shape = {"pbs_beams": beams, "sbs_beams": beams, "samples": samples}
    metrics = run(site, slots, detector=detector, risk="off", **shape).metrics
    row = expected(site, beams)["sensing_at_minus_10_db"][str(samples)][detector]
    for name in ("state_error", "unsafe"):
        variance = max(row[name] * (1 - row[name]), 1 / slots) * (1 / slots + 1 / REFERENCE_SLOTS)
        assert metrics[name] == pytest.approx(row[name], abs=DEVIATIONS * np.sqrt(variance))


def test_the_risk_bound_keeps_most_of_the_ideal_beams(site):
    result = run(site, 2000, detector="covariance", risk=RISK, samples=10, **LARGE)
    policy = expected(site, 8)["ratio_db"]["-10"]["policy"]
    ideal = np.mean([policy[state].bit_count() for state in result.timeline.true_states])
    assert result.metrics["unsafe"] <= RISK
    assert result.metrics["beams_per_slot"] >= 0.9 * ideal


@pytest.mark.parametrize(
    "impairment",
    [
        {"gain_error_db": -3},
        {"gain_error_db": 3},
        {"phase_error_deg": 10},
        {"min_load": 0.5},
        {"channel": "delay-line"},
    ],
    ids=str,
)
def test_the_defaults_withstand_an_impairment(site, impairment):
    clean, impaired = (run(site, 300, **options).metrics for options in ({}, impairment))
    assert impaired["unsafe"] <= RISK
    assert impaired["throughput"] >= 0.9 * clean["throughput"] > 0


def test_a_stranger_silences_and_is_reported(site):
    result = run(site, 100, stranger_db=40)
    assert result.outcomes["no_fit"] == 100
    assert not result.timeline.sent_masks.any()


def test_tracking_helps_on_bursty_traffic(site):
    bursty = {"detector": "covariance", "samples": 1, "burstiness": 0.9, **LARGE}
    plain, tracked = (run(site, 1000, tracking=t, **bursty).metrics for t in (0, 0.9))
    assert tracked["state_error"] < 0.8 * plain["state_error"]
    assert tracked["unsafe"] <= RISK
