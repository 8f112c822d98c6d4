# SPDX-License-Identifier: GPL-3.0-or-later
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamshare import BeamshareWarning, InputError
from gnuradio.beamshare.cli.main import main
from gnuradio.beamshare.files.decision_log import Decision, DecisionLog, read_decision_log
from gnuradio.beamshare.radio.monitoring.tally import Tally

VERSION_1 = Path(__file__).parent / "data" / "version1.decisions.jsonl"
FIRST = Decision(89887396400, "1797747928.000000000", "sent", 6, 2, 2, 400.0)


def write(path, decisions):
    log = DecisionLog(path, {})
    for decision in decisions:
        log.add(decision)
    log.close()


def summary(capsys, *arguments):
    assert main(["log", *map(str, arguments), "--json"]) == 0
    (run,) = json.loads(capsys.readouterr().out)
    return run["summary"]


def test_version_1_is_read(capsys):
    header, first, *_ = read_decision_log(VERSION_1)
    assert (header["profile"], first) == ("munich", FIRST)
    result = summary(capsys, VERSION_1)
    assert [result[name] for name in ("slots", "bursts", "late", "gaps")] == [6, 1, 1, 3]


def test_states_are_compared_with_the_emulator_s(tmp_path, capsys):
    times = [f"1797747928.0{ms}0000000" for ms in (0, 2, 4)]
    write(tmp_path / "truth", [replace(FIRST, time=time) for time in times])
    result = summary(capsys, VERSION_1, "--truth", tmp_path / "truth")
    assert (result["compared_slots"], result["wrong_states"]) == (2, 1)

    write(tmp_path / "elsewhen", [replace(FIRST, time="5.000000000")])
    assert main(["log", str(VERSION_1), "--truth", str(tmp_path / "elsewhen")]) == 2
    assert "shares no decided slot" in capsys.readouterr().err


def test_a_run_follows_one_that_was_cut_short(tmp_path):
    (tmp_path / "log").write_bytes(VERSION_1.read_bytes()[:-30])
    write(tmp_path / "log", [FIRST])
    with pytest.warns(BeamshareWarning, match="line 5: is cut short"):
        kinds = [isinstance(entry, Decision) for entry in read_decision_log(tmp_path / "log")]
    assert kinds == [False, True, True, True, False, True]


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "thesis").write_text("Chapter 1")
    with pytest.raises(InputError, match="exists and is not a decision log"):
        DecisionLog(tmp_path / "thesis", {})
    assert (tmp_path / "thesis").read_text() == "Chapter 1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "line 1: format version 2 is newer"),
        ('"state": 13', '"state": "13"', "line 3: is neither a header nor a decision"),
        ("300.0", "NaN", "line 3: is neither"),
        ("beamshare-decisions", "other", "is not a decision log"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    (tmp_path / "log").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        list(read_decision_log(tmp_path / "log"))


def test_percentiles_match_numpy_s():
    turnarounds, tally = np.random.default_rng(0).lognormal(6, 1, 5000), Tally()
    for slot, microseconds in enumerate(turnarounds):
        tally.add(replace(FIRST, slot=slot, turnaround_us=microseconds))
    found = [tally.turnaround_us(share) for share in (0.5, 0.99, 1)]
    assert found == pytest.approx(np.percentile(turnarounds, [50, 99, 100]), rel=0.015)
