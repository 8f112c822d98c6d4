# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles from simulated surveys, against the sites that the learner never saw."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.learning.gains import Gains, Heard
from scipy.optimize import minimize
from support.surveys import gain_errors_db, in_the_loop, signature_errors, signatures, small_survey

SIGNATURE_ERROR = 0.03
NOISE_ERROR_DB = 0.03
SILENT = "never allows a transmission"


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world("munich")


@pytest.fixture(scope="module")
def survey(world):
    return small_survey(world)


def with_station_paths(world, count):
    """Keeps only the strongest paths from the primary to the secondary."""
    paths = world.site.paths
    between = np.flatnonzero(paths["rx"] == world.site.secondary)
    site = replace(
        world.site, paths=np.delete(paths, between[np.argsort(-paths["gain_db"][between])][count:])
    )
    return beamshare.World(site, beamshare.Setup.from_site(site))


def claiming(sensing, beams):
    return replace(sensing, settings=replace(sensing.settings, pbs_beams=beams))


def assert_silent(world, profile, cause):
    assert any(cause in note and SILENT in note for note in profile.notes), profile.notes
    for settings in ({}, {"detector": "euclidean", "ratio_db": -100}):
        metrics = in_the_loop(world, profile, **settings | {"pbs_beams": world.pbs_beams})
        assert metrics["beams_per_slot"] == 0


@pytest.mark.parametrize("site", ["munich", "etoile"])
def test_the_default_survey_gives_a_safe_and_useful_profile(site):
    world = beamshare.load_world(site)
    profile = beamshare.learn(*beamshare.simulate_survey(world)).profile
    metrics = in_the_loop(world, profile)
    assert profile.notes == ()
    assert metrics["unsafe"] <= 0.01 and metrics["state_error"] <= 0.01
    assert metrics["throughput"] >= 0.85 * in_the_loop(world)["throughput"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise_dbm": -101.37},
        {"activity": 0.21},  # where an on-off source has no excess kurtosis
        {"pbs_beams": 6, "sbs_beams": 3},
        {"inputs": "beams"},
        {"subcarriers": 40, "drop_dc": True},
        {"sbs_steering_deg": (40, 80, 100, 150)},
    ],
    ids=str,
)
def test_signatures_and_noise_need_no_labels(options):
    world = beamshare.load_world("munich", **options)
    sensing, _ = small_survey(world, slots=1500, reports=1)
    profile = beamshare.learn(sensing, None).profile
    exact = signatures(replace(world.profile, spread=0 * world.profile.spread))
    assert signature_errors(signatures(profile), exact).max() < SIGNATURE_ERROR
    assert profile.noise_dbm == pytest.approx(world.settings.noise_dbm, abs=NOISE_ERROR_DB)


def test_what_leaks_between_subcarriers_is_learned_too():
    world = beamshare.load_world("munich", channel="delay-line", bandwidth_hz=5e6)
    profile = beamshare.learn(small_survey(world, reports=1)[0], None).profile
    assert signature_errors(signatures(profile), signatures(world.profile)).max() < SIGNATURE_ERROR
    beyond_rank_one = np.linalg.eigvalsh(signatures(world.profile))[..., :-1]
    assert np.linalg.norm(profile.spread) == pytest.approx(np.linalg.norm(beyond_rank_one), rel=0.1)


def test_gains_are_unbiased_and_their_draws_as_wide_as_their_errors(world, survey):
    profile = beamshare.learn(*survey).profile
    errors = gain_errors_db(profile, world)
    best = profile.primary_gain.max(axis=2)
    covered = best[0] > 2 * 10**-11.2
    drawn = 10 * np.log10(best[1:, covered] / best[0, covered])
    assert abs(errors.mean()) < 0.05 and errors.std() < 0.5
    assert drawn.std() == pytest.approx(errors.std(), rel=0.2)


def test_the_fit_is_the_non_negative_maximum_of_the_likelihood():
    rng = np.random.default_rng(0)
    states = rng.choice([1, 3, 4, 6, 7], 300)  # three of the combinations never occur
    on = (states[:, None] >> np.arange(3)) & 1
    power = (1 + on @ [300, 0, 8]) * rng.gamma(4, 1 / 4, 300)
    heard = Heard(np.arange(300), np.zeros(300, int), power, (300, 1))

    def cost(levels):
        return np.sum(power / (1 + on @ levels) + np.log(1 + on @ levels))

    best = minimize(cost, [100, 1, 1], bounds=[(0, None)] * 3, tol=1e-14).x
    np.testing.assert_allclose(Gains.fit(heard, np.eye(8)[states]).levels[0], best, 1e-3, 1e-3)


@pytest.mark.parametrize("reports", [2, 10, 40])
def test_few_reports_cost_throughput_and_not_safety(world, reports):
    profile = beamshare.learn(*small_survey(world, reports=reports)).profile
    assert any("too few reports" in note for note in profile.notes) == (reports < 40)
    assert in_the_loop(world, profile)["unsafe"] == 0


def test_regions_pool_their_reports(world):
    sensing, reports = small_survey(world, reports=20, position_error_m=1)
    options = beamshare.Learning(region_m=24)
    profile = beamshare.learn(sensing, replace(reports, area=None), options).profile
    cells = np.unique(np.round(reports.positions_m / 24), axis=0)
    assert profile.locations == len(cells) < world.profile.locations / 4


