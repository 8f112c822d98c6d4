# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as they come, written by GNU Radio's own blocks, NumPy and SciPy."""

import json
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import BeamshareWarning, InputError, open_recording
from support.recordings import write_archive, write_recording

pytestmark = pytest.mark.filterwarnings("error::gnuradio.beamshare.errors.BeamshareWarning")

TIMEOUT_S = 60
COUNTS = np.random.default_rng(0).normal(0, 2000, (3, 1000, 2)).round().astype("<i2")
AIR = (COUNTS / 2**15).view(complex)[..., 0].astype(np.complex64)  # [channel, sample]
NOISE = np.random.default_rng(1).normal(0, 0.03, 8000)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_holds(source, expected=AIR, **layout):
    recording = open_recording(source, **layout)
    np.testing.assert_array_equal(np.hstack(list(recording.chunks(333))), expected)
    return recording


def record(source, sink):
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    beamshare.run(flowgraph, TIMEOUT_S)
    getattr(sink, "close", lambda: None)()
    getattr(sink, "do_update", lambda: None)()


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def time_tag(offset, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def meta_sink(name, size=8, kind=blocks.GR_FILE_FLOAT, detached=False):
    return blocks.file_meta_sink(size, name, 1e3, 1, kind, True, 300, pmt.make_dict(), detached)


def test_file_sinks_one_for_each_antenna():
    names = [f"ant{number}.cfile" for number in (1, 2, 10)]
    for name, row in zip(names, AIR, strict=True):
        record(blocks.vector_source_c(row), blocks.file_sink(8, name))
    assert assert_holds(names, sample_rate_hz="2 MS/s").sample_rate == 2e6
    assert_holds("ant*.cfile", sample_rate_hz=1)
    assert_holds(names, AIR[[2, 0]], sample_rate_hz=1, use_channels=[2, 0])
    with pytest.warns(BeamshareWarning, match="as the antennas"):
        assert_holds(".", sample_rate_hz=1)
    with pytest.warns(BeamshareWarning, match="10 comes before 2"):
        assert_holds(sorted(names), AIR[[0, 2, 1]], sample_rate_hz=1)
    with pytest.raises(InputError, match=r"each antenna, as ant1\.cfile \.\.\. ant10\.cfile"):
        open_recording(names[0], sample_rate_hz=1).require_channels(3)


def test_a_file_sink_of_vectors_and_uhd_s_planes_and_shorts():
    record(blocks.vector_source_c(AIR.T.ravel(), vlen=3), blocks.file_sink(24, "vectors"))
    assert_holds("vectors", sample_type="fc32", file_channels=3, sample_rate_hz=1)
    AIR.tofile("planes")  # as UHD's rx_to_file.py does
    assert_holds("planes", sample_type="fc32", file_channels=3, planar=True, sample_rate_hz=1)
    for number, row in enumerate(COUNTS):
        record(blocks.vector_source_s(row.ravel()), blocks.file_sink(2, f"ch{number}_usrp.dat"))
    assert_holds("ch?_usrp.dat", sample_type="sc16", sample_rate_hz=1)
    with pytest.raises(InputError, match=r"give --sample-type.*look like ci16_le"):
        open_recording("ch0_usrp.dat")


def test_sigmf_sinks_one_for_each_antenna():
    Path("all").mkdir()
    for number, row in enumerate(AIR):
        sink = blocks.sigmf_sink_minimal(8, f"all/ant{number}", 1e6, 2e9, "", "", "", True)
        record(blocks.vector_source_c(row), sink)
        del sink  # which closes its file
    assert assert_holds("all/ant*").captures[0].frequency_hz == 2e9
    with pytest.warns(BeamshareWarning, match="as the antennas"):
        assert_holds(write_archive(Path("all.sigmf"), Path("all")))


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_gives_its_rate_frequency_and_gaps(detached):
    tags = [time_tag(0, 1_700_000_000, 0.25), tag(0, "rx_freq", 2e9), tag(0, "rx_rate", 2e3)]
    tags += [tag(100, "note", "no gap"), time_tag(750, 1_700_000_005, 0.0)]
    record(blocks.vector_source_c(AIR[0], tags=tags), meta_sink("m", detached=detached))
    recording = assert_holds("m", AIR[:1])
    assert (recording.sample_rate, recording.captures[-1].frequency_hz) == (2e3, 2e9)
    found = [(capture.start, capture.time_s - 1_700_000_000) for capture in recording.captures]
    assert found == [(0, Fraction(1, 4)), (750, 5)]


def test_a_file_meta_sink_of_shorts_in_vectors():
    source = blocks.vector_source_s(COUNTS.transpose(1, 0, 2).ravel(), vlen=6)
    record(source, meta_sink("m", 12, blocks.GR_FILE_SHORT))
    assert_holds("m")


def test_a_file_meta_sink_that_was_killed_or_changed_its_rate():
    sink = meta_sink("open")
    sink.set_unbuffered(True)
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(AIR[0]), sink)
    beamshare.run(flowgraph, TIMEOUT_S)
    with pytest.warns(BeamshareWarning, match="was not closed"):
        assert_holds("open", AIR[:1])
    record(blocks.vector_source_c(AIR[0], tags=[tag(500, "rx_rate", 2e3)]), meta_sink("m"))
    with pytest.raises(InputError, match="sample rate changes from 1000 to 2000"):
        open_recording("m")


