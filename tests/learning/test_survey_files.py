# SPDX-License-Identifier: GPL-3.0-or-later
"""The survey's folder, and the commands that write and read it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.files.reports import read_reports
from gnuradio.beamshare.files.survey import SensingWriter
from support.surveys import command, gain_errors_db, small_survey

VERSION_1 = Path(__file__).parent / "data" / "version1"
SMALL = ("--slots", 600, "--reports", 30)
REPORTS = (
    "time_s,x_m,y_m,z_m,power_dbm,uplink0_db,uplink1_db\n"
    "0.005,10.5,-3,1.5,-80.5,-90,-100\n"
    "0.015,12,4,1.5,-107,,-95.5\n"
)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "survey")


def test_version_1_is_still_read_and_learned_from():
    sensing, reports = beamshare.load_survey(VERSION_1)
    assert sensing.covariance.shape == (64, 1, 2, 2) and len(reports) == 128
    profile = beamshare.learn(sensing, reports).profile
    # The fixture is exact: one beam of 20 dB at antenna 0, and two places that hear 10 and 30 dB.
    assert profile.noise_dbm == -100
    np.testing.assert_allclose(np.abs(profile.channel), [[[10, 0]]], atol=1e-3)
    np.testing.assert_allclose(profile.primary_gain[0, :, 0], [1e-9, 1e-7], rtol=0.01)
    np.testing.assert_allclose(profile.secondary_gain[0], [[1e-9, 1e-10]] * 2, rtol=1e-3)


def test_the_commands_chain_under_the_shared_flags(tmp_path):
    flags = ("--pbs-beams", 3, "--sbs-beams", 2, "--subcarriers", 8, "--samples", 50, "--seed", 7)
    flags += ("--bandwidth-hz", 2e6)
    site = ("munich", "--noise-dbm", -104.004, "--pbs-axis-deg", 33.25)
    out, profile = tmp_path / "survey", tmp_path / "profile"
    assert command("survey", *site, "--out", out, *SMALL, *flags)["reports"] == 21_000
    learned = command("learn", out, "--out", profile, *flags)
    assert learned["locations"] == 700 and learned["noise_dbm"] == pytest.approx(-104, abs=0.05)
    metrics = command("simulate", *site, "--profile", profile, "--slots", 200, *flags)
    assert metrics["unsafe"] <= 0.01 < metrics["throughput"]

    assert sorted(p.name for p in out.glob("[!.]*")) == ["area.csv", "reports.csv", "sensing.bin"]
    line, records = (out / "sensing.bin").read_bytes().split(b"\n", 1)
    header = json.loads(line)
    assert set(header) == {"format", "version", "simulated", "samples", "settings"}
    assert not {"seed", "noise_dbm", "pbs_axis_deg", "activity"} & set(header["settings"])
    assert not {"sub_bands", "nr_spacing_khz"} & set(header["settings"])  # older releases read it
    assert b"munich" not in line
    assert len(records) == 600 * (8 + 8 * 8 * 2 * 2)  # a time and a covariance, and no more
    wrong = command("learn", out, "--out", profile, "--subcarriers", 16, status=2)
    assert "recorded with subcarriers 8, not 16" in wrong


def test_the_fading_and_the_error_are_as_stated():
    world = beamshare.load_world("munich")
    true = dict(
        zip(map(tuple, world.profile.positions_m), world.profile.secondary_gain[0], strict=True)
    )
    for campaign, variance in [
        ({"rice_db": -100, "report_error_db": 0}, 1),
        ({"rice_db": 10, "report_error_db": 0}, 21 / 121),  # (1 + 2K) / (1 + K)²
        ({"rice_db": 100, "report_error_db": 1}, np.expm1((np.log(10) / 10) ** 2)),
    ]:
        _, reports = small_survey(world, slots=10, reports=50, **campaign)
        mean = np.array([true[tuple(place)] for place in reports.positions_m]) + 1e-15
        ratio = (reports.uplink_gain / mean)[mean > 1e-11]
        assert ratio.mean() == pytest.approx(1, abs=0.02)
        assert ratio.var() == pytest.approx(variance, rel=0.05)


def test_nothing_measured_is_overwritten(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "not simulated" in command("survey", "munich", "--out", folder, *SMALL, status=2)
    assert "is an input" in command("learn", folder, "--out", folder / "reports.csv", status=2)
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_reports_are_added_to_a_recorded_sensing_from_the_devices_record(tmp_path):
    states = np.random.default_rng(0).integers(4, size=300).tolist()
    options = {"pbs_beams": 2, "sbs_beams": 3, "slot_ms": 20, "epoch_s": "5.007"}
    sensing, _ = small_survey(beamshare.load_world(script=states, **options), 300, 1)
    kept = np.arange(300) % 9 > 2  # a recorder leaves void slots out
    SensingWriter(tmp_path, sensing.settings).append(
        sensing.times_s[kept], sensing.covariance[kept]
    )
    record, before = tmp_path / "record", (tmp_path / "sensing.bin").read_bytes()
    lines = [
        json.dumps({"event": "slot", "slot": n, "state": s}) + "\n" for n, s in enumerate(states)
    ]
    arguments = ("survey", "munich", "--out", tmp_path, "--record", record, "--reports", 30)

    record.write_text("".join(lines[:-5]))
    assert "lacks 2 of the 198 slots" in command(*arguments, status=2)
    record.write_text("".join(lines))
    assert command(*arguments)["reports"] == 21_000
    assert "is never replaced" in command(*arguments, status=2)
    assert (tmp_path / "sensing.bin").read_bytes() == before
    learned = beamshare.learn(*beamshare.load_survey(tmp_path))
    assert learned.reports == 21_000 and not any("never" in note for note in learned.profile.notes)
    assert np.median(np.abs(gain_errors_db(learned.profile, beamshare.load_world(**options)))) < 0.6


def test_a_slot_that_was_cut_short_is_left_out(folder):
    path = folder / "sensing.bin"
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.warns(beamshare.BeamshareWarning, match="ends within a slot"):
        assert len(beamshare.load_survey(folder)[0].times_s) == 63


@pytest.mark.parametrize(
    "old, new, cause",
    [
        (b'"version": 1', b'"version": 2', "upgrade"),
        (b"{", b"\xff", "not a survey's sensing"),
        (b'"subcarriers": 1', b'"subcarriers": 0', "subcarriers must be"),
        (b'"subcarriers": 1', b'"subcarriers": 4096', "holds no slot"),
        (b'"settings"', b'"options"', "no settings"),
    ],
)
def test_a_damaged_header_is_refused(folder, old, new, cause):
    path = folder / "sensing.bin"
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(beamshare.InputError, match=f"sensing.bin.*{cause}"):
        beamshare.load_survey(folder)


@pytest.mark.parametrize(
    "saved",
    [
        REPORTS.encode(),
        REPORTS.upper().replace("\n", "\r\n").encode("utf-16"),
        ("Drive 3\n\n" + REPORTS.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
        "\n".join(",".join(line.split(",")[::-1]) for line in REPORTS.splitlines()).encode(),
    ],
    ids=["clean", "utf-16", "semicolons", "reversed"],
)
def test_reports_as_people_save_them(tmp_path, saved):
    (tmp_path / "reports.csv").write_bytes(saved)
    reports = read_reports(tmp_path / "reports.csv", 2)
    assert reports.times_s.tolist() == [0.005, 0.015]
    assert reports.positions_m.tolist() == [[10.5, -3, 1.5], [12, 4, 1.5]]
    np.testing.assert_allclose(reports.power_mw, [10**-8.05, 10**-10.7])
    np.testing.assert_allclose(reports.uplink_gain, [[1e-9, 1e-10], [np.nan, 10**-9.55]])


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("-90,", "90,", "line 2: uplink0_db must be a number from -300 to 0"),  # a path loss
        ("-107", "weak", "line 3: power_dbm must be a number"),
        ("uplink0_db", "uplink2_db", "uplink0_db"),  # beams counted from 1
    ],
)
@pytest.mark.filterwarnings("ignore::gnuradio.beamshare.BeamshareWarning")
def test_faulty_reports_are_refused(tmp_path, old, new, cause):
    (tmp_path / "reports.csv").write_text(REPORTS.replace(old, new))
    with pytest.raises(beamshare.InputError, match=cause):
        read_reports(tmp_path / "reports.csv", 2)
