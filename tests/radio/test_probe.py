# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot, the two clocks and the join, on signals and logs that are made here."""

import csv

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.files.survey import SensingWriter
from gnuradio.beamshare.radio.probe._alignment import clock_offsets
from gnuradio.beamshare.radio.probe.pilot import chirp
from gnuradio.beamshare.radio.probe.position import parse_position
from gnuradio.beamshare.radio.probe.reports import join_reports
from gnuradio.beamshare.radio.probe.schedule import SlotSchedule
from support.process import beamshare as command

RATE, SLOT_S = 250_000, 0.04
LEVEL_TOLERANCE_DB = 0.3


def blank(**settings):
    return beamshare.load_setup(
        "none", **{"pbs_beams": 2, "sbs_beams": 2, "bandwidth_hz": RATE, "slot_ms": 40} | settings
    )


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def rows(path):
    with open(path) as file:
        return [{k: float(v or "nan") for k, v in row.items()} for row in csv.DictReader(file)]


def metered(samples, folder, front_end=None, tags=((0, 100.0),)):
    flowgraph, meter = gr.top_block(), beamshare.pilot_meter(blank(), folder, front_end)
    stamps = [
        gr.tag_utils.python_to_tag(
            (
                at,
                pmt.intern("rx_time"),
                pmt.make_tuple(pmt.from_uint64(int(s)), pmt.to_pmt(s % 1)),
                pmt.PMT_F,
            )
        )
        for at, s in tags
    ]
    sinks = [blocks.vector_sink_c() for _ in samples]
    for port, (row, sink) in enumerate(zip(samples, sinks, strict=True)):
        flowgraph.connect(
            blocks.vector_source_c(row.tolist(), False, 1, stamps), (meter, port), sink
        )
    beamshare.run(flowgraph, timeout_s=60)
    return np.array([sink.data() for sink in sinks]), [tag.offset for tag in sinks[0].tags()]


def with_pilots(starts, antennas, offset_hz=0.0, length=130_000):
    """Half a sample late, as seen on another clock."""
    sent = np.zeros(length, complex)
    for start in starts:
        sent[start : start + 1024] = chirp()
    late = np.fft.ifft(np.fft.fft(sent) * np.exp(-1j * np.pi * np.fft.fftfreq(length)))
    turning = late * np.exp(2j * np.pi * offset_hz / RATE * np.arange(length))
    return np.outer(antennas, turning) + noise(np.random.default_rng(1), 2, length)


@pytest.mark.parametrize("offset_hz", [0, -9_700, 20_000])
def test_the_meter_gives_each_beam_s_level_and_removes_the_pilot(tmp_path, offset_hz):
    starts = np.arange(4000, 100_000, 5657)  # some lie on the edges of its windows
    heard = with_pilots(starts, 30 * np.exp([0, 1j * np.pi * 0.3]), offset_hz)
    clean, tags = metered(heard, tmp_path, tags=((0, 100.0), (50_000, 300.5)))
    # Two antennas half a wavelength apart, with beams at the cosines -0.5 and 0.5.
    wanted_db = 20 * np.log10(30 * np.abs(np.cos(np.pi / 2 * (0.3 - np.array([-0.5, 0.5])))))
    found = rows(tmp_path / "pilots.csv")
    whole = starts[(starts > 50_000) | (starts + 1024 < 50_000)]
    assert len(whole) == len(starts) - 1
    times_s = np.where(whole < 50_000, 100 + whole / RATE, 300.5 + (whole - 50_000) / RATE)
    assert [row["time_s"] for row in found] == pytest.approx(times_s, abs=128 / RATE)
    for row in found:
        levels = [row["level0_dbm"], row["level1_dbm"]]
        assert levels == pytest.approx(wanted_db, abs=LEVEL_TOLERANCE_DB)
    assert np.abs(clean).max() < 5
    assert tags == [0, 50_000]
    assert np.array_equal(clean[:, :3500], heard[:, :3500].astype(np.complex64))


