# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tracer's or a site's files state counts, against names, flags and each other.

data/deepmimo-converted.zip holds free-space rays after the converters of deepmimo 4.0.5.
"""

import json
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import BeamshareWarning, InputError
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files._area import with_area
from gnuradio.beamshare.files.tracers.assemble import assemble_site
from gnuradio.beamshare.files.tracers.detect import open_trace
from support.traces import write_deepmimo3, write_deepmimo4, write_insite

RAY = ("gain_db", "delay_ns", "aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg")
# From (0, 0, 20) to (60, 80, 15) at 3.5 GHz.
FREE_SPACE = (-83.34, 333.98, 53.13, 92.86, -126.87, 87.14)


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("converted")
    with zipfile.ZipFile(Path(__file__).parent / "data" / "deepmimo-converted.zip") as archive:
        archive.extractall(folder)
    return folder


def between_stations(site):
    return site.paths[site.paths["rx"] == site.secondary][list(RAY)].tolist()


@pytest.mark.parametrize("name", ["reversed", "sorted"])
def test_a_link_between_stations_is_matched_by_position(converted, name):
    site = assemble_site(open_trace(converted / name), ["tx_array:1"], "tx_array:2")
    np.testing.assert_allclose(between_stations(site), [FREE_SPACE], atol=0.01)


def test_a_third_station_lends_no_ray_and_is_no_user(converted):
    trace = open_trace(converted / "three")
    with pytest.warns(BeamshareWarning, match="there are no results"):
        site = assemble_site(trace, ["tx_array:1"], "tx_array:2")
    assert (between_stations(site), len(site.locations)) == ([], 4)
    (ray,) = between_stations(assemble_site(trace, ["tx_array:2"], "tx_array:3"))
    assert ray[2] == pytest.approx(np.degrees(np.arctan2(-40 - 80, 150 - 60)), abs=0.01)


@pytest.mark.parametrize("stations", [("tx_1", "tx_2"), ("tx_2", "tx_1")])
def test_users_that_only_one_station_lists_are_joined_by_position(converted, stations):
    with pytest.warns(BeamshareWarning, match="hidden"):
        site = assemble_site(open_trace(converted / "aodt"), stations[:1], stations[1])
    assert (len(site.locations), len(site.paths)) == (4, 7)
    ends = site.positions_m[site.paths["rx"]] - site.positions_m[site.paths["tx"]]
    np.testing.assert_allclose(np.linalg.norm(ends, axis=1), site.paths["delay_ns"] * 0.29979, 1e-3)


def test_users_in_another_order_are_joined_and_untraced_ones_refused(tmp_path):
    def rearrange(rows):
        for path in tmp_path.glob("*_t001_tx000_r000.npy"):
            if not path.name.startswith("tx_pos"):
                np.save(path, np.load(path)[rows])

    expected = assemble_site(open_trace(write_deepmimo4(tmp_path, "npy")), ["1"], "2")
    rearrange([2, 0, 1])
    found = assemble_site(open_trace(tmp_path), ["1"], "2")
    np.testing.assert_array_equal(np.sort(found.paths), np.sort(expected.paths))
    rearrange([0, 1])
    with pytest.raises(InputError, match="of one run"):
        assemble_site(open_trace(tmp_path), ["1"], "2")


@pytest.mark.parametrize(
    ("write", "flag"),
    [
        *(
            (write, "--carrier-hz=2.45GHz")
            for write in (write_insite, write_deepmimo3, write_deepmimo4)
        ),
        *((write, "--tx-dbm=1W") for write in (write_insite, write_deepmimo3)),
    ],
)
def test_a_flag_that_overrules_the_project_draws_a_warning(tmp_path, capsys, write, flag):
    def warned(flag):
        stations = ["--primary=1", "--secondary=2", f"--out={tmp_path}/site", "--json"]
        assert main(["import", str(tmp_path / "trace"), *stations, flag]) == 0
        return json.loads(capsys.readouterr().out)["warnings"]

    write(tmp_path / "trace")
    assert "is used, as was asked" in warned(flag)[0]
    assert warned("--carrier-hz=2GHz") == warned("--tx-dbm=0") == []


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("town.inputpower.t01.p2m", "1 1.0\n", "says 30.00 dBm"),
        ("town.pl.t001_01.r003.p2m", "1 9 9 9 1 250\n" * 3, "stand elsewhere"),
    ],
)
def test_insite_s_files_must_agree(tmp_path, name, text, cause):
    (write_insite(tmp_path) / "area" / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        assemble_site(open_trace(tmp_path), ["1"], "2")


@pytest.mark.parametrize(
    ("columns", "factor", "cause"),
    [
        (["delay_ns"], 1e-9, "must be in ns"),
        (["delay_ns"], 1e3, "units of delay_ns"),
        (["gain_db"], -1, "not a loss"),
        (RAY[2:], np.pi / 180, "not radians"),
        (["aod_az_deg"], -1, "departure angles"),
        ([], [1e-5, 1e-5, 1], "not degrees"),
        ([], 1 / 0.3048, "feet"),
    ],
)
def test_a_site_in_other_units_draws_a_warning(tmp_path, columns, factor, cause):
    site = assemble_site(open_trace(write_deepmimo4(tmp_path)), ["1"], "2")
    paths = site.paths.copy()
    for name in columns:
        paths[name] *= factor
    positions_m = site.positions_m * (1 if columns else np.array(factor))
    beamshare.save_site(replace(site, paths=paths, positions_m=positions_m), tmp_path)
    with pytest.warns(BeamshareWarning) as caught:
        beamshare.load_site(tmp_path)
    assert cause in str(caught[0].message)


@pytest.mark.parametrize("name", ["munich", "etoile"])
def test_the_shipped_sites_draw_no_warning(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert beamshare.load_site(name).name == name


def test_a_setting_that_a_profile_has_spent_draws_a_warning(tmp_path):
    beamshare.save_profile(beamshare.load_setup().profile, tmp_path / "p")
    with pytest.warns(BeamshareWarning, match="sbs_axis_deg has no effect"):
        beamshare.load_setup(tmp_path / "p", sbs_axis_deg=90)


def test_a_calibration_s_conditions_are_numbers_even_as_text(tmp_path):
    stored = Path(__file__).parents[1] / "radio/data/version1.calibration.json"
    content = json.loads(stored.read_text())
    content["conditions"]["frequency_hz"] = "2.45 GHz"
    (tmp_path / "c").write_text(json.dumps(content))
    assert beamshare.load_calibration(tmp_path / "c").conditions["frequency_hz"] == 2.45e9


def test_a_spreadsheet_s_total_is_no_place_of_an_area(tmp_path):
    (tmp_path / "area.csv").write_text("id,x_m,y_m\na,1,2\nb,30,40\nTotal,31,42\n")
    with pytest.raises(InputError, match=r"line 4: .* summary"):
        with_area(None, tmp_path / "area.csv")
