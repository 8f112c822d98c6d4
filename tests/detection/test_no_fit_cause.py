# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault is made here in NumPy, and the detector must name it."""

import json
import re
import time
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.blocks import _no_fit
from gnuradio.beamshare.cli.main import main
from support.adapting import detected, drawn
from support.detection import complex_normal
from support.recordings import write_recording
from support.streams import noise

SLOTS = 48
LEVEL_TOLERANCE_DB = 2


@pytest.fixture(scope="module", params=["munich", "etoile"])
def setup(request):
    return beamshare.load_setup(request.param)


def air(setup, channel=None, always=None, slots=SLOTS):
    """`always` [subcarrier, antenna] is one more beam, which is never off."""
    rng = np.random.default_rng(0)
    channel = setup.profile.channel if channel is None else channel
    states = rng.integers(16, size=slots)
    if always is not None:
        channel, states = np.concatenate([channel, always[:, None]], axis=1), states + 16
    return drawn(channel, states, setup, rng)


def cause(setup, covariance):
    states, _, detector = detected(setup, covariance)
    assert np.mean(states < 0) > 0.1
    return detector.no_fit_cause()


def decibels(text):
    number, side = re.search(r"(\d+) dB (\w+)", text).groups()
    return int(number) * (1 if side == "above" else -1)


def test_slots_that_fit_have_no_cause(setup):
    assert detected(setup, air(setup))[2].no_fit_cause() == ""


@pytest.mark.parametrize("detector", ["robust", "covariance", "gaussian"])
@pytest.mark.parametrize("off_db", [-48, 15, 60])
def test_a_wrong_scale(setup, detector, off_db):
    text = cause(setup.with_settings(detector=detector), air(setup) * 10 ** (off_db / 10))
    assert "primary and of the noise" in text and "rx_full_scale_dbm" in text
    assert decibels(text) == pytest.approx(off_db, abs=LEVEL_TOLERANCE_DB)


@pytest.mark.parametrize(
    "detector, off_db", [("robust", -15), ("robust", 20), ("covariance", -4), ("gaussian", 3)]
)
def test_a_primary_at_another_level(setup, detector, off_db):
    heard = air(setup, setup.profile.channel * 10 ** (off_db / 20))
    text = cause(setup.with_settings(detector=detector), heard)
    assert text.startswith("the primary's level") and "noise" not in text
    assert decibels(text) == pytest.approx(off_db, abs=LEVEL_TOLERANCE_DB)


def test_more_noise(setup):
    text = cause(setup, 16 * air(setup, setup.profile.channel / 4))
    assert text.startswith("the noise is 12 dB above")


def test_a_dead_antenna_and_one_without_its_cable(setup):
    alive = np.array([1, 1, 0, 1])
    assert "antenna 2 is dead" in cause(setup, air(setup) * np.outer(alive, alive))
    assert re.match(r"antenna 2 is \d+ dB", cause(setup, air(setup, setup.profile.channel * alive)))
    assert "all samples are zero" in cause(setup, 0 * air(setup))


@pytest.mark.parametrize("subcarrier, words", [(8, "DC offset"), (11, "+187.5 kHz")])
def test_a_tone(setup, subcarrier, words):
    tone = np.outer(np.arange(16) == subcarrier, 100 * np.exp(1j * np.array([0, 2, 1, 5])))
    assert words in cause(setup, air(setup, always=tone))


@pytest.mark.parametrize("above_db", [15, 30])
def test_a_stranger(setup, above_db):
    stranger = np.tile(10 ** (above_db / 20) * np.exp(0.5j * np.pi * np.arange(4)), (16, 1))
    text = cause(setup, air(setup, always=stranger))
    assert "another transmitter" in text
    assert decibels(text) == pytest.approx(above_db, abs=LEVEL_TOLERANCE_DB)


def test_a_filter_that_cuts_the_edges_of_the_band(setup):
    passed = np.where(abs(np.arange(16) - 7.5) > 4, 1e-3, 1)[:, None, None]
    assert "guard_subcarriers" in cause(setup, air(setup) * passed)


def test_swapped_cables(setup):
    assert "reverse order" in cause(setup, air(setup, setup.profile.channel[..., ::-1]))


def test_real_samples(setup):
    heard = air(setup)
    assert "real samples" in cause(setup, heard + np.roll(heard[:, ::-1], 1, axis=1).conj())


def test_another_channel_is_not_taken_for_a_fault(setup):
    other = 10 * complex_normal(np.random.default_rng(1), 4, 4) * np.ones((16, 1, 1))
    assert "turn adapt on" in cause(setup, air(setup, other))


def test_under_adapt_the_learned_signatures_are_the_measure(setup):
    turned = setup.profile.channel * np.exp(0.7j * np.arange(4))
    heard = air(setup, turned, slots=128)
    heard[-8:, 8] += 1e4
    _, _, detector = detected(setup.with_settings(adapt=True), heard)
    assert "DC offset" in detector.no_fit_cause()


def test_one_line_is_logged(monkeypatch):
    lines, setup = [], beamshare.load_setup()
    monkeypatch.setattr(_no_fit, "_WATCH_S", 0.01)
    monkeypatch.setattr(_no_fit, "gr", SimpleNamespace(logger=lambda _: log))
    log = SimpleNamespace(warn=lines.append)
    detector, deadline = detected(setup, 0 * air(setup))[2], time.monotonic() + 60
    while not (ours := [x for x in lines if "zero" in x]) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert ours == [f"slots fit no state: {detector.no_fit_cause()}"]


def test_the_commands_give_the_cause(tmp_path, capsys):
    assert main(["simulate", "munich", "--slots", "30", "--gain-error-db", "-15"]) == 0
    assert "no_fit: the primary's level is 15 dB below" in capsys.readouterr().out
    meta = write_recording(tmp_path / "air", noise(0, 4, 50_000) * 10 ** (-87 / 20))
    assert main(["replay", str(meta), "--profile", "munich", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["no_fit_cause"].startswith(
        "the noise is 20 dB above"
    )
