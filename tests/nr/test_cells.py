# SPDX-License-Identifier: GPL-3.0-or-later
"""The cell search, on py3gpp's cells and on real recordings."""

import json

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.learning._raster import raster
from scipy.signal import lfilter, resample_poly
from support.nr_air import Air
from support.recordings import write_recording
from support.samples import SAMPLES, needs_samples
from support.streams import noise

TIME_S, FREQUENCY_HZ = 1e-6, 200
N1_HZ, N78_HZ = 2134.85e6, 3512.64e6  # GSCN 5336 and 7855
AT_30_KHZ = {"spacing_khz": 30, "rate": 7.68e6, "case": "c"}


def find(air, seconds=6e-3):
    return beamshare.find_cells(air.samples(seconds), air.rate, air.radio_hz - air.offset_hz)


def assert_describes(cell, air, frequency_hz=FREQUENCY_HZ):
    assert (cell.cell_id, cell.spacing_hz) == (air.cell_id, 1e3 * air.spacing_khz)
    assert cell.ssb_indices == air.ssbs
    assert cell.ssb_time_s == pytest.approx(air.ssb_time_s(air.ssbs[0]), abs=TIME_S)
    assert cell.half_frame_start_s == pytest.approx(air.first_s, abs=TIME_S)
    assert cell.offset_hz == pytest.approx(air.offset_hz, abs=1)
    assert cell.frequency_error_hz == pytest.approx(air.error_hz, abs=frequency_hz)


