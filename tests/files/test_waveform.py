# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.errors import BeamshareWarning, InputError
from gnuradio.beamshare.files.waveform import load_waveform
from support.recordings import write_recording

TIME_S = np.arange(192_000) / 1.92e6
TONES = [5 + np.exp(2j * np.pi * 1e5 * TIME_S) + np.exp(2j * np.pi * -7e5 * TIME_S)]


@pytest.mark.parametrize(("offset_hz", "tone_hz"), [(0, 1e5), (-6e5, -1e5)])
def test_only_the_chosen_band_remains_at_the_new_rate(tmp_path, offset_hz, tone_hz):
    waveform = load_waveform(write_recording(tmp_path / "r", TONES, 1.92e6), 5e5, offset_hz)
    assert len(waveform) == 50_000
    tone = np.exp(2j * np.pi * tone_hz * np.arange(50_000) / 5e5)
    assert abs(np.vdot(tone, waveform)) / 50_000 > 0.999


def test_a_narrow_recording_draws_a_warning_and_a_bounded_waveform(tmp_path):
    with pytest.warns(BeamshareWarning, match="fills only 2%"):
        waveform = load_waveform(write_recording(tmp_path / "r", TONES, 2e4), 1e6)
    assert len(waveform) == pytest.approx(2**22, abs=50)


@pytest.mark.parametrize(
    ("samples", "offset_hz", "cause"),
    [
        (TONES, 5e5, "within 460000 Hz"),
        (np.ones((1, 5000)), 0, "not constant"),
        (np.full((1, 5000), np.nan), 0, "finite"),
        (np.array(TONES)[:, :100], 0, "fewer than"),
    ],
)
def test_an_unusable_waveform_is_refused(tmp_path, samples, offset_hz, cause):
    with pytest.raises(InputError, match=cause):
        load_waveform(write_recording(tmp_path / "r", samples, 1.92e6), 1e6, offset_hz)


def test_the_simulated_primary_sends_the_waveform(tmp_path, capsys):
    """A primary that sends only outside the sensed subcarriers cannot be detected."""

    def state_error(waveform):
        meta = write_recording(tmp_path / "r", [waveform])
        flags = "--slots 50 --detector gaussian --risk off --guard-subcarriers 2 --script 15 --json"
        assert main(["simulate", "munich", "--waveform", str(meta), *flags.split()]) == 0
        return json.loads(capsys.readouterr().out)["state_error"]

    assert state_error(np.exp(2j * np.pi * np.random.default_rng(0).random(100_000))) < 0.1
    assert state_error(np.exp(2j * np.pi * 7 / 16 * np.arange(16_000))) == 1


def test_every_command_takes_raw_samples(tmp_path, capsys):
    rng = np.random.default_rng(0)
    loud = np.repeat(rng.integers(0, 2, 60), 1000)
    noise = rng.normal(0, 100, (60_000, 2)) * np.roll(1 + 9 * loud, 300)[:, None]
    noise.astype("<i2").tofile(path := tmp_path / "usrp_samples.dat")
    flags = ["--sample-type", "sc16", "--sample-rate-hz", "1MS/s", "--json"]
    assert main(["epoch", str(path), "--slot-ms", "1ms", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["offset_samples"] == pytest.approx(300, abs=2)
    flags[1] = "fc32"
    assert main(["simulate", "munich", "--slots", "2", "--waveform", str(path), *flags]) == 2
    assert "try --sample-type ci16_le" in capsys.readouterr().err