@pytest.mark.parametrize(
    "array", [AIR, AIR.T, AIR.T.copy(), np.asfortranarray(AIR), AIR.astype(">c16"), AIR[:, None]]
)
def test_numpy_arrays_in_any_order(array):
    with open("capture.dat", "wb") as file:
        np.save(file, array)
    assert_holds("capture.dat", sample_rate_hz=1)


@pytest.mark.parametrize("array", [COUNTS, COUNTS.transpose(1, 0, 2), np.asfortranarray(COUNTS)])
def test_numpy_pairs_of_i_and_q(array):
    np.save("a.npy", array)
    with pytest.warns(BeamshareWarning, match="taken as I and Q"):
        assert_holds("a.npy", sample_rate_hz=1)


def test_matlab_and_npz_files_give_their_rate_and_frequency():
    variables = {"rx": AIR.T, "Fs": 2e6, "fc": 1e9, "t": np.arange(1000.0)}
    scipy.io.savemat("a.mat", variables, do_compression=True)
    np.savez("a.npz", **variables)
    for name in ("a.mat", "a.npz"):
        recording = assert_holds(name)
        assert (recording.sample_rate, recording.captures[0].frequency_hz) == (2e6, 1e9)
    np.savez("two.npz", rx=AIR, tx=AIR)
    with pytest.raises(InputError, match="several"):
        open_recording("two.npz")


def test_a_wav_file_sink_and_gqrx():
    flowgraph = gr.top_block()
    sink = blocks.wavfile_sink("a.wav", 2, 48_000, blocks.FORMAT_WAV, blocks.FORMAT_FLOAT)
    for port, part in enumerate((AIR[0].real, AIR[0].imag)):
        flowgraph.connect(blocks.vector_source_f(part), (sink, port))
    beamshare.run(flowgraph, TIMEOUT_S)
    sink.close()
    assert assert_holds("a.wav", AIR[:1]).sample_rate == 48_000
    AIR[0].tofile(name := "gqrx_20240305_102030_433920000_1800000_fc.raw")
    recording = assert_holds(name, AIR[:1])
    assert (recording.sample_rate, recording.captures[0].frequency_hz) == (1.8e6, 433.92e6)


def test_metadata_of_the_same_name_counts_only_for_its_own_samples():
    write_recording("air", AIR[:1] * 0)
    AIR[0].tofile("air.cfile")
    assert_holds("air.cfile", AIR[:1], sample_rate_hz=5)
    write_recording("air", AIR[:1] * 0, dataset="air.cfile")
    assert assert_holds("air.cfile", AIR[:1]).sample_rate == 1e6


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("cf32_le", "fc32"),
        ("cf32_le", "complex64"),
        ("cf32_le", "CF32LE"),
        ("core:", ""),
        ("core:sample_rate", "core:sampling_rate"),
        ("2000000.0", '"2 MS/s"'),
        ('"global"', '"Global"'),
        ('"captures"', '"capture"'),
        ('[{"core:sample_start": 0}]', '{"core:sample_start": 0}'),
        ("[]}", "[],}"),
        ('"core:version"', r'"core:dataset": "C:\\data\\r.sigmf-data", "core:version"'),
    ],
)
def test_metadata_that_can_mean_one_thing_is_read_with_a_warning(old, new):
    meta = write_recording("r", AIR, 2e6)
    meta.write_text(meta.read_text().replace(old, new))
    with pytest.warns(BeamshareWarning):
        assert assert_holds(meta).sample_rate == 2e6


@pytest.mark.parametrize(
    ("second", "layout", "cause"),
    [
        ({"rate": 2e6}, {}, "sample rate 2000000 differs"),
        ({"captures": [{"sample_start": 0, "frequency": 2e9}]}, {}, "not antennas of one array"),
        ({"captures": [{"sample_start": 0, "sample_rate": 2e6}]}, {}, "one sample rate"),
        ({"captures": [{"sample_start": 0, "datatype": "ci16_le"}]}, {}, "differ in core:datatype"),
        ({}, {"sample_rate_hz": 2e6}, "1000000 samples per second, not 2000000"),
        ({}, {"centre_hz": "2GHz"}, "recorded at 1000000000 Hz, not 2000000000"),
        ({}, {"use_channels": [0, 2]}, "has no channel 2"),
        ({}, {"use_channels": [1, 1]}, "twice"),
        ({}, {"planar": True}, "interleaved"),
    ],
)
def test_contradictions_are_refused(second, layout, cause):
    first = write_recording("a", AIR[:1], captures=[{"sample_start": 0, "frequency": 1e9}])
    with warnings.catch_warnings(), pytest.raises(InputError, match=cause):
        warnings.simplefilter("ignore")
        open_recording([first, write_recording("b", AIR[1:2], **second)], **layout)