def command(capsys, *arguments):
    assert main(["cells", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_raster_has_the_standard_s_numbers():
    assert raster(0, 1.3e6) == {2: 1.25e6}
    assert raster(2998.9e6, 3001.5e6) == {
        7497: 2998.95e6,
        7498: 2999.05e6,
        7499: 3e9,
        7500: 3001.44e6,
    }
    assert raster(24248e6, 25e9) == {22255: 24248.64e6}


@pytest.mark.parametrize("cell_id", [0, 1, 335, 338, 674, 1007])
def test_every_part_of_a_cell_s_identity_is_read(cell_id):
    air = Air(cell_id, radio_hz=N1_HZ, error_hz=-3300, seed=cell_id)
    (cell,) = find(air)
    assert_describes(cell, air)
    assert (cell.gscn, cell.ssb_pattern) == (5336, "a4")
    assert cell.snr_db == pytest.approx(air.snr_db, abs=2.5)


@pytest.mark.parametrize(
    "options, pattern",
    [
        (AT_30_KHZ | {"radio_hz": N78_HZ, "ssbs": tuple(range(8)), "error_hz": 71e3}, "c8"),
        (AT_30_KHZ | {"radio_hz": N78_HZ, "ssbs": (5,), "busy": False, "antennas": 3}, "c8"),
        (AT_30_KHZ | {"radio_hz": N1_HZ, "case": "b", "ssbs": (2,)}, "b4"),
        (AT_30_KHZ | {"radio_hz": N78_HZ, "case": "b", "ssbs": (0, 1)}, "b8"),
        ({"radio_hz": N1_HZ, "ssbs": (1, 2), "dmrs_shift": 4}, "a4"),
        ({"radio_hz": N1_HZ, "ssbs": (1, 6)}, "a8"),
        ({"radio_hz": N1_HZ, "error_hz": 64e3}, "a4"),  # nearer to the next point of the raster
        ({"radio_hz": N1_HZ, "error_hz": -150e3}, "a4"),
        ({"radio_hz": N1_HZ, "rate": 11.52e6, "offset_hz": -3.015e6, "snr_db": 70}, "a4"),
    ],
    ids=str,
)
def test_patterns_offsets_and_errors(options, pattern):
    air = Air(**options)
    (cell,) = find(air)
    assert_describes(cell, air)
    assert cell.ssb_pattern == pattern
    slots = (cell.slot_start_s - air.first_s) / air.slot_s
    assert slots == pytest.approx(round(slots), abs=TIME_S / air.slot_s)
    assert 0 < cell.ssb_time_s - cell.slot_start_s < air.slot_s


@pytest.mark.parametrize("up, down", [(125, 96), (1001, 768), (1, 2), (8, 15)])
def test_any_sample_rate(up, down):
    air = Air(radio_hz=N1_HZ, error_hz=2100, snr_db=20)
    samples = resample_poly(air.samples(6e-3), up, down, axis=1)
    (cell,) = beamshare.find_cells(samples, air.rate * up / down, N1_HZ)
    assert_describes(cell, air)


def test_a_cell_under_the_noise_is_found():
    air = Air(radio_hz=N1_HZ, snr_db=-2, error_hz=900)
    (cell,) = find(air)
    assert_describes(cell, air)


@pytest.mark.parametrize("other", [{"cell_id": 322}, {"cell_id": 15}, {"cell_id": 9, "first_s": 0}])
def test_a_weaker_cell_is_found_too(other):
    first, second = Air(radio_hz=N1_HZ, snr_db=25), Air(radio_hz=N1_HZ, snr_db=22, seed=5, **other)
    cells = beamshare.find_cells(first.samples(6e-3) + second.signal(6e-3), first.rate, N1_HZ)
    assert [cell.cell_id for cell in cells] == [first.cell_id, second.cell_id]


@pytest.mark.parametrize("period_ms", [5, 20, 40])
def test_the_period_is_measured_and_a_late_cell_is_found(period_ms):
    air = Air(radio_hz=N1_HZ, period_ms=period_ms, first_s=0.8e-3 * period_ms - 2e-3)
    (cell,) = find(air, 2e-3 * period_ms + 1e-3)
    assert_describes(cell, air)
    assert cell.ssb_period_ms == period_ms


def not_nr():
    count = 30_000
    hiss, time = noise(0, count), np.arange(count)
    ofdm = Air(ssbs=(), snr_db=40).samples(count / 3.84e6)[0]
    return {
        "noise": hiss,
        "zeros": 0 * hiss,
        "NaN": np.where(time % 977, hiss, np.nan),
        "tones": 1e-3 * hiss + np.exp(0.1j * time) + np.exp(-0.31j * time) + 5,
        "narrow noise": lfilter([1], [1, -0.99], hiss),
        "clicks": hiss * (time % 1500 < 3),
        "a chirp": np.exp(1e-3j * time**2),
        "NR without SSBs": ofdm,
        "one sample": hiss[:1],
    }


@pytest.mark.parametrize("name", list(not_nr()))
def test_nothing_is_found_where_there_is_no_cell(name):
    assert beamshare.find_cells(not_nr()[name], 3.84e6) == []


def test_the_command_reads_integers_with_dc_and_no_frequency(tmp_path, capsys):
    air = Air(rate=7.68e6, offset_hz=1.245e6, radio_hz=N1_HZ, error_hz=-1500, snr_db=25)
    parts = (air.samples(6e-3)[0] * 2 + 30 - 20j).view(np.float32)
    data = np.clip(np.round(parts + 128), 0, 255).astype(np.uint8).tobytes()
    meta = write_recording(tmp_path / "cell", data, air.rate, datatype="cu8")
    result = command(capsys, meta)
    (cell,) = result["cells"]
    assert (cell["cell_id"], cell["offset_hz"], cell["gscn"]) == (321, 1.245e6, None)
    assert cell["frequency_error_hz"] == pytest.approx(-1500, abs=FREQUENCY_HZ)
    assert "--centre-hz" in result["warnings"][0]
    assert main(["cells", str(meta), "--centre-hz", str(N1_HZ - 1.245e6)]) == 0
    assert "--nr-spacing-khz 15 --ssb-offset-hz 1245000" in capsys.readouterr().out


def test_each_frequency_of_a_sweep_is_searched(tmp_path, capsys):
    air = Air(radio_hz=N1_HZ)
    samples = np.hstack([noise(1, 1, 3840), air.samples(6e-3)])
    captures = [{"sample_start": 0, "frequency": 7e8}, {"sample_start": 3840, "frequency": N1_HZ}]
    (cell,) = command(capsys, write_recording(tmp_path / "sweep", samples, air.rate, captures))[
        "cells"
    ]
    assert cell["frequency_hz"] == N1_HZ
    assert cell["ssb_time_s"] == pytest.approx(1e-3 + air.ssb_time_s(0), abs=TIME_S)


# The answers are py3gpp's, from blocks that passed the broadcast channel's CRC.
@needs_samples
@pytest.mark.parametrize(
    "name, cell_id, spacing_hz, offset_hz, time_s, error_hz",
    [
        ("singtel_n1", 191, 15e3, -0.15e6, 0.148e-3, 85),
        ("srsran_n78_sib1", 1, 30e3, -5.58e6, 0.074e-3, 63),
        ("srsran4g_n78_10ms", 500, 30e3, 9.84e6, 7.767e-3, -8),
    ],
)
def test_real_cells(capsys, name, cell_id, spacing_hz, offset_hz, time_s, error_hz):
    (cell,) = command(capsys, SAMPLES / "nr" / f"{name}.sigmf-meta")["cells"]
    assert (cell["cell_id"], cell["spacing_hz"]) == (cell_id, spacing_hz)
    assert (cell["offset_hz"], cell["ssb_indices"][0]) == (offset_hz, 0)
    assert cell["ssb_time_s"] == pytest.approx(time_s, abs=TIME_S)
    assert cell["frequency_error_hz"] == pytest.approx(error_hz, abs=FREQUENCY_HZ)


@needs_samples
@pytest.mark.parametrize("folder", ["lte_downlink_hackrf", "lte_downlink_rtlsdr"])
def test_real_lte_is_no_nr(capsys, folder):
    (meta,) = (SAMPLES / "sigmf" / folder).glob("*.sigmf-meta")
    assert command(capsys, meta, "--duration-ms", 6)["cells"] == []