def test_a_pilot_below_the_noise_is_measured_and_noise_is_no_pilot(tmp_path):
    starts = np.arange(4000, 100_000, 4100)
    metered(with_pilots(starts, 0.5 * np.array([1, 1j])), tmp_path)
    found = rows(tmp_path / "pilots.csv")
    assert len(found) == len(starts)
    mean = np.mean([10 ** (row["level1_dbm"] / 10) for row in found])
    assert 10 * np.log10(mean / 0.25) == pytest.approx(0, abs=LEVEL_TOLERANCE_DB)
    metered(with_pilots([], [0, 0]) * (np.arange(130_000) % 9000 < 4000), tmp_path / "other")
    assert not (tmp_path / "other").exists()


def test_a_weak_pilot_beside_a_strong_primary_is_removed(tmp_path):
    """It stands out where the primary has no power, and there the slot clock would see an onset."""
    starts = np.arange(6000, 100_000, 10_000)
    heard = with_pilots(starts, np.array([1, -1]))
    directions = np.repeat([[1] * 13, [1, 1j] * 6 + [1]], 10_000, axis=1)  # a beam for each slot
    primary = 30 * directions * noise(np.random.default_rng(2), 130_000)
    metered(heard + primary, tmp_path)
    times_s = [row["time_s"] for row in rows(tmp_path / "pilots.csv")]
    assert times_s == pytest.approx(100 + starts / RATE, abs=128 / RATE)


def test_a_pilot_that_clips_has_no_level(tmp_path):
    metered(with_pilots([9000], [50, 50]), tmp_path, beamshare.FrontEnd(clip_level=40))
    (row,) = rows(tmp_path / "pilots.csv")
    assert np.isnan([row["level0_dbm"], row["level1_dbm"]]).all()


def test_clocks_are_matched_across_hours_drift_and_a_deaf_stretch():
    rng = np.random.default_rng(2)
    due_s = 1.7e9 + SLOT_S * np.arange(30_000)
    pilot = rng.integers(2, size=len(due_s)).astype(float)
    true_s = 7200.013 + 30e-6 * (due_s - due_s[0])  # drifts by nearly a slot
    heard = (pilot == 1) & (rng.random(len(due_s)) < 0.25)
    heard[10_000:16_000] = False
    heard_s = (due_s + true_s)[heard]
    assert clock_offsets(due_s, pilot, heard_s, SLOT_S) == pytest.approx(true_s, abs=1e-3)
    assert clock_offsets(due_s[:3000], rng.permutation(pilot)[:3000], heard_s[:900], SLOT_S) is None
    assert clock_offsets(due_s[:3000], pilot[:3000] * 0, heard_s[:900], SLOT_S) is None


def test_the_slots_come_from_the_air_and_are_kept_where_it_falls_silent():
    rng, schedule, length, boundary = (
        np.random.default_rng(3),
        SlotSchedule(blank().settings),
        10_000,
        3456,
    )
    for slot in range(120):
        schedule.hear(noise(rng, length).astype(np.complex64), boundary + slot * length)
    assert schedule.start_after(120 * length) is None  # noise shows no boundary
    for slot in range(120, 700):
        level = 5 if slot < 300 and rng.random() < 0.5 else 1
        schedule.hear((level * noise(rng, length)).astype(np.complex64), boundary + slot * length)
    assert schedule.start_after(700 * length) == pytest.approx(700 * length + boundary, abs=100)


def test_a_probe_refuses_slots_that_are_too_short():
    with pytest.raises(beamshare.InputError, match=r"slot_ms to at least 16\.384"):
        SlotSchedule(blank(slot_ms=10).settings)


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("1 -2", (1, -2, 0)),
        (" 1.5, 2,3 ", (1.5, 2, 3)),
        ("1,5 2,5", (1.5, 2.5, 0)),
        ("1,5", (1, 5, 0)),
    ],
)
def test_positions_as_people_type_them(text, position):
    assert parse_position(text) == position


@pytest.mark.parametrize("text", ["", "7", "1 2 3 4", "x y", "nan 1", "1 inf"])
def test_what_is_no_position(text):
    with pytest.raises(beamshare.InputError, match="x and y in metres"):
        parse_position(text)


START_S, AHEAD_S = 1_700_000_000.0, 12.345  # of the probe, and of the station's clock before it


