# SPDX-License-Identifier: GPL-3.0-or-later
"""The mathematics and the file of a calibration; no device is opened here."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamshare import BeamshareWarning, InputError, load_calibration, save_calibration
from gnuradio.beamshare.model.calibration import Calibration, Paths
from gnuradio.beamshare.radio.calibration.estimate import probe, probe_paths, reference_paths

VERSION_1 = Path(__file__).parent / "data" / "version1.calibration.json"
GAIN = np.array([1, 0.8j, -1.2, 0.7 - 0.6j])
DELAY = np.array([0, 0.37, -1.5, 2.81])


def delayed(signal, samples):
    frequency = np.fft.fftfreq(signal.shape[-1])
    return np.fft.ifft(np.fft.fft(signal) * np.exp(-2j * np.pi * frequency * samples))


def noise(shape, seed):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def test_an_unknown_reference_gives_gains_and_delays():
    received = GAIN[:, None] * delayed(noise((65536,), 0), DELAY[:, None])
    paths = reference_paths(received + 0.03 * noise(received.shape, 1))
    assert paths.gain == pytest.approx(GAIN, abs=0.01)
    assert paths.delay_samples == pytest.approx(DELAY, abs=0.005)


def test_a_tone_gives_gains_alone():
    tone = np.exp(0.6j * np.arange(65536))
    with pytest.warns(BeamshareWarning, match="too narrow"):
        paths = reference_paths(GAIN[:, None] * tone + 0.01 * noise((4, 65536), 1))
    assert paths.gain == pytest.approx(GAIN, abs=0.01)


@pytest.mark.parametrize("level", [0, 1])
def test_a_missing_reference_is_refused(level):
    with pytest.raises(InputError, match="share the reference"):
        reference_paths(level * noise((2, 65536), 0))


def test_the_probe_gives_every_path_despite_the_radio_s_latency():
    gain, delay = noise((3, 3), 0), 140 + np.random.default_rng(1).uniform(-2, 2, (3, 3))
    received = np.sum(gain[..., None] * delayed(probe(3), delay[..., None]), axis=1)
    paths, snr_db = probe_paths(received + 0.01 * noise(received.shape, 2))
    assert paths.gain == pytest.approx(gain, abs=0.002)
    assert paths.delay_samples == pytest.approx(delay, abs=0.005)
    assert snr_db == pytest.approx(20 * np.log10(np.abs(gain) / 0.01) + 33.1, abs=1)


def test_the_correction_equalises_the_occupied_band():
    frequency = np.linspace(-0.4, 0.4, 81)
    taps = Paths(GAIN, DELAY).correction()
    correction = taps @ np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[1]), frequency))
    total = correction * GAIN[:, None] * np.exp(-2j * np.pi * np.outer(DELAY, frequency))
    assert np.abs(total / total[0] - 1).max() < 10 ** (-35 / 20)
    assert Paths(GAIN, np.zeros(4)).correction() == pytest.approx(1 / GAIN[:, None])
    with pytest.raises(InputError, match=r"9\.0 samples apart"):
        Paths(GAIN[:2], np.array([0, 9])).correction()


def test_the_loop_back_tells_receivers_from_transmitters():
    ideal, coupling = Paths(np.ones(4), np.zeros(4)), Paths(noise((4, 4), 0), np.full((4, 4), 30))
    stored = Calibration({}, ideal, 0, ideal, 0, coupling, -20)
    rx, tx = np.exp(1j * np.array([[0, 1, 2, 3], [0, -2, 0.5, 1]]))
    moved = coupling.then(Paths(1j * np.outer(rx, tx), DELAY[:, None] - DELAY + 5))
    result = stored.refreshed(moved)
    assert (result.rx.gain, result.tx.gain) == (pytest.approx(rx), pytest.approx(tx))
    assert result.rx.delay_samples == pytest.approx(DELAY)
    assert result.tx.delay_samples == pytest.approx(-DELAY)
    with pytest.raises(InputError, match="rewiring"):
        stored.refreshed(replace(moved, delay_samples=moved.delay_samples + np.eye(4)))


def test_version_1_is_read_and_written_back(tmp_path):
    calibration = load_calibration(VERSION_1)
    assert calibration.rx.gain == pytest.approx([10 ** (0.5 / 20), 1j * 10 ** (-0.5 / 20)])
    assert calibration.tx.delay_samples.tolist() == [0, 0.25]
    assert (calibration.rx_full_scale_dbm, calibration.tx_full_scale_dbm) == (-40.3, 9.2)
    save_calibration(calibration, tmp_path / "c")
    assert json.loads((tmp_path / "c").read_text()) == json.loads(VERSION_1.read_text())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer than 1"),
        ({"format": "other"}, "is not a calibration"),
        ({"conditions": 3}, "must list the channels"),
        ({"tx": None}, "tx.gain_db must be 2 numbers"),
        ({"rx": {"gain_db": [0, float("nan")]}}, "rx.gain_db must be 2 numbers"),
        ({"loopback": {"gain_db": [0, 0]}}, "loopback.gain_db must be 2 x 2 numbers"),
        ({"probe_dbfs": 6}, "probe_dbfs must be a number from -300 to 0"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "c").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=f"{tmp_path}.*{message}"):
        load_calibration(tmp_path / "c")
