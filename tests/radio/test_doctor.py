# SPDX-License-Identifier: GPL-3.0-or-later
"""`beamshare doctor --address`."""

import json

import numpy as np
import pytest
from gnuradio.beamshare.cli import doctor
from gnuradio.beamshare.cli.main import main
from support.radio import recorded


@pytest.fixture
def examine(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(doctor, "_checks", list)  # the installation has a test of its own
    monkeypatch.chdir(tmp_path)

    def run(arguments, *flags):
        address = f"type=virtual,buffer_s=5,record=record,script=0,{arguments}"
        status = main(["doctor", "--address", address, *flags])
        report = json.loads((tmp_path / "beamshare-radio-report.json").read_text())
        assert (report["format"], report["version"]) == ("beamshare-radio-report", 1)
        assert status == (not report["ok"])
        assert recorded(tmp_path / "record", "tx_tune") == []
        assert recorded(tmp_path / "record", "handover") == []
        return report, capsys.readouterr().out

    return run


def test_a_b210_is_found_with_its_two_channels_and_its_late_start(examine):
    report, text = examine("model=b210")
    assert report["ok"]
    assert (report["device"]["model"], report["device"]["channels"]) == ("B210", [0, 1])
    assert report["stream"]["time_tag_offsets"] == [[38.7], [4.2]]
    assert report["link"]["round_trip_s"] >= 500e-6
    assert "Nothing was sent" in text


def test_the_report_holds_the_droop_that_was_measured_beside_the_expected(examine):
    levels = examine("model=n310")[0]["levels"]
    measured = np.array(levels["spectrum_dbfs"])
    assert len(measured) == 4
    assert min(levels["expected_droop_db"]) < -9
    assert np.ptp((measured - levels["expected_droop_db"])[:, 3:-2], axis=1).max() < 1.5


@pytest.mark.parametrize(
    ("arguments", "flags", "finding"),
    [
        ("model=x310", ["--bandwidth-hz", "7e6"], "nearest bandwidth_hz"),
        ("model=x310,overflow_at=0.1", [], "samples were lost"),
        ("model=b210", ["--guard-ms", "0.3"], "leaves nothing of guard_ms"),
        ("model=b210,stranger_db=45", ["--rx-gain-db", "76"], "the receiver clips"),
    ],
)
def test_a_fault_is_named_and_the_report_is_still_written(examine, arguments, flags, finding):
    report, text = examine(arguments, *flags)
    assert not report["ok"]
    assert finding in text


@pytest.mark.parametrize("flags", [["--address", ""], ["--frequency-hz", "1e9"]])
def test_no_radio_is_opened_without_an_address(tmp_path, monkeypatch, capsys, flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gnuradio.uhd.usrp_source", None)
    assert main(["doctor", *flags]) == 2
    assert "address" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
