# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot boundary, in recordings that are made here without the module's own channel."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files.config import read_config
from support.recordings import write_recording
from support.surveys import command

RATE = 1e6
ERROR_SAMPLES = 2


def air(boundary, length=2000, slots=80, antennas=2, snr=10.0, duty=1.0):
    """Two beams that switch at `boundary` and every `length` samples from there."""
    rng = np.random.default_rng(0)
    count = int(slots * length)
    slot, phase = np.divmod((np.arange(count) - boundary) / length + 1, 1)
    on = rng.integers(2, size=(2, slots + 2))[:, slot.astype(int)] * (phase < duty)
    noise = rng.normal(0, np.sqrt(0.5), (2 + antennas, count, 2)).view(complex)[..., 0]
    steering = np.exp(1j * np.outer(np.arange(antennas), [0.4, 2.5]))
    return np.sqrt(snr) * steering @ (on * noise[:2]) + noise[2:]


def found(samples, slot_ms=2.0, chunk=10_000):
    chunks = np.array_split(samples, range(chunk, samples.shape[1], chunk), axis=1)
    return beamshare.find_epoch([(Fraction(0), chunks)], RATE, slot_ms, samples.shape[1])


@pytest.mark.parametrize(
    "boundary, options",
    [
        (0, {}),
        (1999, {}),
        (700, {"antennas": 1}),
        (700, {"snr": 0.5, "slots": 200}),
        (700, {"snr": 1e5}),
        (700, {"length": 1920.5}),
    ],
)
def test_the_boundary_is_found_to_the_sample(boundary, options):
    epoch = found(air(boundary, **options), options.get("length", 2000) / 1e3)
    assert abs((epoch.offset_samples - boundary + 1000) % 2000 - 1000) <= ERROR_SAMPLES


@pytest.mark.parametrize("duty", [0.98, 0.9, 0.6])
def test_the_end_of_a_burst_is_not_taken_for_the_boundary(duty):
    assert abs(found(air(700, duty=duty)).offset_samples - 700) <= ERROR_SAMPLES


def test_chunks_do_not_matter():
    samples = air(123, slots=20)
    assert found(samples, chunk=97) == found(samples, chunk=10**6)


def test_drift_is_measured():
    assert found(air(700, length=2000.5)).drift_samples == pytest.approx(20, abs=8)


@pytest.mark.parametrize(
    "samples, slot_ms, cause",
    [
        (air(700, snr=0), 2, "no boundary"),
        (0 * air(700), 2, "no boundary"),
        (air(700), 2.137, "no boundary"),
        (air(700, slots=5), 2, "holds 5 slots"),
        (air(700), 0.01, "a slot must be"),
    ],
    ids=["noise", "zeros", "wrong length", "short", "tiny slot"],
)
def test_no_answer_is_better_than_a_guess(samples, slot_ms, cause):
    with pytest.raises(beamshare.InputError, match=cause):
        found(samples, slot_ms)


def test_the_command_follows_gaps_and_gives_settings_to_paste(tmp_path, capsys):
    samples = np.delete(air(700, slots=40), slice(9_000, 9_850), axis=1)
    captures = [
        {"sample_start": 0, "datetime": "2024-01-01T00:00:00.25Z"},
        {"sample_start": 9_000, "datetime": "2024-01-01T00:00:00.25985Z"},
    ]
    meta = write_recording(tmp_path / "air", samples, captures=captures)
    assert command("epoch", meta, "--slot-ms", 2)["epoch_s"] == "0.0007"
    assert main(["epoch", str(meta), "--slot-ms", "2", "--recorded-time"]) == 0
    (tmp_path / "slot.yaml").write_text(capsys.readouterr().out)
    assert read_config(tmp_path / "slot.yaml") == {"slot_ms": 2, "epoch_s": "1704067200.2507"}
