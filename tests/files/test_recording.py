# SPDX-License-Identifier: GPL-3.0-or-later
import json
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import sigmf
from gnuradio.beamshare.errors import BeamshareWarning, InputError
from gnuradio.beamshare.files.recording import open_recording
from support.recordings import write_archive, write_collection, write_recording

pytestmark = pytest.mark.filterwarnings("error::gnuradio.beamshare.errors.BeamshareWarning")

SIGNAL = (np.arange(3 * 50) * (1 - 2j)).reshape(3, 50)
NOON = "2024-01-01T12:00:00"
NOON_S = 1_704_110_400
TYPES = [
    f"{t}_{order}" for t in ("f32", "f64", "i32", "i16", "u32", "u16") for order in ("le", "be")
]


def everything(source, **options):
    return np.hstack(list(open_recording(source, **options).chunks(7)))


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize("component", [*TYPES, "i8", "u8"])
def test_every_type_is_scaled_to_full_scale_one(tmp_path, kind, component):
    values = np.array([-1, -0.5, 0, 0.25, 0.5, 0.75, -0.25, 0.125])
    bits = int(component[1:3])
    stored = {"f": values, "i": values * 2 ** (bits - 1), "u": (values + 1) * 2 ** (bits - 1)}
    dtype = f"{'>' if component.endswith('be') else '<'}{component[0]}{bits // 8}"
    data = stored[component[0]].astype(dtype).tobytes()
    meta = write_recording(tmp_path / "r", data, datatype=kind + component, num_channels=2)
    samples = everything(meta)
    assert samples.dtype == np.complex64
    expected = values[::2] + 1j * values[1::2] if kind == "c" else values
    np.testing.assert_array_equal(samples, expected.reshape(-1, 2).T)


def test_what_the_sigmf_package_writes_is_read(tmp_path):
    written = sigmf.fromarray(SIGNAL[0].astype(np.complex64))
    written.sample_rate = 5e5
    written.tofile(tmp_path / "theirs.sigmf")
    np.testing.assert_array_equal(everything(tmp_path / "theirs.sigmf"), SIGNAL[:1])


@pytest.mark.parametrize("name", ["v1.2.sigmf-meta", "v1.2.sigmf-data", "v1.2", "."])
def test_any_name_of_a_recording_opens_it(tmp_path, name):
    write_recording(tmp_path / "v1.2", SIGNAL)
    np.testing.assert_array_equal(everything(tmp_path / name), SIGNAL)
    np.testing.assert_array_equal(open_recording(tmp_path / name).read(45, 10), SIGNAL[:, 45:])


@pytest.mark.parametrize("pairs", [False, True])
def test_a_collection_gives_its_streams_in_order(tmp_path, pairs):
    np.testing.assert_array_equal(
        everything(write_collection(tmp_path / "c", SIGNAL, pairs=pairs)), SIGNAL
    )


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz", ".zip"])
@pytest.mark.parametrize("write", [write_recording, write_collection])
def test_an_archive_is_read_in_place(tmp_path, write, suffix):
    (tmp_path / "files").mkdir()
    write(tmp_path / "files" / "r", SIGNAL)
    archive = write_archive(tmp_path / f"r.sigmf{suffix}", tmp_path / "files")
    np.testing.assert_array_equal(everything(archive), SIGNAL)
    open_recording(archive).check_hashes()


def test_headers_and_trailers_of_a_foreign_data_file_are_skipped(tmp_path):
    frames = SIGNAL.T.astype("<c8")
    (tmp_path / "raw.bin").write_bytes(
        b"head%bmid%btail!" % (frames[:20].tobytes(), frames[20:].tobytes())
    )
    captures = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 20, "header_bytes": 3}]
    meta = write_recording(
        tmp_path / "r", SIGNAL * 0, captures=captures, dataset="raw.bin", trailing_bytes=5
    )
    np.testing.assert_array_equal(everything(meta), SIGNAL)