def survey(folder, typed=True):
    """Two places of 200 slots. The station hears the pilots of the first only, and its odd slots
    are 20 dB above its noise of -110 dBm."""
    count, rng = 400, np.random.default_rng(4)
    times_s = START_S + SLOT_S * np.arange(count)
    power = np.where(np.arange(count) % 2, 1e-9, 1e-11)
    covariance = power[:, None, None, None] * np.ones((16, 1, 1)) * np.eye(2)
    SensingWriter(folder, blank().settings).append(times_s + AHEAD_S, covariance)
    probe = ["version,time_s,x_m,y_m,z_m,power_dbm,pilot,pilot_dbm"]
    pilots = ["version,time_s,level0_dbm,level1_dbm,floor0_dbm,floor1_dbm"]
    for slot, time_s in enumerate(times_s):
        sent, place = rng.integers(2), f"{slot // 200 * 30},5,0" if typed else ",,"
        probe.append(f"1,{time_s:.6f},{place},{-90 if slot % 2 else -108},{sent},-5")
        if sent and slot < 200:
            levels = "-85,-109,-108,-108" if slot % 2 else "-85,-115,-128,-128"
            pilots.append(f"1,{time_s + AHEAD_S + 0.6 * SLOT_S:.6f},{levels}")
    (folder / "probe-1.csv").write_text("\n".join(probe))
    (folder / "pilots.csv").write_text("\n".join(pilots))


def test_reports_are_on_the_station_s_clock_and_unheard_places_get_a_bound(tmp_path):
    survey(tmp_path)
    joined = join_reports(tmp_path)
    sensing, reports = beamshare.load_survey(tmp_path)
    assert (reports.times_s - sensing.times_s) / SLOT_S == pytest.approx(0.35, abs=0.01)
    assert joined.noise_dbm == -108
    near, far = joined.places()
    assert near["uplink_db"] == [-80, -110]  # not the -104 that the busy slots show
    assert far["position_m"] == [30, 5, 0]
    assert all(-105 - 14 < gain < -105 - 6 for gain in far["uplink_db"])


def test_a_place_that_the_station_did_not_sense_is_named(tmp_path):
    survey(tmp_path)
    with open(tmp_path / "probe-1.csv", "a") as log:
        log.writelines(f"\n1,{START_S + 20 + slot * SLOT_S},7,8,0,-90,0,-5" for slot in range(50))
    with pytest.warns(beamshare.BeamshareWarning, match="slots at 7 8, which may leave"):
        assert len(join_reports(tmp_path).places()) == 2


def test_an_earlier_table_is_kept(tmp_path):
    survey(tmp_path)
    (tmp_path / "reports.csv").write_text("mine")
    with pytest.warns(beamshare.BeamshareWarning, match="kept as"):
        join_reports(tmp_path)
    join_reports(tmp_path)
    assert [path.read_text() for path in tmp_path.glob("*.old")] == ["mine"]


def test_without_pilots_the_reports_have_no_gains(tmp_path):
    survey(tmp_path)
    (tmp_path / "pilots.csv").unlink()
    with pytest.warns(beamshare.BeamshareWarning) as warned:
        assert np.isnan(join_reports(tmp_path).uplink_gain).all()
    assert "too few pilots" in str(warned[0].message)


def test_positions_from_a_gps_log(tmp_path):
    survey(tmp_path, typed=False)
    refused = command("reports", tmp_path)
    assert refused.returncode == 2
    assert "--gps" in refused.stderr
    points = "".join(  # START_S is 22:13:20
        f'<trkpt lat="{48 + s / 1e5}" lon="11"><time>2023-11-14T22:13:{20 + s}Z</time></trkpt>'
        for s in range(-1, 9)
    )
    (tmp_path / "walk.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    with pytest.warns(beamshare.BeamshareWarning, match="no fix for 199 of 400"):
        join_reports(tmp_path, tmp_path / "walk.gpx")
    north_m = beamshare.load_survey(tmp_path)[1].positions_m[:, 1]
    assert np.ptp(north_m) == pytest.approx(8 * 1.112, abs=0.02)


def test_a_newer_log_is_refused(tmp_path):
    survey(tmp_path)
    log = tmp_path / "probe-1.csv"
    log.write_text(log.read_text().replace("\n1,", "\n2,"))
    with pytest.raises(beamshare.InputError, match=r"probe-1\.csv: format version 2"):
        join_reports(tmp_path)
