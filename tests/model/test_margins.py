# SPDX-License-Identifier: GPL-3.0-or-later
"""Masks under a map error and a weaker primary, judged in worlds that the policy never drew."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import Policy, _native
from gnuradio.beamshare.model._margins import draw_maps
from gnuradio.beamshare.model.units import mask_of
from gnuradio.beamshare.study.engines import run_task, tasks_of
from gnuradio.beamshare.study.figures import FIGURES
from gnuradio.beamshare.study.report import report_page
from gnuradio.beamshare.study.results import Results
from support.cities import CITIES, random_site
from support.enumeration import Enumeration
from support.maps import Judge, shadowed_worlds
from support.surveys import command

MAX_UNSAFE = 0.01


@pytest.fixture(scope="module")
def munich():
    return beamshare.load_setup(ratio_db=-15)


@pytest.mark.parametrize("site", ["munich", "etoile"])
def test_masks_withstand_the_shadowing_and_keep_half_of_the_throughput(site):
    setup = beamshare.load_setup(CITIES[site], ratio_db=-15, map_error_db=3)
    masks, plain = setup.policy.masks, setup.policy.plain().masks
    worlds = list(shadowed_worlds(setup.profile, -15, 3, 60, seed=1))
    assert np.mean([world.unsafe(plain) for world in worlds]) > 0.05
    assert np.mean([world.unsafe(masks) for world in worlds]) <= MAX_UNSAFE
    shares = [world.throughput(masks) / world.throughput(world.best_masks()) for world in worlds]
    assert np.mean(shares) >= 0.5


@pytest.mark.parametrize("options", [{"power_control": True}, {"access": "mdba"}], ids=str)
def test_so_do_power_control_and_the_baseline(munich, options):
    policy = munich.with_settings(map_error_db=4, ratio_db=-20, **options).policy
    worlds = list(shadowed_worlds(munich.profile, -20, 4, 60, seed=2))
    careful, plain = (
        np.mean([world.shares(p.powers_mw / 10**-1.5) > 0.1 for world in worlds])
        for p in (policy, policy.plain())
    )
    assert careful <= MAX_UNSAFE < plain


def test_the_drawn_shadowing_has_the_given_spread_and_correlation(munich):
    settings = replace(munich.settings, map_error_db=5, map_correlation_m=12)
    maps, profile = draw_maps(munich.profile, settings), munich.profile
    lit = (profile.primary_gain[0, :, 0] > 0) & (profile.secondary_gain[0, :, 0] > 0)
    first = 10 * np.log10(maps.primary_gain[:, lit, 0] / profile.primary_gain[0, lit, 0])
    second = 10 * np.log10(maps.secondary_gain[:, lit, 0] / profile.secondary_gain[0, lit, 0])
    places = profile.positions_m[lit]
    a, b = np.nonzero(np.linalg.norm(places[:, None] - places, axis=2) == 12)
    assert (first.std(), second.std()) == pytest.approx((5, 5), rel=0.05)
    assert np.mean(first[:, a] * first[:, b]) / 25 == pytest.approx(1 / np.e, abs=0.05)
    assert abs(np.mean(first * second)) / 25 < 0.05


def test_the_margin_covers_every_weaker_primary(munich):
    policy = munich.with_settings(ratio_db=-10, primary_margin_db=3).policy
    assert Judge(munich.profile, -10, -3).unsafe(policy.plain().masks) > 0.2
    for weaker_db in (0, 0.9, 1.7, 3):
        assert Judge(munich.profile, -10, -weaker_db).unsafe(policy.masks) == 0
    assert policy.masks[1:].any()


def test_a_sample_stands_for_a_large_map(munich):
    arrays = {
        n: np.repeat(getattr(munich.profile, n), 9, 1) for n in ("primary_gain", "secondary_gain")
    }
    large = replace(
        munich.profile,
        positions_m=np.repeat(munich.profile.positions_m, 9, axis=0),
        user_weights=np.ones(9 * 700),
        **arrays,
    )
    settings = replace(munich.settings, map_error_db=3)
    weights = draw_maps(large, settings).user_weights
    assert len(weights) < 2100 and weights.sum() == pytest.approx(9 * 700, rel=0.01)
    masks = Policy(large, settings).masks
    worlds = shadowed_worlds(munich.profile, -15, 3, 60, seed=3)
    assert np.mean([world.unsafe(masks) for world in worlds]) <= MAX_UNSAFE and masks[1:].any()


@pytest.mark.parametrize("tabulated", [False, True])
@pytest.mark.parametrize("power_control", [False, True])
def test_the_risk_bound_counts_harm_in_any_drawn_map(tabulated, power_control):
    options = {"pbs_beams": 3, "sbs_beams": 4, "ratio_db": -12, "power_levels": 2}
    settings = beamshare.Settings(map_error_db=1, power_control=power_control, **options)
    profile = beamshare.Profile.from_site(random_site(1), settings)
    maps = draw_maps(profile, settings)
    drawn = replace(profile, primary_gain=maps.primary_gain, secondary_gain=maps.secondary_gain)
    brutes = [Enumeration(profile, settings), *(Enumeration(drawn, settings, d) for d in range(64))]
    levels = np.array([0, 1, 10**-0.5])[: 2 + power_control] * brutes[0].power
    choices = np.stack(np.meshgrid(*[levels] * 4), axis=-1).reshape(-1, 4)
    harms = np.array(
        [[not all(b.admissible(s, p) for b in brutes) for s in range(8)] for p in choices]
    )

    def value(state, powers):
        return brutes[0].served(state, powers).sum() if power_control else np.sum(powers > 0)

    kernel = Policy(profile, settings).kernel
    if tabulated:
        kernel.tabulate()
    posteriors = np.random.default_rng(0).dirichlet(np.full(8, 0.2), 60).astype(np.float32)
    chosen = _native.BeamChooser(kernel, 0.1).choose(posteriors)
    assert len(set(mask_of(chosen))) > 2
    for posterior, powers in zip(posteriors, chosen, strict=True):
        top = int(posterior.argmax())
        allowed = choices[(harms @ posterior <= 0.1) & ~harms[:, top]]
        assert np.isclose(allowed, powers).all(axis=1).any()
        assert value(top, powers) == max(value(top, other) for other in allowed)


def test_plan_and_evaluate_show_the_cost(munich):
    flags = ("--ratio-db", -15, "--map-error-db", 3)
    plan = command("plan", "munich", *flags)
    assert plan["policy"] == munich.with_settings(map_error_db=3).policy.masks.tolist()
    exact = Judge(munich.profile, -15)
    assert plan["throughput_with_true_state"] == pytest.approx(exact.throughput(plan["policy"]))
    assert plan["throughput_without_margins"] == pytest.approx(exact.throughput(exact.best_masks()))

    sweep = {"sweep_ratios_db": [-15], "panel_ratios_db": [-15], "sweep_samples": [100]}
    study = beamshare.load_study("munich", ratio_db=-15, map_error_db=3, slots=100, **sweep)
    tasks = tasks_of(study)
    results = Results.from_tasks(study, tasks, dict(enumerate(run_task(study, t) for t in tasks)))
    for key in ("throughput_with_true_state", "throughput_without_margins"):
        assert results.margin_cost[key] == plan[key]
    assert "withstand 3 dB of map error" in report_page(results, dict.fromkeys(FIGURES, b""), "")


@pytest.mark.filterwarnings("error::gnuradio.beamshare.BeamshareWarning")
def test_on_a_radio_a_traced_profile_gets_6_db_unless_told_otherwise(munich):
    with pytest.warns(beamshare.BeamshareWarning, match="6 dB of map error"):
        assert munich.on_radio().settings.map_error_db == 6
    assert munich.with_settings(map_error_db=0).on_radio().settings.map_error_db == 0
    learned = replace(munich, profile=replace(munich.profile, traced=False))
    assert learned.on_radio().settings.map_error_db is None
