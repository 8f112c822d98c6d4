# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports and areas as loggers and phones write them."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.files.reports import read_reports
from gnuradio.beamshare.files.survey import save_simulated_survey
from support.maps import unsafe_and_share
from support.surveys import small_survey

VERSION_1 = Path(__file__).parent / "data" / "version1"
HEADER = "time_s,x_m,y_m,z_m,power_dbm,uplink0_db,uplink1_db\n"
ROWS = ("0.005,10,20,1.5,-80.1,-90,-85\n", "0.015,10,20,1.5,-81,-91,-86\n")
NO_VALUES = ["", "NaN", "nan", "-", "N/A", "#N/A", "null", "-inf", "2147483647", "-32768", "255"]
MARCH_5_S = 1_709_634_030  # 2024-03-05 10:20:30 UTC


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world("munich")


@pytest.fixture(scope="module")
def survey(world):
    return small_survey(world, slots=500, reports=60)


@pytest.fixture(scope="module")
def drive(world):
    return small_survey(world, slots=500, reports=None, drive=3000)


def read(tmp_path, text):
    (tmp_path / "reports.csv").write_text(text)
    return read_reports(tmp_path / "reports.csv", 2)


def with_second_row(old, new):
    return HEADER + ROWS[0] + ROWS[1].replace(old, new, 1)


def false_level_notes(profile):
    return [note for note in profile.notes if "false level" in note]


@pytest.mark.parametrize("cell", NO_VALUES)
def test_no_value_means_not_measured(tmp_path, cell):
    reports = read(tmp_path, with_second_row("-91", cell))
    assert np.isnan(reports.uplink_gain).tolist() == [[False, False], [True, False]]
    reports = read(tmp_path, with_second_row("-81", cell))
    assert reports.times_s.tolist() == [0.005]
    assert reports.notes == ("reports.csv, line 3: left out for having no reading of power_dbm",)


@pytest.mark.parametrize("old, what", [("0.015", "time"), ("20", "position")])
def test_a_row_without_a_time_or_a_position_is_named_and_left_out(tmp_path, old, what):
    reports = read(tmp_path, with_second_row(old, ""))
    assert len(reports) == 1 and reports.notes[0].endswith(f"line 3: left out for having no {what}")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-05T10:20:30.25Z",
        "2024-03-05 10:20:30.250",
        "2024-03-05T11:20:30.250000000+01:00",
        "2024-03-05T04:50:30.25-0530",
        '"2024-03-05T10:20:30,25 UTC"',
        "20240305T102030.25Z",
    ],
)
def test_iso_times_become_unix_seconds(tmp_path, text):
    reports = read(tmp_path, with_second_row("0.015", text).replace("time_s", "Timestamp"))
    assert reports.times_s[1] == MARCH_5_S + 0.25


@pytest.mark.parametrize("text", ["2024-02-30T10:20:30Z", "05/03/2024 10:20:30", "1709634030005"])
def test_other_times_are_refused_with_the_remedy(tmp_path, text):
    with pytest.raises(beamshare.InputError, match=r"line 3: time_s .* seconds, or a time such as"):
        read(tmp_path, with_second_row("0.015", text))


def test_another_clock_is_named_and_can_be_given(survey):
    sensing, reports = survey
    dated = replace(reports, times_s=reports.times_s + MARCH_5_S)
    with pytest.raises(beamshare.InputError, match="give clock_zero"):
        beamshare.learn(sensing, dated)
    learned = beamshare.learn(sensing, dated, beamshare.Learning(clock_zero="2024-03-05T10:20:30Z"))
    assert learned.reports == len(reports) and learned.profile.notes == ()


@pytest.mark.parametrize("names", ["latitude,longitude,altitude", "Lat,Lng,Alt (m)"])
@pytest.mark.parametrize("east", [11.57, 179.9995])
def test_degrees_become_metres(tmp_path, names, east):
    places = [(45, east), (45.001, east), (45, (east + 180.001) % 360 - 180), (0, 0)]
    rows = [f"0.005,{a:.7f},{b:.7f},520,-80,-90,-85\n" for a, b in places]
    reports = read(tmp_path, HEADER.replace("x_m,y_m,z_m", names) + "".join(rows))
    # At 45° on WGS 84, a degree is 111,132 m northward and 78,847 m eastward.
    expected = [[0, 111.132, 0], [78.847, 0, 0]]
    np.testing.assert_allclose(
        reports.positions_m[1:] - reports.positions_m[0], expected, atol=0.01
    )
    assert "line 5: left out for having no position" in reports.notes[0]


