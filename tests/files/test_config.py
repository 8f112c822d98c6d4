# SPDX-License-Identifier: GPL-3.0-or-later
import inspect
import pydoc
from dataclasses import asdict, dataclass

import pytest
from gnuradio import beamshare
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.config import read_config, write_config
from gnuradio.beamshare.model.options import integer, option
from gnuradio.beamshare.model.settings import Settings


def read(tmp_path, text, *more, encoding="utf-8"):
    (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
    return read_config(tmp_path / "config.yaml", *more)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {}),
        ("---\n# nothing\n", {}),
        ("version: 1\nPBS-Beams: 8", {"pbs_beams": 8}),
        ("bandwidth_hz: 1e6", {"bandwidth_hz": 1e6}),
        ("risk: off\ndrop_dc: Off", {"risk": "off", "drop_dc": False}),
        ("samples: 010", {"samples": 10}),
        ("script: 0,1", {"script": (0, 1)}),
        ("script:\n\t- 010\n\t- 3", {"script": (10, 3)}),
        ("epoch_s: 1700000000.123456789012", {"epoch_s": "1700000000.123456789012"}),
        ("slot_ms: null\nstranger_db:", {"slot_ms": None, "stranger_db": None}),
        ("ratio_db:\N{NO-BREAK SPACE}\N{MINUS SIGN}3 # dB", {"ratio_db": -3}),
        ("sbs_weights: [[1, 1j], [1, -1j]]", {"sbs_weights": ((1, 1j), (1, -1j))}),
        ('{"seed": 3}', {"seed": 3}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_values_are_parsed_by_their_field_and_not_by_yaml(tmp_path, text, expected, encoding):
    assert read(tmp_path, text, encoding=encoding) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: 1\nsample: 3", "line 2: unknown setting 'sample'; did you mean samples"),
        ("ratio_db: 1\n\nRatio-dB: 2", "line 3: ratio_db is set twice"),
        ("ratio_db: -12,5", "line 1: ratio_db must be a number"),
        ("samples: 1:30", "samples must be a whole number"),
        ("samples: 1.000", "write 1 or 1000"),
        ("samples:", "samples must be a whole number"),
        ("future: 1\nversion: 2", "line 2: format version 2 is newer"),
        ("version: one", "version must be a whole number"),
        ("sensing:\n  samples: 3", "not nested"),
        ("samples=3", "expected `name: value`"),
        ("seed: 1\nscript: [1", "line 2: is not valid YAML"),
        ("script: &loop [*loop]", "too deeply nested"),
        ("script: " + "[" * 5000, "cannot be read as YAML"),
        ("#" * 2**18 + "\n", "larger than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_config_is_refused_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"config.yaml.*{cause}"):
        read(tmp_path, text)


def test_a_command_may_allow_further_options(tmp_path):
    @dataclass
    class Further:
        laps: int = option(1, integer(1, 9), "group", "help")

    assert read(tmp_path, "laps: 3\nseed: 2", Further) == {"laps": 3, "seed": 2}
    with pytest.raises(InputError, match="unknown setting 'laps'"):
        read(tmp_path, "laps: 3")


def test_written_settings_read_back(tmp_path):
    settings = Settings(
        sbs_beams=2, sbs_weights="1,0.5+1j;1,-1j", risk="off", epoch_s="1700000000.000000001"
    )
    write_config(tmp_path / "config.yaml", asdict(settings))
    assert Settings(**read_config(tmp_path / "config.yaml")) == settings


def test_help_shows_every_setting():
    shown = pydoc.render_doc(beamshare.load_world)
    assert {"ratio_db", "seed", "config"} <= inspect.signature(
        beamshare.load_world
    ).parameters.keys()
    assert "`ratio_db=-10.0`: secondary over primary power" in shown
    assert "seed" not in inspect.signature(beamshare.load_setup).parameters
