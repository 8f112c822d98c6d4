# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' own output. The expected values come from separate parsers and the sigmf package."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.arrays import read_mat
from gnuradio.beamshare.files.recording import open_recording
from gnuradio.beamshare.files.tracers.detect import open_trace
from gnuradio.beamshare.files.tracers.trace import Station
from scipy.io import loadmat
from scipy.signal import correlate, resample_poly
from support.samples import SAMPLES, needs_samples

pytestmark = [
    needs_samples,
    pytest.mark.filterwarnings("ignore::gnuradio.beamshare.errors.BeamshareWarning"),
]

NEW_YORK = [
    "insite/deepmimo_newyork_v3.3",
    "deepmimo/v3_newyork",
    "deepmimo/v4_newyork_npz",
    "deepmimo/v4_newyork_mat",
]
NEW_YORK_LINKS = [
    ((1, 3), (1, 1, 3), 1, 3, -73.0581, -71.2427),
    ((1, 4), (5148, 1014, 2249), 81, 1, -81.9138, -81.9138),
    ((3, 4), (5148, 916, 3085), 821, 1, -103.2770, -103.2770),
]
LTE = ["lte_downlink_hackrf", "lte_downlink_rtlsdr"]
PRINTED_DB = 1e-4
SYNC_OFFSET_KHZ = 1.5  # a tenth of the width of the correlation peak


def command(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    out, err = capsys.readouterr()
    return json.loads(out) | {"stderr": err}


def import_new_york(capsys, source, secondary, site):
    stations = ("--primary", "BS1", "--secondary", secondary)
    return command(capsys, "import", SAMPLES / source, *stations, "--out", site)


@pytest.mark.parametrize(
    ("source", "sets", "counts", "receiver", "its_paths", "sum_db", "coherent_db"),
    [
        *((source, *link) for source in NEW_YORK for link in NEW_YORK_LINKS),
        ("insite/lasse_rosslyn_v3.2", (1, 2), (10, 10, 250), 1, 25, -139.3412, None),
        ("insite/lasse_parsing_legacy", (5, 6), (15, 15, 375), 1, 25, -84.6016, None),
        ("insite/lasse_parsing_legacy/crlf", (5, 6), (15, 15, 375), 1, 25, -84.6016, None),
    ],
)
def test_counts_and_powers(source, sets, counts, receiver, its_paths, sum_db, coherent_db):
    link = open_trace(SAMPLES / source).read(Station(sets[0], 1), sets[1])
    assert (len(link.rx_positions_m), len(set(link.paths["rx"])), len(link.paths)) == counts
    assert link.paths["rx"].min() == receiver - 1
    paths = link.paths[link.paths["rx"] == receiver - 1]
    assert len(paths) == its_paths
    rays = 10 ** (paths["gain_db"] / 20) * np.exp(1j * np.radians(paths["phase_deg"]))
    assert 10 * np.log10(np.sum(np.abs(rays) ** 2)) == pytest.approx(sum_db, abs=PRINTED_DB)
    if coherent_db:
        assert 20 * np.log10(abs(rays.sum())) == pytest.approx(coherent_db, abs=PRINTED_DB)


@pytest.mark.parametrize(
    "stem",
    [
        "deepmimo_newyork_v3.3/study_area/insite.{}.t001_03.r004.p2m",
        "lasse_rosslyn_v3.2/model.{}.t001_01.r002.p2m",
        "lasse_parsing_legacy/iter0.{}.t001_05.r006.p2m",
    ],
)
@pytest.mark.parametrize(("kind", "end"), [("doa", "aoa"), ("dod", "aod")])
def test_angles_equal_those_of_the_companion_files(stem, kind, end):
    companion = SAMPLES / "insite" / stem.format(kind)
    rows = [line.split() for line in companion.read_text().splitlines() if line[0] != "#"]
    _, azimuth, zenith, _ = np.array([row for row in rows if len(row) == 4], float).T
    paths = open_trace(companion).read(Station(int(stem[-11:-9]), 1), int(stem[-7:-4])).paths
    assert np.abs((paths[f"{end}_az_deg"] - azimuth + 180) % 360 - 180).max() < 1e-3
    assert np.abs(paths[f"{end}_zen_deg"] - zenith).max() < 1e-3


def test_matlab_files_read_as_scipy_reads_them():
    path = SAMPLES / "deepmimo/v3_newyork/BS3_UE_0-5148.mat"
    ours, theirs = read_mat(path), loadmat(path)
    np.testing.assert_array_equal(ours["rx_locs"], theirs["rx_locs"])
    for cell, other in zip(ours["channels"], theirs["channels"][0], strict=True):
        assert np.array_equal(cell["p"], other["p"].item())


def test_new_york_gives_one_policy_from_every_format_and_the_loop_runs(tmp_path, capsys):
    plans = []
    for source in NEW_YORK:
        result = import_new_york(capsys, source, "BS3", tmp_path)
        assert [result[key] for key in ("locations", "paths", "reached")] == [5148, 5337, 1211]
        assert result["stderr"] == ""
        plans.append(command(capsys, "plan", tmp_path))
    assert len(set(plans[0]["policy"])) > 2
    for plan in plans[1:]:
        assert (plan["policy"], plan["sector_sizes"]) == (
            plans[0]["policy"],
            plans[0]["sector_sizes"],
        )
        np.testing.assert_allclose(plan["signatures"], plans[0]["signatures"], rtol=1e-5)
    result = command(capsys, "simulate", tmp_path, "--slots", 300)
    assert result["unsafe"] <= 0.01
    assert result["throughput"] > 0.9 * plans[0]["throughput_with_true_state"]


def test_a_hidden_primary_draws_a_warning_and_is_never_harmed(tmp_path, capsys):
    assert "hidden" in import_new_york(capsys, NEW_YORK[0], "BS2", tmp_path)["stderr"]
    for detector in ("robust", "covariance", "gaussian", "euclidean"):
        result = command(capsys, "simulate", tmp_path, "--slots", 200, "--detector", detector)
        assert "hidden" in result["stderr"]
        assert result["unsafe"] == 0


@pytest.mark.parametrize(
    ("source", "rate", "shape", "dbfs"),
    [
        (LTE[0], 19.2e6, (1, 1_536_000), -9.819),
        (LTE[1], 1.92e6, (1, 1_920_000), -37.462),
        ("nbiot_uplink_ci16", 640e3, (1, 512_000), -40.485),
        ("sigmf_logo_2ch", 48e3, (2, 288_000), -15.691),
        ("iqengine_cf32/0x0", 1, (1, 1700), 59.995),
        ("iqengine_cf32/0x1", 1, (1, 400), 59.995),
        ("derived/ula4_interleaved", 1.92e6, (4, 19_200), -20.504),
        ("derived/ula4_archive.sigmf", 1.92e6, (4, 19_200), -20.504),
        ("derived/ula4.sigmf-collection", 1.92e6, (4, 19_200), -26.525),
    ],
)
def test_recordings(source, rate, shape, dbfs):
    recording = open_recording(SAMPLES / "sigmf" / source, sample_rate=1)
    samples = recording.read(0, 10**7)
    assert (recording.sample_rate, samples.shape) == (rate, shape)
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2, dtype=float)) == pytest.approx(
        dbfs, abs=1e-3
    )
    if "ula4" in source:
        turn = np.angle(np.vdot(samples[:-1], samples[1:]))
        assert np.degrees(np.arcsin(turn / np.pi)) == pytest.approx(20, abs=0.01)
    else:
        theirs = sigmf.fromfile(recording.metadata.path).read_samples()
        np.testing.assert_array_equal(samples.T.squeeze(), theirs)