@pytest.mark.parametrize("centre", [(11.57, 48.14), (48.14, 11.57), (-111.8, -33.9)])
def test_degrees_under_the_names_of_metres_are_refused(tmp_path, centre):
    places = centre + np.random.default_rng(0).uniform(0, 0.003, (30, 2))
    rows = [f"0.005,{x:.6f},{y:.6f},1.5,-80,-90,-85\n" for x, y in places]
    with pytest.raises(beamshare.InputError, match=r"look like degrees.*longitude and latitude"):
        read(tmp_path, HEADER + "".join(rows))


@pytest.mark.parametrize("area", [False, True])
def test_kilometres_under_the_names_of_metres_do_no_harm(world, survey, area):
    sensing, reports = survey
    shrunk = replace(
        reports, positions_m=reports.positions_m / 1e3, area=(area and reports.area) or None
    )
    profile = beamshare.learn(sensing, shrunk).profile
    assert any("check that they are in metres" in note for note in profile.notes)
    assert unsafe_and_share(profile, world.profile)[0] == 0


def test_a_whole_survey_in_degrees_gives_the_same_gains(world, tmp_path):
    save_simulated_survey(tmp_path, *small_survey(world, slots=200, reports=8))
    plain = beamshare.learn(*beamshare.load_survey(tmp_path)).profile
    for name, first, refused in (("reports.csv", 1, True), ("area.csv", 0, False)):
        header = (tmp_path / name).read_text().partition("\n")[0]
        rows = np.loadtxt(tmp_path / name, delimiter=",", skiprows=1)
        rows[:, first : first + 2] = rows[:, first : first + 2] / [78_847, 111_132] + [11.57, 45]
        header = header.replace("x_m,y_m,z_m", "longitude,latitude,altitude")
        np.savetxt(tmp_path / name, rows, "%.8f", ",", header=header, comments="")
        if refused:
            with pytest.raises(beamshare.InputError, match=r"area.csv: gives metres, but the rep"):
                beamshare.load_survey(tmp_path)
    learned = beamshare.learn(*beamshare.load_survey(tmp_path))
    assert learned.coverage.predicted == 0
    np.testing.assert_allclose(learned.profile.primary_gain[0], plain.primary_gain[0], rtol=1e-6)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("x_m,y_m\n", "lists no place"),
        ("x_m,y_m\n1,2\n3,\n", "line 3: has no position"),
        ("x_m,z_m\n1,2\n", "y_m is missing"),
        ("x_m,y_m,weight\n1,2,0\n", "every weight is 0"),
    ],
)
def test_a_faulty_area_is_refused(tmp_path, text, cause):
    folder = shutil.copytree(VERSION_1, tmp_path / "survey")
    (folder / "area.csv").write_text(text)
    with pytest.raises(beamshare.InputError, match=f"area.csv.*{cause}"):
        beamshare.load_survey(folder)


@pytest.mark.parametrize(
    "column, level_db, step",
    [
        ("power_mw", -1, 700),
        ("power_mw", 0, 3),
        ("power_mw", -20, 50_000),
        ("power_mw", -44, 170),
        ("power_mw", -140, 20),
        ("uplink_gain", 0, 700),
        ("uplink_gain", -30, 9000),
    ],
)
def test_false_levels_are_named_and_change_nothing(world, survey, column, level_db, step):
    sensing, reports = survey
    levels = getattr(reports, column).copy()
    levels[5::step] = 10 ** (level_db / 10)
    spoilt = replace(reports, lines=np.arange(len(reports)) + 2, **{column: levels})
    learned = beamshare.learn(sensing, spoilt)
    named = false_level_notes(learned.profile)
    assert named and all(f"such as {level_db}," in n and " 7" in n.split(":")[0] for n in named)
    assert learned.reports == len(reports) - (column == "power_mw") * len(levels[5::step])
    unsafe, share = unsafe_and_share(learned.profile, world.profile)
    assert unsafe == 0 and share > 0.6


@pytest.mark.parametrize("level_db", [-1, -25])
def test_a_drive_has_its_false_levels_found_too(drive, level_db):
    sensing, reports = drive
    power_mw = reports.power_mw.copy()
    power_mw[::100] = 10 ** (level_db / 10)
    assert beamshare.learn(sensing, replace(reports, power_mw=power_mw)).reports == 2970


@pytest.mark.parametrize("options", [{}, {"activity": 0.05}], ids=str)
def test_true_levels_are_kept_in_deep_fading_and_from_rare_beams(options):
    world = beamshare.load_world("munich", **options)
    sensing, reports = small_survey(world, slots=500, reports=40, rice_db=-100)
    whole_db = 10 ** (np.round(10 * np.log10(reports.power_mw)) / 10)  # as a phone gives them
    assert not false_level_notes(
        beamshare.learn(sensing, replace(reports, power_mw=whole_db)).profile
    )