def test_the_margin_raises_the_drawn_uplink_gains_and_nothing_else(survey):
    plain, raised = (
        beamshare.learn(*survey, beamshare.Learning(margin_db=db)).profile for db in (0, 10)
    )
    np.testing.assert_allclose(raised.secondary_gain[1:], 10 * plain.secondary_gain[1:])
    np.testing.assert_array_equal(raised.secondary_gain[0], plain.secondary_gain[0])
    np.testing.assert_array_equal(raised.primary_gain, plain.primary_gain)


def test_noisier_users_are_served_at_their_own_sinr(world, survey):
    sensing, reports = survey
    louder = replace(reports, power_mw=10 * reports.power_mw, uplink_gain=10 * reports.uplink_gain)
    assert_silent(world, beamshare.learn(sensing, louder).profile, "user_noise_dbm")
    told = beamshare.learn(sensing, louder, beamshare.Learning(user_noise_dbm=-97)).profile
    plain = beamshare.learn(sensing, reports, beamshare.Learning(user_noise_dbm=-107)).profile
    np.testing.assert_allclose(told.secondary_gain, plain.secondary_gain, rtol=1e-6)
    np.testing.assert_allclose(told.primary_gain, plain.primary_gain, rtol=1e-4, atol=1e-16)


def test_an_uplink_gain_that_is_missing_counts_as_the_highest(survey):
    sensing, reports = survey
    gain = reports.uplink_gain.copy()
    gain[reports.positions_m[:, 0] > 50, 2] = np.nan
    profile = beamshare.learn(sensing, replace(reports, uplink_gain=gain)).profile
    unmeasured = profile.secondary_gain[0, profile.positions_m[:, 0] > 50, 2]
    np.testing.assert_allclose(unmeasured, np.nanmax(gain), rtol=0.01)


def test_too_few_beams_are_named_and_silence_the_secondary(world, survey):
    profile = beamshare.learn(claiming(survey[0], 3), survey[1]).profile
    assert_silent(world, profile, "pbs_beams 3 may be too low")


def test_too_many_beams_are_named_and_do_no_harm(world, survey):
    profile = beamshare.learn(claiming(survey[0], 5), survey[1]).profile
    metrics = in_the_loop(world, profile, pbs_beams=4)
    assert "only 4 of 5" in profile.notes[0]
    assert metrics["unsafe"] == 0 and metrics["throughput"] > 0.08


def test_a_wrong_clock_silences_the_secondary(world, survey):
    sensing, reports = survey
    late = replace(reports, times_s=reports.times_s + 0.03)
    profile = beamshare.learn(sensing, late).profile
    assert "fall into no sensed slot" in profile.notes[0]
    assert_silent(world, profile, "clock")


def test_a_beam_that_never_switches_off_silences_the_secondary():
    world = beamshare.load_world("munich", script=tuple(range(1, 16, 2)))
    profile = beamshare.learn(*small_survey(world)).profile
    assert any("never stops transmitting" in note for note in profile.notes)
    assert_silent(world, profile, "only 3 of 4")


@pytest.mark.parametrize("paths", [0, 1], ids=["hidden", "one ray"])
def test_beams_that_sensing_cannot_label_are_named_and_stay_safe(world, paths):
    world = with_station_paths(world, paths)
    profile = beamshare.learn(*small_survey(world, reports=150)).profile
    assert "labelled from the reports" in profile.notes[0]
    assert np.median(np.abs(gain_errors_db(profile, world))) < 0.3
    assert in_the_loop(world, profile)["unsafe"] <= 0.01


@pytest.mark.parametrize("slots, reports", [(1000, 1), (30_000, 30)], ids=["few", "one a slot"])
def test_a_hidden_primary_that_reports_cannot_label_silences_the_secondary(world, slots, reports):
    world = with_station_paths(world, 0)
    profile = beamshare.learn(*small_survey(world, slots, reports)).profile
    assert_silent(world, profile, "only 0 of 4")


def test_without_reports_only_idle_slots_are_used(world, survey):
    profile = beamshare.learn(survey[0], None).profile
    assert "no reports" in profile.notes[0]
    assert beamshare.Setup.from_profile(profile).policy.masks.tolist() == [15] + [0] * 15


def test_damaged_slots_are_left_out(world, survey):
    sensing, reports = survey
    covariance = sensing.covariance.copy()
    covariance[::7, 3], covariance[1::50] = np.nan, 0
    learned = beamshare.learn(replace(sensing, covariance=covariance), reports)
    assert len(learned.on) == sum(slot % 7 > 0 and slot % 50 != 1 for slot in range(1000))
    assert gain_errors_db(learned.profile, world).std() < 0.6


def test_refusals(survey):
    sensing, reports = survey
    short = replace(sensing, times_s=sensing.times_s[:9], covariance=sensing.covariance[:9])
    for arguments, cause in [
        ((claiming(sensing, 11), reports), "at most 10"),
        ((short, reports), "9 usable slots are too few"),
        ((replace(sensing, covariance=0 * sensing.covariance), reports), "antenna dead"),
        ((replace(sensing, times_s=sensing.times_s % 5), reports), "steps back"),
        ((sensing, replace(reports, times_s=reports.times_s + 99)), "time_s 0.000 to 10.000"),
    ]:
        with pytest.raises(beamshare.InputError, match=cause):
            beamshare.learn(*arguments)
