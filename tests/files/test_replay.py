# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
import yaml
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files.calibration import save_calibration
from gnuradio.beamshare.model.calibration import Calibration, Paths
from support.recordings import write_archive, write_collection, write_recording

TIMEOUT_S = 60
SLOT = 10_000  # samples, at the default settings
STATES = [0, 1, 6, 15, 8, 3]
EXPECTED = json.loads((Path(__file__).parents[1] / "data" / "munich.expected.json").read_text())
POLICY = EXPECTED["4x4"]["ratio_db"]["-10"]["policy"]
THEIRS = {"core:sample_start": 15_000, "core:sample_count": 5, "core:comment": "é, mine"}


@pytest.fixture(scope="module")
def air():
    """[antenna, sample] in sqrt(mW): Gaussian beams through Munich's channel, made with NumPy."""
    profile, rng = beamshare.load_setup().profile, np.random.default_rng(0)

    def gaussian(*shape):
        return rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    slots = []
    for state in STATES:
        sent = gaussian(SLOT // 16, 16, 4) * [state >> beam & 1 for beam in range(4)]
        spectra = np.einsum("njk,jkm->mnj", sent, profile.channel) + gaussian(4, SLOT // 16, 16)
        slots.append(np.fft.ifft(np.fft.ifftshift(spectra, -1), norm="ortho").reshape(4, SLOT))
    return np.hstack(slots) * 10 ** (profile.noise_dbm / 20)


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    """Runs the command in tmp_path. Gives its JSON with `stderr` added, or else just stderr."""
    monkeypatch.chdir(tmp_path)
    beamshare.save_profile(beamshare.load_setup().profile, "profile")

    def run(recording, *flags, status=0):
        assert main(["replay", str(recording), "--profile", "profile", "--json", *flags]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) | {"stderr": err}

    return run


def ours(path):
    entries = json.loads(Path(path).read_text())["annotations"]
    return [entry for entry in entries if "beamshare:slot" in entry]


def spans(path):
    return [(entry["core:sample_start"], entry["core:sample_count"]) for entry in ours(path)]


@pytest.mark.parametrize("detector", ["robust", "covariance", "gaussian"])
def test_the_recorded_states_are_found(replay, air, detector):
    meta = write_recording("air", air)
    before = meta.read_bytes()
    result = replay(meta, "--detector", detector, "--risk", "off", "--no-annotations")
    assert (result["states"], result["masks"]) == (STATES, [POLICY[s] for s in STATES])
    assert meta.read_bytes() == before


def test_annotations_are_valid_sigmf_and_keep_the_users_metadata(replay, air):
    extension = {"name": "lab", "version": "1.0.0", "optional": True}
    meta = write_recording("air", air, annotations=[THEIRS], extensions=[extension], author="A")
    before = json.loads(meta.read_text())
    replay(meta, "--slots", "2")
    assert len(ours(meta)) == 2
    masks = replay(meta)["masks"]
    once = meta.read_bytes()
    replay(meta)
    assert meta.read_bytes() == once

    sigmf.fromfile(meta).validate()
    after = json.loads(once)
    assert spans(meta) == [(slot * SLOT, SLOT) for slot in range(len(STATES))]
    found = [(entry["beamshare:state"], entry["beamshare:mask"]) for entry in ours(meta)]
    assert found == list(zip(STATES, masks, strict=True))
    assert after["global"]["core:extensions"].pop()["name"] == "beamshare"
    after["annotations"] = [entry for entry in after["annotations"] if entry not in ours(meta)]
    assert after == before


@pytest.mark.parametrize("flags", [[], ["--out", "copy.sigmf-meta"]])
def test_what_the_user_adds_between_replays_survives(replay, air, flags):
    meta = write_recording("air", air, annotations=[THEIRS])
    target = Path(replay(meta, *flags)["annotated"])
    document = json.loads(target.read_text())
    document["annotations"][0]["core:comment"] = "look here"
    target.write_text(json.dumps(document))
    replay(meta, *flags)
    entries = json.loads(target.read_text())["annotations"]
    assert [e["core:comment"] for e in entries if "core:comment" in e] == ["look here", "é, mine"]
    assert len(ours(target)) == len(STATES)


@pytest.mark.parametrize("pairs", [False, True])
def test_a_collection_keeps_valid_hashes(replay, air, pairs):
    collection = write_collection("air", air, pairs=pairs)
    assert replay(collection)["annotated"] == "air_4.sigmf-meta"
    again = replay(collection)
    assert (again["states"], again["stderr"]) == (STATES, "")


@pytest.mark.parametrize("packed", [False, True])
def test_archives_and_read_only_folders_get_an_annotated_copy(replay, air, tmp_path, packed):
    (folder := tmp_path / "kept").mkdir()
    source = write_recording(folder / "air", air, annotations=[THEIRS])
    source = write_archive(tmp_path / "air.sigmf", folder) if packed else source
    before = source.read_bytes()
    folder.chmod(0o555)
    result = replay(source)
    folder.chmod(0o755)
    assert "go to a copy of its metadata, air.beamshare.sigmf-meta" in result["stderr"]
    assert source.read_bytes() == before
    assert len(ours("air.beamshare.sigmf-meta")) == len(STATES)
    assert THEIRS in json.loads(Path("air.beamshare.sigmf-meta").read_text())["annotations"]


def test_gaps_and_bad_samples_silence_their_slots_and_the_rest_stay_in_place(replay, air):
    kept = np.delete(air, np.s_[10_500:12_500], axis=1)
    kept[2, 28_010] = np.nan
    captures = [{"sample_start": 700}, {"sample_start": 11_200, "global_index": 13_200}]
    meta = write_recording("air", kept, captures=captures, offset=700)
    result = replay(meta)
    assert result["states"] == [0, -1, 6, -1, 8, 3]
    assert result["masks"][1] == result["masks"][3] == 0
    assert [ours(meta)[slot]["beamshare:silence"] for slot in (1, 3)] == ["gap", "not_finite"]
    assert spans(meta)[:3] == [(700, SLOT), (10_700, 8000), (18_700, SLOT)]


@pytest.mark.parametrize(
    "flags", [["--epoch-s", "0.007"], ["--recorded-time", "--epoch-s", "1704110400"]]
)
def test_slots_may_start_inside_the_recording(replay, air, flags):
    captures = [{"sample_start": 0, "datetime": "2024-01-01T12:00:00.003Z"}]
    meta = write_recording("air", air[:, 3000:-1000], captures=captures)
    assert replay(meta, *flags)["states"] == STATES[1:]
    assert (spans(meta)[0], spans(meta)[-1]) == ((7000, SLOT), (47_000, 9000))


def test_a_calibration_undoes_the_recorders_antenna_errors(replay, air):
    gains = np.array([1, 1j, -1, np.exp(2j)])
    meta = write_recording("air", air * gains[:, None] * 1000)
    save_calibration(Calibration({"channels": [0, 1, 2, 3]}, Paths(gains, np.zeros(4)), -60), "cal")
    assert replay(meta, "--rx-full-scale-dbm", "-60")["states"] != STATES
    assert replay(meta, "--calibration", "cal")["states"] == STATES


def test_integer_samples_need_their_full_scale(replay, air):
    data = np.round(air.T.copy().view(float) * 10 ** (60 / 20) * 2**15).astype("<i2").tobytes()
    meta = write_recording("air", data, datatype="ci16_le", num_channels=4)
    assert "check rx_full_scale_dbm" in replay(meta)["stderr"]
    assert replay(meta, "--rx-full-scale-dbm", "-60")["states"] == STATES


@pytest.mark.parametrize(
    ("part", "rate", "flags", "cause"),
    [
        (np.s_[:3], 1e6, [], "has 3 channels, not 4"),
        (np.s_[:], 2e6, [], "has 2000000 samples per second"),
        (np.s_[:, :1000], 1e6, [], "no whole sensing window"),
        (np.s_[:], 1e6, ["--epoch-s", "1704110400"], "needs --recorded-time"),
        (np.s_[:], 1e6, ["--out", "air.sigmf-data"], "must end in .sigmf-meta"),
        (np.s_[:], 1e6, ["--out", "other.sigmf-meta"], "exists and is no copy"),
    ],
)
def test_a_refused_replay_changes_no_file(replay, air, tmp_path, part, rate, flags, cause):
    write_recording("other", air[:, :5])
    meta = write_recording("air", air[part], rate)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in replay(meta, *flags, status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_metadata_of_an_unknown_encoding_is_not_rewritten(replay, air):
    meta = write_recording("air", air, author="?")
    meta.write_bytes(meta.read_bytes().replace(b"?", "天线".encode("gbk")))
    assert "save the file as UTF-8, or give --no-annotations" in replay(meta, status=2)
    assert replay(meta, "--no-annotations")["states"] == STATES


@pytest.mark.parametrize("chunk", [100, 10**6])
def test_the_source_tags_every_capture_and_its_time_runs_on(tmp_path, chunk):
    samples = (np.arange(2 * 70_000) * 1j).reshape(2, -1)
    captures = [
        {"sample_start": 0, "frequency": 1e9, "datetime": "2024-01-01T12:00:00.5Z"},
        {"sample_start": 66_000, "global_index": 100_000},
    ]
    meta = write_recording(tmp_path / "r", samples, 1e5, captures)
    source = beamshare.recording_source(meta, repeat=True, recorded_time=True)
    source.set_max_noutput_items(chunk)
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in samples]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), blocks.head(gr.sizeof_gr_complex, 70_010), sink)
    beamshare.run(flowgraph, TIMEOUT_S)

    for sink, channel in zip(sinks, samples, strict=True):
        np.testing.assert_array_equal(sink.data(), [*channel, *channel[:10]])
        tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
        assert tags == {
            (0, "rx_time"): (1704110400, 0.5),
            (66_000, "rx_time"): (1704110401, 0.5),
            (70_000, "rx_time"): (1704110401, 0.54),
            **{(offset, "rx_rate"): 1e5 for offset in (0, 66_000, 70_000)},
            **{(offset, "rx_freq"): 1e9 for offset in (0, 70_000)},
        }


