# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole loop through the real blocks."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import Settings, Setup, World
from support.cities import CITIES, expected, random_site, with_primary_hidden
from support.streams import TIMEOUT_S

SLOTS, REFERENCE_SLOTS = 4000, 20_000
SIGMAS = 4
SHORT_SLOT = {"guard_ms": 0.05, "tail_ms": 0.01, "slot_ms": 2}  # only airtime depends on these


def simulate(world, slots, **options):
    return beamshare.simulate(world, slots, timeout_s=TIMEOUT_S, **options)


def sampling_error(share, slots_that_count=1.0):
    """Of a difference of two means in [0, 1], whose variance is at most a coin's."""
    variance = max(share * (1 - share), 1 / SLOTS) / slots_that_count
    return SIGMAS * np.sqrt(variance * (1 / SLOTS + 1 / REFERENCE_SLOTS))


@pytest.mark.parametrize("samples", [1, 10, 100])
@pytest.mark.parametrize("beams", [4, 8])
@pytest.mark.parametrize("city", CITIES)
def test_the_papers_rule_matches_the_independent_monte_carlo(city, beams, samples):
    options = {"pbs_beams": beams, "sbs_beams": beams, "samples": samples, **SHORT_SLOT}
    world = beamshare.load_world(CITIES[city], detector="euclidean", seed=1, **options)
    metrics = simulate(world, SLOTS).metrics
    with_opportunity = np.mean(world.setup.policy.masks > 0)
    for name, value in expected(city, beams)["sensing_at_minus_10_db"][str(samples)][
        "euclidean"
    ].items():
        error = sampling_error(value, with_opportunity if name == "pmo" else 1)
        assert metrics[name] == pytest.approx(value, abs=error), name
    assert (metrics["slots"], metrics["intrusions"]) == (SLOTS, 0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"access": "mdba"},
        {"access": "bdba"},
        {"inputs": "beams"},
        {"drop_dc": True, "guard_subcarriers": 2},
        {"power_control": True, "ratio_db": 5},
        {"objective": "served"},
        {"sbs_beams": 3, "sbs_weights": "1,1,1,1; 1,1j,-1,-1j; 1,-1j,-1,2j"},
        {"pbs_beams": 2, "sbs_beams": 2},
    ],
    ids=str,
)
def test_with_clear_sensing_the_policy_is_what_goes_out(options):
    states = range(2 ** options.get("pbs_beams", 4))
    world = beamshare.load_world(script=states, **SHORT_SLOT, **options)
    result = simulate(world, len(states), keep_timeline=True)
    assert result.timeline.true_states.tolist() == list(states)
    assert result.timeline.sent_masks.tolist() == world.setup.policy.masks.tolist()
    assert result.metrics["throughput"] == pytest.approx(world.setup.policy.ideal_throughput())
    assert (result.metrics["unsafe"], result.metrics["state_error"]) == (0, 0)


@pytest.mark.parametrize("loss_db", [None, 80])
@pytest.mark.parametrize(
    "options",
    [{"detector": name} for name in ("euclidean", "gaussian", "covariance", "robust")]
    + [{"risk": "off"}, {"access": "mdba"}, {"access": "bdba"}, {"pbs_beams": 8, "ratio_db": 5}],
    ids=str,
)
def test_a_primary_that_cannot_be_heard_means_silence(options, loss_db):
    site = with_primary_hidden(beamshare.load_site("munich"), loss_db)
    setup = Setup.from_site(site, Settings(**SHORT_SLOT, **options))
    assert any("hidden" in warning for warning in setup.warnings())
    result = simulate(World(site, setup), 100)
    assert (result.metrics["beams_per_slot"], result.outcomes["sent"]) == (0, 0)


def test_a_hidden_primary_still_leaves_what_is_safe_in_every_state():
    site = with_primary_hidden(beamshare.load_site("munich"))
    setup = Setup.from_site(site, Settings(ratio_db=-20, **SHORT_SLOT))
    metrics = simulate(World(site, setup), 200).metrics
    assert metrics["unsafe"] == 0
    assert metrics["beams_per_slot"] == pytest.approx(3, abs=0.05)


def test_a_stranger_in_the_band_silences_the_secondary_and_is_reported():
    alone = simulate(beamshare.load_world(stranger_db=15, script=[0], **SHORT_SLOT), 100)
    assert alone.outcomes["no_fit"] == 100
    # A strong primary can mask it, and the decision must then still be safe.
    assert simulate(beamshare.load_world(stranger_db=15, **SHORT_SLOT), 500).metrics["unsafe"] == 0


def test_two_primaries():
    site = random_site(5, primaries=2)
    setup = Setup.from_site(site, Settings(pbs_beams=3, **SHORT_SLOT))
    result = simulate(World(site, setup), 300, keep_timeline=True)
    assert result.timeline.true_states.max() >= 32
    assert result.metrics["unsafe"] == 0
    assert result.metrics["state_error"] < 0.05
    assert result.metrics["beams_per_slot"] > 0


def test_scores_do_not_depend_on_the_order_of_the_profiles_beams():
    world = beamshare.load_world(**SHORT_SLOT)
    exact, order = world.setup.profile, [2, 0, 3, 1]
    shuffled = replace(
        exact,
        channel=exact.channel[:, order],
        spread=exact.spread[:, order],
        primary_gain=exact.primary_gain[..., order],
    )
    other = replace(world, setup=replace(world.setup, profile=shuffled))
    assert simulate(other, 200).metrics == simulate(world, 200).metrics
