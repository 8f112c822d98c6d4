# SPDX-License-Identifier: GPL-3.0-or-later
"""The Survey Recorder, and examples/survey.grc on the virtual USRP."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from support.surveys import TIMEOUT_S, signature_errors, signatures

EXAMPLE = Path(__file__).parents[2] / "examples" / "survey.grc"
RECORD_BYTES = 8 + 8 * 16 * 4 * 4


def record(folder, samples, **options):
    """Slots of 1000 samples, of which 800 are sensed on 4 subcarriers."""
    slot = {"samples": 10, "slot_ms": 1, "guard_ms": 0.1, "tail_ms": 0.1, "epoch_s": "0.0003"}
    setup = beamshare.load_setup(sbs_beams=2, subcarriers=4, drop_dc=True, **slot)
    flowgraph, recorder = gr.top_block(), beamshare.survey_recorder(setup, folder, **options)
    for port, row in enumerate(samples):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (recorder, port))
    beamshare.run(flowgraph, TIMEOUT_S)
    return recorder.counts()


@pytest.fixture
def samples():
    return np.random.default_rng(0).normal(size=(2, 10_300, 2)).view(complex)[..., 0]


def test_it_records_each_good_slot_with_its_time(tmp_path, samples):
    samples[1, 2_100] = np.nan
    assert record(tmp_path, samples) == {"recorded": 9, "void": 1}
    sensing, reports = beamshare.load_survey(tmp_path)
    slots = [0, 1, 3, 4, 5, 6, 7, 8, 9]
    windows = samples[:, :10_000].reshape(2, 10, 250, 4)[:, slots, :200]
    spectra = np.fft.fftshift(np.fft.fft(windows, norm="ortho"), axes=-1)
    expected = np.einsum("mtnj,ltnj->tjml", spectra, spectra.conj()) / 200
    assert reports is None and sensing.samples == 200
    np.testing.assert_allclose(sensing.times_s, 0.0003 + 0.001 * np.array(slots))
    np.testing.assert_allclose(sensing.covariance, expected, atol=1e-4)


def test_it_replaces_a_recording_only_when_told(tmp_path, samples):
    record(tmp_path, samples[:, :100])  # holds no slot, so nothing is lost
    record(tmp_path, samples)
    with pytest.raises(beamshare.InputError, match="overwrite"):
        record(tmp_path, samples)
    assert record(tmp_path, samples, slots=3, overwrite=True)["recorded"] == 3
    assert len(beamshare.load_survey(tmp_path)[0].times_s) == 3


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    compiler = [sys.executable, "-m", "gnuradio.beamshare", "grc", EXAMPLE, "--compile", folder]
    subprocess.run(compiler, check=True, timeout=TIMEOUT_S)
    address = "type=virtual,buffer_s=5,phases=ideal"
    return [sys.executable, folder / "survey.py", "--address", address, "--slot-ms", "10"]


def test_the_example_records_what_signatures_are_learned_from(example, tmp_path):
    run = [*example, "--out", tmp_path, "--slots", "300"]
    done = subprocess.run(run, capture_output=True, text=True, check=True, timeout=TIMEOUT_S)
    assert json.loads(done.stdout.splitlines()[-1])["recorded"] == 300
    profile = beamshare.learn(*beamshare.load_survey(tmp_path)).profile
    exact = beamshare.load_setup().profile
    assert signature_errors(signatures(profile), signatures(exact)).max() < 0.05
    assert profile.noise_dbm == pytest.approx(exact.noise_dbm, abs=0.3)


@pytest.mark.filterwarnings("ignore:.*ends within a slot")
def test_a_killed_run_keeps_its_slots(example, tmp_path):
    path, deadline = tmp_path / "sensing.bin", time.monotonic() + TIMEOUT_S
    with subprocess.Popen([*example, "--out", tmp_path, "--slots", "0"]) as process:
        try:
            while not path.exists() or path.stat().st_size < 21 * RECORD_BYTES:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            process.kill()
    sensing, _ = beamshare.load_survey(tmp_path)
    assert len(sensing.times_s) >= 20 and np.isfinite(sensing.covariance).all()