def test_a_key_that_is_given_twice_is_refused():
    meta = write_recording("r", AIR)
    meta.write_text(meta.read_text().replace('"core:ver', '"core:sample_rate": 5, "core:ver'))
    with pytest.raises(InputError, match="given twice"):
        open_recording(meta)


def test_antennas_that_lose_samples_apart_draw_a_warning():
    cut = [{"sample_start": 0}, {"sample_start": 500, "global_index": 500}]
    whole = write_recording("a", AIR[:1])
    assert_holds([whole, write_recording("b", AIR[1:2], captures=cut)], AIR[:2])
    cut[1]["global_index"] = 510
    with pytest.warns(BeamshareWarning, match=r"at sample 500 it is \+1e-05 s off"):
        open_recording([whole, write_recording("b", AIR[1:2], captures=cut)])


STORED = {
    "cf32_le": NOISE.astype("<f4"),
    "cf32_be": NOISE.astype(">f4"),
    "cf64_le": NOISE.astype("<f8"),
    "ci32_le": (NOISE * 2**31).astype("<i4"),
    "ci16_le": (NOISE * 2**15).astype("<i2"),
    "ci16_be": (NOISE * 2**15).astype(">i2"),
    "ci8": (NOISE * 2**7).astype("i1"),
    "cu8": (NOISE * 2**7 + 128).astype("u1"),
}


@pytest.mark.parametrize(
    ("real", "label"),
    [
        *(("cf32_le", label) for label in ("cf64_le", "cf32_be", "ci16_le", "ci32_le", "ci8")),
        *((real, "cf32_le") for real in ("cf64_le", "cf32_be", "ci16_le", "cu8")),
        *(("ci16_le", label) for label in ("ci16_be", "ci8", "cf64_le")),
        *(("ci32_le", "ci16_le"), ("ci8", "cu8"), ("cu8", "ci8")),
    ],
)
def test_a_wrong_label_is_noticed_and_can_be_overruled(real, label):
    meta = write_recording("r", STORED[real].tobytes(), datatype=label)
    with pytest.warns(BeamshareWarning, match=f"do not fit core:datatype.*--sample-type {real}"):
        open_recording(meta)
    with pytest.warns(BeamshareWarning, match=f"holds {label}, but is read as {real}"):
        samples = open_recording(meta, sample_type=real).read(0, 9999)
    np.testing.assert_allclose(samples[0].view(np.float32), NOISE, atol=1 / 128)


@pytest.mark.parametrize("label", STORED)
def test_a_right_label_is_not_doubted(label):
    turns = np.arange(4000)
    signals = [
        NOISE,
        NOISE * np.where(np.arange(8000) % 2000 < 1000, 1e-3, 8),  # bursts
        np.clip(NOISE * 30, -1, 0.99),
        np.sign(NOISE) / 2,  # QPSK
        (0.9 * np.exp(0.1j * turns)).view(float),
        (0.5 * np.exp(1j * np.pi * (NOISE[:4000] > 0))).view(float),  # BPSK, whose Q is rounding
    ]
    dtype = STORED[label].dtype
    scale = 1 if dtype.kind == "f" else 2 ** (8 * dtype.itemsize - 1)
    for signal in signals:
        stored = ((signal + (dtype.kind == "u")) * scale).astype(dtype)
        open_recording(write_recording("r", stored.tobytes(), datatype=label))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"1.0,2.0\n3.0,4.0\n", "holds text"), (b"", "no samples"), (b"\x1f\x8b\x08abc", "unpack")],
)
def test_other_files_are_not_taken_for_samples(content, cause):
    Path("a.cfile").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording("a.cfile", sample_rate_hz=1)


def test_takes_in_one_folder_are_not_taken_for_antennas():
    for time in ("102030", "102045"):
        write_recording(f"take_{time}", AIR[:1])
    with pytest.raises(InputError, match="holds several recordings"):
        open_recording(".")


def test_a_collection_may_list_bare_names():
    for number, row in enumerate(AIR):
        write_recording(f"r{number}", [row])
    streams = {"collection": {"core:streams": ["r2", "r0"]}}
    Path("c.sigmf-collection").write_text(json.dumps(streams))
    assert_holds(".", AIR[[2, 0]])
