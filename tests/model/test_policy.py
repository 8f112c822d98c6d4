# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches against brute force, on invented sites."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import Policy, Profile, Settings, _native
from gnuradio.beamshare.model.units import mask_of
from support.cities import CITIES, random_site
from support.enumeration import Enumeration

POWER_CONTROL_GAIN = 1.25


def build(seed, primaries=1, **options):
    settings = Settings(**{"pbs_beams": 3, "sbs_beams": 6, "ratio_db": -8} | options)
    return Profile.from_site(random_site(seed, primaries=primaries), settings), settings


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [{}, {"harm": "literal", "max_harmed": 0.3}, {"max_harmed": 0}, {"theta_db": 5}],
    ids=str,
)
def test_exact_search_finds_the_enumerated_mask(seed, options):
    profile, settings = build(seed, **options)
    brute = Enumeration(profile, settings)
    assert Policy(profile, settings).masks.tolist() == [brute.best_mask(s) for s in range(8)]


def test_two_primaries_have_a_state_bit_for_each_of_their_beams():
    site = random_site(1, primaries=2)
    settings = Settings(pbs_beams=2, pbs_axis_deg=(0, 40))
    profile = Profile.from_site(site, settings)
    second_alone = site.paths[site.paths["tx"] != 0]
    second_alone["tx"][second_alone["tx"] == 1] = 0
    alone = Profile.from_site(replace(site, paths=second_alone), replace(settings, pbs_axis_deg=40))
    np.testing.assert_allclose(profile.primary_gain[..., 2:], alone.primary_gain[..., :2])
    np.testing.assert_allclose(profile.channel[:, 2:], alone.channel[:, :2])
    brute = Enumeration(profile, settings)
    assert Policy(profile, settings).masks.tolist() == [brute.best_mask(s) for s in range(16)]


def test_user_weights_decide_what_counts_as_a_share():
    profile, settings = build(0)
    weighted = replace(profile, user_weights=np.random.default_rng(0).exponential(size=60) ** 3)
    masks = Policy(weighted, settings).masks.tolist()
    assert masks == [Enumeration(weighted, settings).best_mask(s) for s in range(8)]
    assert masks != Policy(profile, settings).masks.tolist()


def test_a_mask_must_be_admissible_under_every_draw():
    profile, settings = build(2)
    uncertain = replace(
        profile,
        primary_gain=np.repeat(profile.primary_gain, 2, axis=0),
        secondary_gain=profile.secondary_gain * np.array([1, 4])[:, None, None],
    )
    pessimist = Enumeration(uncertain, settings, draw=1)
    masks = Policy(uncertain, settings).masks.tolist()
    assert masks == [pessimist.best_mask(s) for s in range(8)]
    assert masks != Policy(profile, settings).masks.tolist()


def test_a_primary_that_covers_nobody_never_objects():
    profile, settings = build(0, coverage_db=200)
    assert Policy(profile, settings).masks.tolist() == [63] * 8
    assert "covers no location" in beamshare.Setup(profile, settings).warnings()[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("options", "levels_db"),
    [
        ({"objective": "served"}, [0]),
        ({"power_control": True, "power_levels": 4}, [0, -5, -10, -15]),
    ],
)
def test_served_objective_reaches_the_enumerated_optimum(seed, options, levels_db):
    profile, settings = build(seed, sbs_beams=4, ratio_db=0, **options)
    brute, policy = Enumeration(profile, settings), Policy(profile, settings)
    for state, powers in enumerate(policy.powers_mw):
        assert brute.admissible(state, powers)
        assert brute.served(state, powers).sum() == brute.most_served(state, levels_db)
        assert policy.model.served_locations(state, powers) == brute.served(state, powers).tolist()


def test_harmed_locations_and_violated_sectors_follow_the_formula():
    profile, settings = build(3, ratio_db=0)
    brute, model = Enumeration(profile, settings), Policy(profile, settings).model
    powers = brute.powers(0b101101)
    assert brute.harmed(7, powers).any()
    for state in range(8):
        assert model.harmed_locations(state, powers) == brute.harmed(state, powers).tolist()
        assert model.assess(state, powers)[0] == mask_of(brute.shares(state, powers) > 0.1)


@pytest.mark.parametrize("city", CITIES)
def test_power_control_beats_the_best_fixed_power(city):
    setup = beamshare.load_setup(CITIES[city])
    fixed = [setup.with_settings(ratio_db=r).policy.ideal_throughput() for r in range(-25, 6, 5)]
    controlled = setup.with_settings(ratio_db=5, power_control=True).policy.ideal_throughput()
    assert controlled >= POWER_CONTROL_GAIN * max(fixed)


@pytest.mark.parametrize("options", [{"sbs_beams": 24}, {"sbs_beams": 8, "power_control": True}])
def test_the_heuristic_takes_over_and_keeps_the_constraint(options):
    profile, settings = build(1, **options)
    brute, policy = Enumeration(profile, settings), Policy(profile, settings)
    assert not policy.exact
    assert policy.powers_mw[1:].any()
    assert all(brute.admissible(state, powers) for state, powers in enumerate(policy.powers_mw))


@pytest.mark.parametrize("risk", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_the_risk_bound_picks_the_best_mask_within_the_risk(seed, risk):
    profile, settings = build(seed, sbs_beams=5)
    brute = Enumeration(profile, settings)
    harms = np.array(
        [[not brute.admissible(s, brute.powers(m)) for s in range(8)] for m in range(32)]
    )
    posteriors = np.random.default_rng(seed).dirichlet(np.full(8, 0.3), 40).astype(np.float32)
    chosen = _native.BeamChooser(Policy(profile, settings).kernel, risk).choose(posteriors)
    for posterior, mask in zip(posteriors, mask_of(chosen), strict=True):
        top = int(posterior.argmax())
        allowed = (harms @ posterior <= risk) & ~harms[:, top]
        assert mask == brute.best_mask(top, allowed.__getitem__)


@pytest.mark.parametrize("risk", [0, 0.4])
def test_states_that_tie_must_all_be_safe_whatever_the_risk(risk):
    setup = beamshare.load_setup(CITIES["etoile"], ratio_db=-20)
    brute, policy = Enumeration(setup.profile, setup.settings), setup.policy
    (powers,) = _native.BeamChooser(policy.kernel, risk).choose(np.full((1, 16), 1 / 16))
    assert all(brute.admissible(state, powers) for state in range(16))
    assert not all(brute.admissible(state, policy.powers_mw[15]) for state in range(16))


@pytest.mark.parametrize("first", [0, np.nan, np.inf, -1])
def test_a_broken_posterior_closes_every_beam(first):
    chooser = _native.BeamChooser(Policy(*build(0)).kernel, 0.01)
    assert chooser.choose([[1, 0, 0, 0, 0, 0, 0, 0]]).all()
    assert not chooser.choose([[first, 0, 0, 0, 0, 0, 0, 0]]).any()


def test_states_too_many_to_examine_count_against_the_risk():
    """Only beam 8 has users. Its states are the least probable, but hold 2% together."""
    profile, settings = build(0, pbs_beams=9, ratio_db=30)
    profile = replace(profile, primary_gain=profile.primary_gain * (np.arange(9) == 8))
    chooser = _native.BeamChooser(Policy(profile, settings).kernel, 0.01)
    doubts = [
        np.r_[0.5, np.full(255, (0.5 - p) / 255), np.full(256, p / 256)] for p in (0.02, 0.002)
    ]
    doubtful, sure = chooser.choose(doubts)
    brute = Enumeration(profile, settings)
    assert brute.admissible(256, doubtful)
    assert not brute.admissible(256, sure)
