# SPDX-License-Identifier: GPL-3.0-or-later
"""Values that are typed with their unit, and values that cannot be meant."""

import json
import re
import warnings

import pytest
from gnuradio.beamshare import InputError, Scenario, Settings, load_setup
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files.config import read_config
from gnuradio.beamshare.files.table import Column, read_table
from gnuradio.beamshare.radio.device.settings import RadioSettings

TYPED = [
    ("bandwidth_hz", ["20MHz", "20 mhz", "20M", "20 MS/s", "20Msps", "0.02GHz", "2e4 kHz"], 20e6),
    ("bandwidth_hz", ["1.92MHz", "1920k", "1.92\N{NO-BREAK SPACE}MHz"], 1_920_000.0),
    ("primary_dbm", ["10 dBm", "+10dbm", "10mW", "0.01 W", "-20 dBW"], 10.0),
    ("ratio_db", ["-15dB", "\N{MINUS SIGN}15 dB"], -15.0),
    ("max_harmed", ["10%", "10 %"], 0.1),
    ("risk", ["0.5%"], 0.005),
    ("guard_ms", ["500us", "500 \N{MICRO SIGN}s", "0.5ms", "0.0005 s"], 0.5),
    ("epoch_s", ["1700000000000.000125 ms"], "1700000000.000000125"),
    ("samples", ["2k"], 2000),
    ("map_correlation_m", ["0.05km", "50 m"], 50.0),
    ("sbs_axis_deg", ["90°", "90 deg"], 90.0),
    (
        "sbs_steering_deg",
        ["30 60 90 120", "30°, 60°, 90°, 120°", "[30;60;90;120]", "30,60,90,120 deg"],
        (30, 60, 90, 120),
    ),
]


@pytest.mark.parametrize(("name", "texts", "value"), TYPED)
def test_keywords_and_files_take_units(tmp_path, name, texts, value):
    for text in texts:
        assert getattr(Settings(**{name: text}), name) == value
        (tmp_path / "c").write_text(f"{name}: '{text}'\n", encoding="utf-8")
        assert read_config(tmp_path / "c") == {name: value}


def test_every_table_of_options_takes_units():
    assert RadioSettings("type=virtual", "2.45GHz", "30 dB").frequency_hz == 2.45e9
    assert Scenario(clock_ppm="500 ppb", stranger_deg="1rad").clock_ppm == 0.5
    assert Scenario(stranger_deg="1rad").stranger_deg == pytest.approx(57.29578)


@pytest.mark.parametrize("text", ["1,1i;1,-1i", "[1 1i; 1 -1i]", "[[1, 1j], [1, -1j]]"])
def test_weights_are_read_as_matlab_and_python_write_them(text):
    assert Settings(sbs_beams=2, sbs_weights=text).sbs_weights == ((1, 1j), (1, -1j))


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("ratio_db", "5 dBm", "its unit is dB"),
        ("primary_dbm", "5 dB", "its unit is dBm"),
        ("primary_dbm", "0 W", "must be a number"),
        ("bandwidth_hz", "20m", "its unit is Hz"),
        ("bandwidth_hz", "2 GHz", "from 1 to 1e+09"),
        ("bandwidth_hz", "1,92 MHz", "decimal mark is a point"),
        ("bandwidth_hz", "1 000 000", "thousands"),
        ("max_harmed", "10", "did you mean 10%?"),
        ("risk", "1", "did you mean 1%?"),
        ("samples", "200%", "whole number"),
        ("pbs_axis_deg", "30,5 60,5", "decimal mark is a point"),
        ("pbs_axis_deg", "1, 2 rad", "commas"),
        ("sbs_weights", "1,x", "as 1,1j;1,-1j"),
    ],
)
def test_a_refusal_shows_the_spelling(name, text, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        Settings(**{name: text})


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("bandwidth_hz", "20", "20MHz"),
        ("noise_dbm", "107", "did you mean -107?"),
        ("noise_dbm", "-174", "not per hertz"),
        ("primary_dbm", "200", "200mW"),
        ("max_harmed", "1", "1%"),
        ("sbs_axis_deg", "1.57", "radians"),
        ("sbs_steering_deg", "0.5,1,1.5,2", "radians"),
    ],
)
def test_what_cannot_be_meant_draws_one_warning(tmp_path, capsys, name, text, advice):
    (config := tmp_path / "c").write_text(f"{name}: {text}\n")
    for given in ([f"--{name.replace('_', '-')}", text], ["--config", str(config)]):
        assert main(["plan", "munich", "--json", *given]) == 0
        out, err = capsys.readouterr()
        assert sum(advice in each for each in json.loads(out)["warnings"]) == err.count(advice) == 1


def test_usual_values_draw_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_setup(bandwidth_hz="15kHz", noise_dbm=-130, primary_dbm=60, sbs_axis_deg=2.5)


def test_flags_with_units_give_the_plan_of_bare_numbers(capsys):
    def plan(*flags):
        assert main(["plan", "munich", "--json", *flags]) == 0
        return capsys.readouterr().out

    typed = plan("--bandwidth-hz", "20MHz", "--ratio-db", "-15dB", "--max-harmed", "20%")
    assert typed == plan("--bandwidth-hz", "2e7", "--ratio-db", "-15", "--max-harmed", "0.2")
    assert typed != plan()


def test_the_cells_of_a_table_take_the_unit_of_their_column(tmp_path):
    columns = [Column("x_m"), Column("power_dbm")]
    (path := tmp_path / "t").write_text("x_m;power_dbm\n1,5 km;-80,5 dBm\n2,5;1 mW\n")
    table = read_table(path, columns)
    assert (table["x_m"].tolist(), table["power_dbm"].tolist()) == ([1500, 2.5], [-80.5, 0])
    for cell in ("5 ft", "1 200 300 m", "5 dBm"):
        path.write_text(f"x_m;power_dbm\n{cell};0\n")
        with pytest.raises(InputError, match="x_m must be a number"):
            read_table(path, columns)


def test_a_value_that_the_shell_split_is_explained(capsys):
    assert main(["plan", "munich", "--bandwidth-hz", "20", "MHz"]) == 2
    assert "as one word" in capsys.readouterr().err
