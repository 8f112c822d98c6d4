# SPDX-License-Identifier: GPL-3.0-or-later
"""Places that nobody visited, judged in plain NumPy on the gains that the learner never saw."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.files.survey import save_simulated_survey
from gnuradio.beamshare.learning._prediction import predict
from gnuradio.beamshare.model.survey import Area
from scipy.spatial import cKDTree
from support.maps import POWDER, held_back_bounds, unsafe_and_share
from support.surveys import command, small_survey

HELD_AT_LEAST = 0.97  # of the points, by 99% bounds


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world("munich")


@pytest.fixture(scope="module")
def survey(world):
    return small_survey(world, slots=500, reports=150)


def only(reports, keep):
    """The reports from the area's places that `keep` flags."""
    return reports[keep[cKDTree(reports.area.positions_m).query(reports.positions_m)[1]]]


def test_an_area_that_was_all_visited_changes_nothing_but_the_warning(survey):
    sensing, reports = survey
    listed, unlisted = (
        beamshare.learn(sensing, r).profile for r in (reports, replace(reports, area=None))
    )
    assert listed.notes == () and "only the 700 visited regions are protected" in unlisted.notes[0]
    for name in ("positions_m", "user_weights", "primary_gain", "secondary_gain"):
        np.testing.assert_array_equal(getattr(listed, name), getattr(unlisted, name))


def test_a_quarter_of_the_places_protects_them_all(world, survey):
    sensing, reports = survey
    listed, unlisted = [], []
    for seed in range(5):
        part = only(reports, np.random.default_rng(seed).permutation(700) < 175)
        for scores, given in ((listed, part), (unlisted, replace(part, area=None))):
            scores.append(unsafe_and_share(beamshare.learn(sensing, given).profile, world.profile))
    assert np.mean(unlisted, axis=0)[0] > 0.05
    assert np.mean(listed, axis=0)[0] <= 0.01 and np.median(listed, axis=0)[1] >= 0.5


@pytest.mark.parametrize("side", [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])
def test_an_unseen_half_is_named_and_not_harmed(world, survey, side):
    sensing, reports = survey
    along = reports.area.positions_m @ side
    profile = beamshare.learn(sensing, only(reports, along < np.median(along))).profile
    assert "far from any report" in profile.notes[0]
    assert unsafe_and_share(profile, world.profile)[0] == 0


def test_the_area_decides_what_is_protected_and_how_much(survey):
    sensing, reports = survey
    area = Area(reports.area.positions_m[:50] + np.array([3, 0, 0]), np.arange(50.0))
    profile = beamshare.learn(sensing, replace(reports, area=area)).profile
    np.testing.assert_array_equal(profile.positions_m, area.positions_m)
    np.testing.assert_array_equal(profile.user_weights, area.weights)


def test_the_uncertainty_grows_with_distance_and_has_heavy_tails():
    rng = np.random.default_rng(0)
    known = np.arange(400.0)[:, None] * [1, 0, 0]
    gains = 10 ** (np.cumsum(rng.normal(0, 1, 400))[None, :, None] / 10)  # 1 dB per root metre
    places = np.array([[200.0, away, 0] for away in (4, 16, 64)])
    drawn_db = 10 * np.log10(predict(known, [gains], places, 4000, rng)[0][1:, :, 0])
    errors_db = drawn_db - drawn_db.mean(axis=0)
    assert errors_db.std(axis=0) == pytest.approx([2, 4, 8], rel=0.5)
    assert np.mean(np.abs(errors_db) > 4 * errors_db.std(axis=0)) > 5 * 6.3e-5  # the normal's


@pytest.mark.skipif(not POWDER.exists(), reason="the sample files are absent")
def test_the_bounds_hold_on_measured_levels_in_blocks_that_were_held_back():
    true, low, high = held_back_bounds(200, (0.01, 0.99), receivers=(0, 3))
    assert len(true) > 5000
    assert min(np.mean(true >= low), np.mean(true <= high)) >= HELD_AT_LEAST
    assert np.median(high - low) < np.ptp(true) / 2


@pytest.mark.parametrize("area", [True, False])
def test_a_drive_gains_with_its_reports_and_stays_safe(world, area):
    shares = []
    for count in (500, 20_000):
        sensing, reports = small_survey(world, slots=500, reports=None, drive=count)
        assert len(np.unique(reports.positions_m, axis=0)) == count
        profile = beamshare.learn(sensing, reports if area else replace(reports, area=None)).profile
        unsafe, share = unsafe_and_share(profile, world.profile)
        assert unsafe == 0
        shares.append(share)
    assert shares[0] < shares[1] > 0.5


def test_the_map_sends_users_to_the_unseen_side(survey, tmp_path):
    sensing, reports = survey
    save_simulated_survey(tmp_path, sensing, only(reports, reports.area.positions_m[:, 0] < 40))
    picture = tmp_path / "map.png"
    result = command("learn", tmp_path, "--out", tmp_path / "profile", "--plot", picture)
    assert result["predicted"] == np.sum(reports.area.positions_m[:, 0] >= 40)
    assert len(result["visit_next"]) == 5 and all(s["x_m"] > 60 for s in result["visit_next"])
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("unvisited, farthest_m", [("scattered", (6, 40)), ("side", (80, 200))])
def test_a_simulated_survey_can_leave_places_out(world, unvisited, farthest_m):
    _, reports = small_survey(world, slots=10, reports=2, visited=0.5, unvisited=unvisited)
    assert len(np.unique(reports.positions_m, axis=0)) == 350 and len(reports) == 700
    distances_m = cKDTree(reports.positions_m).query(reports.area.positions_m)[0]
    assert farthest_m[0] <= distances_m.max() <= farthest_m[1] and len(distances_m) == 700