@pytest.mark.parametrize(
    ("captures", "offset", "expected"),
    [
        ([{"sample_start": 0}, {"sample_start": 10}], None, [(0, "0"), (10, "0.01")]),
        ([{"sample_start": 500}, {"sample_start": 510}], 500, [(0, "0"), (10, "0.01")]),
        ([{"sample_start": 0}, {"sample_start": 10}], 500, [(0, "0"), (10, "0.01")]),
        ([{"sample_start": 10, "datetime": f"{NOON}.5Z"}], None, [(0, f"{NOON_S}.49")]),
        (
            [{"sample_start": 0, "global_index": 7}, {"sample_start": 10, "global_index": 37}],
            None,
            [(0, "0"), (10, "0.03")],
        ),
        (
            [
                {"sample_start": 0, "datetime": f"{NOON}.000000001Z"},
                {"sample_start": 10, "datetime": f"{NOON}.25Z"},
                {"sample_start": 20, "global_index": 270},
            ],
            None,
            [(0, f"{NOON_S}.000000001"), (10, f"{NOON_S}.25"), (20, f"{NOON_S}.270000001")],
        ),
    ],
)
def test_captures_are_placed_in_the_file_and_in_time(tmp_path, captures, offset, expected):
    recording = open_recording(
        write_recording(tmp_path / "r", SIGNAL, 1e3, captures, offset=offset)
    )
    found = [(capture.start, capture.time_s) for capture in recording.captures]
    assert found == [(start, Fraction(time)) for start, time in expected]


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"version": None}, "does not follow the SigMF schema"),
        ({"captures": [{"sample_start": 0, "datetime": "2024-13-01T00:00:00Z"}]}, "ignoring"),
        ({"datatype": "cf32"}, "no byte order"),
        ({"captures": [{"length": 20}, {"length": 30}]}, "schema"),
        ({"captures": [{"sample_start": 0, "datetime": 4042322160}]}, "ignoring a core:datetime"),
        ({"captures": [{"sample_start": 1700}]}, "taking it as core:offset"),
        ({"captures": [{"sample_start": 0}, {"sample_start": 60}]}, "ends before the last capture"),
        ({"captures": [{"sample_start": n, "datetime": f"{NOON}Z"} for n in (0, 9)]}, "overlap"),
        ({"sha512": "0" * 128}, "has changed since"),
    ],
)
def test_imperfect_metadata_draws_a_warning_only(tmp_path, options, warning):
    with pytest.warns(BeamshareWarning) as caught:
        recording = open_recording(write_recording(tmp_path / "r", SIGNAL, **options))
        recording.check_hashes()
    assert any(warning in str(entry.message) for entry in caught)
    np.testing.assert_array_equal(recording.read(0, 99), SIGNAL)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"datatype": "cf16_le"}, "core:datatype 'cf16_le' is no SigMF type"),
        ({"sample_rate": None}, "core:sample_rate is missing"),
        ({"sample_rate": -1}, "core:sample_rate must be a number"),
        ({"num_channels": 0}, "core:num_channels must be"),
        ({"metadata_only": True}, "metadata only"),
        ({"dataset": "../other"}, "not the name of a file beside it"),
        ({"trailing_bytes": 10**6}, "holds no samples"),
        (
            {"captures": [{"sample_start": 0}, {"frequency": 1}]},
            "capture 1 has no core:sample_start",
        ),
    ],
)
def test_unusable_metadata_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write_recording(tmp_path / "r", SIGNAL, **options))


def test_streams_of_a_collection_must_agree(tmp_path):
    collection = write_collection(tmp_path / "c", SIGNAL)
    (tmp_path / "c_1.sigmf-data").write_bytes(SIGNAL[2, :30].astype("<c8").tobytes())
    with pytest.warns(BeamshareWarning, match="differs in length"):
        np.testing.assert_array_equal(everything(collection), SIGNAL[:, :30])
    meta = json.loads((tmp_path / "c_2.sigmf-meta").read_text())
    meta["global"]["core:sample_rate"] = 2e6
    (tmp_path / "c_2.sigmf-meta").write_text(json.dumps(meta))
    with (
        pytest.warns(BeamshareWarning, match="has changed"),
        pytest.raises(InputError, match="rate"),
    ):
        open_recording(collection)


def test_a_long_recording_is_never_held_whole(tmp_path):
    meta = write_recording(tmp_path / "r", SIGNAL[:1])
    with open(tmp_path / "r.sigmf-data", "ab") as file:
        file.truncate(2**27)
    tracemalloc.start()
    samples = sum(chunk.shape[1] for chunk in open_recording(meta).chunks())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 2**24
    assert peak_bytes < 2**23