@pytest.mark.parametrize(("capture", "cell", "offset_khz"), [(LTE[0], 1, 14), (LTE[1], 2, -44)])
def test_lte_captures_hold_their_synchronisation_signal(capture, cell, offset_khz):
    """Exchanging I and Q would keep the power, but exchange cells 1 and 2."""
    recording = open_recording(SAMPLES / "sigmf" / capture)
    frame = recording.read(0, round(recording.sample_rate / 100))[0]
    frame = resample_poly(frame, 1, round(recording.sample_rate / 1.92e6))
    energy = np.convolve(np.abs(frame) ** 2, np.ones(128), "valid")

    def peak(candidate):
        root, n = (25, 29, 34)[candidate[0]], np.delete(np.arange(63), 31)  # Zadoff-Chu
        carriers = np.exp(2j * np.pi * np.outer(np.arange(128), n - 31 + candidate[1] / 15) / 128)
        symbol = carriers @ np.exp(-1j * np.pi * root * n * (n + 1) / 63)
        return np.max(np.abs(correlate(frame, symbol, "valid")) ** 2 / energy)

    found = max(((c, khz) for c in range(3) for khz in range(-60, 61)), key=peak)
    assert found == (cell, pytest.approx(offset_khz, abs=SYNC_OFFSET_KHZ))


@pytest.mark.parametrize(
    ("name", "rate"), [("30720KSPS_dl_signal", 30.72e6), ("763450KHz_7680KSPS_low_gain", 7.68e6)]
)
def test_sdrangel_metadata_opens_once_it_has_data(tmp_path, name, rate):
    meta = SAMPLES / "sigmf/nr_sdrangel_meta_only" / f"{name}.sigmf-meta"
    with pytest.raises(InputError, match="sigmf-data: No such file"):
        open_recording(meta)
    (tmp_path / "r.sigmf-meta").symlink_to(meta)
    np.array([2**30, -(2**29)], "<i4").tofile(tmp_path / "r.sigmf-data")
    recording = open_recording(tmp_path / "r")
    assert (recording.sample_rate, recording.read(0, 1).tolist()) == (rate, [[0.5 - 0.25j]])


@pytest.mark.parametrize("capture", LTE)
def test_the_loop_is_safe_with_real_lte_as_the_primary(capsys, capture):
    waveform = SAMPLES / "sigmf" / capture
    words = "simulate", "munich", "--waveform", waveform, "--slots", 400
    assert command(capsys, *words)["unsafe"] <= 0.01
    assert command(capsys, *words, "--drop-dc")["state_error"] <= 0.01
