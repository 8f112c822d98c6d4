# SPDX-License-Identifier: GPL-3.0-or-later
import json
import signal
import subprocess

import numpy as np
import pytest
from gnuradio.beamshare.cli.main import COMMANDS, main
from matplotlib.image import imread
from support.cities import CITIES, expected
from support.process import BEAMSHARE, TIMEOUT_S, beamshare, beamshare_json


def test_plan_prints_the_known_answers_and_its_profile_gives_them_again(tmp_path):
    answers, profile = expected("etoile", 8), tmp_path / "etoile.profile"
    beams = ("--pbs-beams", 8, "--sbs-beams", 8)
    plan = beamshare_json("plan", CITIES["etoile"], *beams, "--ratio-db", -15, "--out", profile)
    for key in ("locations", "covered", "sector_sizes"):
        assert plan[key] == answers[key]
    assert plan["policy"] == answers["ratio_db"]["-15"]["policy"]
    np.testing.assert_allclose(plan["signatures"], answers["signatures"], atol=1e-4)
    assert beamshare_json("plan", profile, "--ratio-db", -15) == plan


def test_plan_as_text(capsys):
    assert main(["plan", "munich"]) == 0
    assert "577 of 700 locations are covered" in capsys.readouterr().out


def test_simulate_repeats_with_its_seed():
    first, again, other = (
        beamshare_json("simulate", "munich", "--slots", 50, "--seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first["slots"] == sum(first["outcomes"].values()) == 50
    assert first["airtime_throughput"] == pytest.approx(0.62 * first["throughput"])


def test_json_stays_clean_when_gnu_radio_logs():
    result = beamshare_json("simulate", "munich", "--slots", 5, "--sbs-beams", 7, "--drop-dc")
    assert result["slots"] == 5


def test_demo_compares_the_access_rules_and_draws(tmp_path):
    result = beamshare_json("demo", "--slots", 400, cwd=tmp_path)
    assert result["per-beam"]["throughput"] > result["mdba"]["throughput"]
    assert result["mdba"]["throughput"] > result["bdba"]["throughput"] > 0
    assert imread(tmp_path / result["picture"]).std() > 0.1


def test_doctor_finds_this_installation_healthy():
    assert beamshare_json("doctor")["ok"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert COMMANDS[command][1] in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan", "atlantis"], "atlantis: no such folder"),
        (["plan", "munich", "--pbs-beams", "40"], "--pbs-beams"),
        (["plan", "munich", "--config", "none.yaml"], "none.yaml"),
        (["plan", "munich", "--out", "/proc/none/profile"], "/proc/none"),
        (["simulate", "munich", "--slots", "0"], "--slots"),
        (["simulate", "munich", "--profile", __file__], "test_command_line.py"),
        (["simulate", "munich", "--slot-ms", "2"], "leaves no payload"),
        (["simulate", "munich", "--colour"], "--colour"),
        (["demo", "--out", "picture.doc"], "must end in png"),
        (["grc", "nothing"], "nor an example"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(arguments, cause, capsys):
    assert main(arguments) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert cause in output.err


def test_the_exit_status_reaches_the_shell():
    assert beamshare("plan", "atlantis").returncode == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_cleanly(number):
    command = [*BEAMSHARE, "simulate", "munich", "--slots", "1000000000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while "simulating" not in process.stderr.readline():
                assert process.poll() is None
            process.send_signal(number)
            assert process.wait(TIMEOUT_S) == 128 + number
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_negative_values_in_any_spelling_are_values(capsys):
    assert main(["plan", "munich", "--ratio-db", "-1.5e1", "--json"]) == 0
    policy = json.loads(capsys.readouterr().out)["policy"]
    assert policy == expected("munich", 4)["ratio_db"]["-15"]["policy"]
