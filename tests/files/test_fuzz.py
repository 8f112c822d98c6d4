# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged files must give a result or an InputError of one line. BEAMSHARE_FUZZ=50 tries longer."""

import os
import random
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.beamshare import run
from gnuradio.beamshare.errors import BeamshareWarning, InputError
from gnuradio.beamshare.files.annotations import annotation_target, write_annotations
from gnuradio.beamshare.files.config import read_config
from gnuradio.beamshare.files.profile import load_profile
from gnuradio.beamshare.files.recording import open_recording
from gnuradio.beamshare.files.site import load_site, save_site
from gnuradio.beamshare.files.tracers.assemble import assemble_site
from gnuradio.beamshare.files.tracers.detect import open_trace
from scipy.io import savemat, wavfile
from support.recordings import write_archive, write_collection, write_recording
from support.traces import write_deepmimo3, write_deepmimo4, write_insite

TRIALS = 100 * int(os.environ.get("BEAMSHARE_FUZZ", "1"))
WORDS = [
    *b"nan inf -1 0 0.5 1e308 1e999 99999999999 null true [] {} [[1]] {a:1} *a &a !!x".split(),
    *(b"", b'"', b'""', b'"\\u0000"', b'"\\ud800"', b",", b";", b"\n", b"\0", b"\xff", b"9" * 5000),
]
CONFIG = """version: 1
samples: 100
risk: off
epoch_s: 1.5
script: [1, 2]
sbs_weights: [[1, 1j], [1, -1j]]
"""
CAPTURES = [
    {"sample_start": 2, "datetime": "2024-01-01T12:00:00.5Z", "frequency": 1e9, "header_bytes": 0},
    {"sample_start": 9, "global_index": 20},
]


def damaged(data, rng):
    words = list(re.finditer(rb'"[^"]*"|[\w.+-]+', data))
    start = rng.randrange(len(data))
    end = start + rng.choice([1, 4, 40])
    if rng.random() < 0.5:
        word = rng.choice(words)
        return data[: word.start()] + rng.choice(WORDS) + data[word.end() :]
    return rng.choice(
        [
            data[:start],
            data[:start] + data[end:],
            data[:end] + data[start:],
            data[:start] + rng.randbytes(end - start) + data[end:],
            data[:start] + bytes([rng.randrange(20)]) + data[start + 1 :],
        ]
    )


def read_trace(folder):
    return assemble_site(open_trace(folder), ["1"], "2")


def read_recording(folder):
    recording = open_recording(folder)
    recording.check_hashes()
    copy = annotation_target(recording, folder.with_name("copy.sigmf-meta"))
    write_annotations(recording, copy, [{"core:sample_start": 0}])
    copy.unlink()
    return recording.captures, recording.read(0, 100)


def write_site(folder):
    save_site(read_trace(write_insite(folder.with_name("trace"))), folder)


def write_packed(folder, suffix):
    folder.with_name("loose").mkdir()
    write_collection(folder.with_name("loose") / "c", np.ones((2, 20)))
    write_archive(folder / f"c.sigmf{suffix}", folder.with_name("loose"))


def write_file_meta(folder):
    flowgraph, sink = gr.top_block(), blocks.file_meta_sink(8, f"{folder}/m", max_segment_size=8)
    flowgraph.connect(blocks.vector_source_c([1j] * 20), sink)
    run(flowgraph, 60)


def read_samples(folder):
    return open_recording(folder, 1e3).read(0, 100)


SAMPLES = np.ones((2, 150), np.complex64)
FORMATS = {
    "file meta": (write_file_meta, read_samples),
    "npy": (lambda f: np.save(f / "a", SAMPLES[:, :9]), read_samples),
    "mat": (lambda f: savemat(f / "a.mat", {"x": SAMPLES, "fs": 1.0}), read_samples),
    "wav": (lambda f: wavfile.write(f / "a.wav", 8000, np.ones((9, 2), "<i2")), read_samples),
    "site": (write_site, load_site),
    "config": (lambda f: (f / "c").write_text(CONFIG), lambda f: read_config(f / "c")),
    "profile": (
        lambda f: shutil.copy(Path(__file__).parent / "data" / "version1.profile", f / "p"),
        lambda f: load_profile(f / "p"),
    ),
    "insite": (write_insite, read_trace),
    "insite without phase": (lambda f: write_insite(f, "legacy"), read_trace),
    "deepmimo 3": (write_deepmimo3, read_trace),
    "deepmimo 3 compressed": (lambda f: write_deepmimo3(f, compress=True), read_trace),
    "deepmimo 4 mat": (lambda f: write_deepmimo4(f, "mat", "Sionna"), read_trace),
    "deepmimo 4 npy": (lambda f: write_deepmimo4(f, "npy", "Aerial"), read_trace),
    "sigmf": (
        lambda f: write_recording(f / "r", np.ones((2, 20)), captures=CAPTURES, offset=1),
        read_recording,
    ),
    "sigmf collection": (lambda f: write_collection(f / "c", np.ones((2, 20))), read_recording),
    "sigmf tar": (lambda f: write_packed(f, ""), read_recording),
    "sigmf gz": (lambda f: write_packed(f, ".gz"), read_recording),
    "sigmf zip": (lambda f: write_packed(f, ".zip"), read_recording),
}


@pytest.mark.parametrize("name", FORMATS)
def test_only_input_errors_come_out(tmp_path, name):
    write, read = FORMATS[name]
    folder = tmp_path / "files"
    folder.mkdir()
    write(folder)
    files = sorted(p for p in folder.rglob("*") if p.is_file() and p.suffix != ".sigmf-data")
    rng, refused = random.Random(name), 0
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", BeamshareWarning)
        read(folder)
        for path in rng.choices(files, k=TRIALS):
            intact = path.read_bytes()
            path.write_bytes(damaged(intact, rng))
            try:
                read(folder)
            except InputError as error:
                assert "\n" not in str(error) and len(str(error)) < 600
                refused += 1
            path.write_bytes(intact)
    assert refused > TRIALS / 20