def test_data_that_vanishes_during_a_replay_ends_it_with_an_error(tmp_path, air):
    recording = beamshare.open_recording(write_recording(tmp_path / "r", np.tile(air, 3)))
    with open(tmp_path / "r.sigmf-data", "r+b") as file:
        file.truncate(32 * 70_000)
    with pytest.raises(beamshare.BlockError, match="ends before sample"):
        beamshare.replay(recording, beamshare.load_setup(), timeout_s=TIMEOUT_S)


def test_the_source_runs_in_a_flowgraph_from_grc(tmp_path, air):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    for number, row in enumerate(air[::-1]):
        row.astype("<c8").tofile(tmp_path / f"it's {number}.dat")
    meta, layout = tmp_path / "it's *.dat", {"sample_type": "'fc32'", "use_channels": "[3,2,1,0]"}
    options = {"id": "played", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": [
            block(
                "source",
                "beamshare_recording_source",
                recording=f'"{meta}"',
                bundle_rx="True",
                sample_rate="1e6",
                **layout,
            ),
            block("energy", "beamshare_beam_energy", bundle_rx="True"),
            block("sink", "blocks_file_sink", type="float", vlen="4", file="energies"),
        ],
        "connections": [["source", "rx", "energy", "rx"], ["energy", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "played.grc").write_text(yaml.safe_dump(flowgraph))
    for command in (["grcc", "played.grc"], [sys.executable, "played.py"]):
        subprocess.run(command, cwd=tmp_path, check=True, timeout=TIMEOUT_S)
    energies = np.fromfile(tmp_path / "energies", np.float32).reshape(len(STATES), 4)
    windows = air.reshape(4, len(STATES), SLOT)[:, :, :1600]
    np.testing.assert_allclose(energies.sum(1), np.sum(np.abs(windows) ** 2, (0, 2)) / 100, 1e-4)


def test_one_sigmf_recording_for_each_antenna(replay, air):
    names = [str(write_recording(f"ant{number}", [row])) for number, row in enumerate(air)]
    assert "as ant0.sigmf-meta ... ant3.sigmf-meta" in replay(names[0], status=2)
    assert replay(".")["states"] == STATES
    assert main(["replay", *names, "--profile", "profile"]) == 0
    assert len(ours(names[0])) == len(STATES)


def test_raw_files_are_replayed_and_get_metadata_only_on_request(replay, air, tmp_path):
    np.vstack([air[::-1], air[:1] * 0]).T.astype("<c8").tofile("air.cfile")
    assert "--file-channels 4" in replay("air.cfile", status=2)
    flags = ["--file-channels", "5", "--use-channels", "3,2,1,0", "--sample-rate-hz", "1MS/s"]
    result = replay("air.cfile", *flags)
    assert (result["states"], result["annotated"], result["warnings"]) == (STATES, None, [])
    assert "states no time" in replay("air.cfile", *flags, "--recorded-time")["stderr"]
    replay("air.cfile", *flags, "--out", "air.sigmf-meta")
    assert sigmf.fromfile("air.sigmf-meta").get_global_field("core:num_channels") == 5
    assert replay("air.sigmf-meta", "--use-channels", "3,2,1,0")["states"] == STATES


def with_keys(meta, section, keys):
    document = json.loads(meta.read_text())
    (document["global"] if section == "global" else document["captures"][-1]).update(keys)
    meta.write_text(json.dumps(document))
    return meta


def test_24_bits_in_32_are_scaled_as_stated_or_else_named(replay, air):
    data = np.round(air.T.copy().view(float) * 10 ** (60 / 20) * 2**23).astype("<i4").tobytes()
    meta = write_recording("air", data, datatype="ci32_le", num_channels=4)
    assert "24 of 32 bits, which lie 48" in replay(meta, "--rx-full-scale-dbm=-60")["warnings"][0]
    with_keys(meta, "global", {"sdrangel:rx_bits": 24})
    result = replay(meta, "--rx-full-scale-dbm=-60")
    assert result["states"] == STATES and "48 dB" in result["warnings"][0]


def test_real_samples_and_wrong_widths_are_named(replay, air):
    real = write_recording(
        "r", air.T.real.astype("<f4").tobytes(), datatype="rf32_le", num_channels=4
    )
    assert "holds real samples" in replay(real)["warnings"][0]
    wide = write_recording("w", air.T.astype("<c16").tobytes(), num_channels=4)
    result = replay(wide)
    assert "--sample-type cf64_le" in result["warnings"][0]
    assert "rx_full_scale_dbm" not in result["stderr"]


@pytest.mark.parametrize(
    ("rate", "key", "cause"),
    [(1e6, "sdrangel:sample_rate", "one sample rate"), (None, "core:sampling_rate", "has 2000000")],
)
def test_a_rate_in_a_capture_counts(replay, air, rate, key, cause):
    meta = write_recording("air", air, rate, [{"sample_start": 0}, {"sample_start": SLOT}])
    assert cause in replay(with_keys(meta, "capture", {key: 2e6}), status=2)


def test_a_calibration_must_be_of_the_recording_s_rate_and_frequency(replay, air):
    def calibrated(**conditions):
        paths = Paths(np.ones(4), np.zeros(4))
        save_calibration(Calibration({"channels": [0, 1, 2, 3], **conditions}, paths, 0), "cal")
        return meta, "--calibration", "cal"

    captures = [{"sample_start": 0, "frequency": 1e9}, {"sample_start": 25_000, "frequency": 2e9}]
    meta = write_recording("air", air, captures=captures)
    assert "with frequency_hz 2000000000" in replay(*calibrated(frequency_hz=2e9), status=2)
    assert "with sample_rate 2000000" in replay(*calibrated(sample_rate=2e6), status=2)
    result = replay(*calibrated(frequency_hz=1e9), "--rx-full-scale-dbm", "0.5")
    assert (result["states"][:3], result["masks"][3:]) == (STATES[:3], [0, 0, 0])
    assert "0.5 is used" in result["warnings"][0] and "is retuned" in result["warnings"][1]


def test_a_file_meta_sink_s_gain_is_held_against_the_calibration(replay, air):
    extras = pmt.to_pmt({"rx_gain": 30.0})
    sink = blocks.file_meta_sink(32, "air", 1e6, max_segment_size=7000, extra_dict=extras)
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(air.T.ravel(), vlen=4), sink)
    beamshare.run(flowgraph, TIMEOUT_S)
    sink.close()
    assert replay("air")["states"] == STATES
    conditions = {"channels": [0, 1, 2, 3], "rx_gain_db": 40}
    save_calibration(Calibration(conditions, Paths(np.ones(4), np.zeros(4)), 0), "cal")
    assert "rx_gain_db 40, but air was recorded with 30" in replay(
        "air", "--calibration=cal", status=2
    )
