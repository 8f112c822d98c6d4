# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped flowgraphs, compiled as they are and run with parameters alone."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.radio import (
    CLOSED_BEAM_DB,
    GUARD_MS,
    SLOT_MS,
    TAIL,
    TIMEOUT_S,
    Run,
    beam_mw,
    leakage_db,
    recorded,
    roomy_setup,
    wait_for,
    whole,
)

BEAMSHARE = [sys.executable, "-m", "gnuradio.beamshare"]
ADDRESS = "type=virtual,buffer_s=5,record=record"
TIMING = f"--slot-ms {SLOT_MS} --guard-ms {GUARD_MS} --adapt no --map-error-db 0"


def start(command, folder):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, env=environment, **pipes)


def finish(process, status=0):
    try:
        stdout, stderr = process.communicate(timeout=TIMEOUT_S)
    finally:
        process.kill()
    assert process.returncode == status, stderr
    return stdout, stderr


def beamshare(arguments, folder, status=0):
    return finish(start([*BEAMSHARE, *arguments.split()], folder), status)


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scripts")
    beamshare("grc --compile . sbs_loop pbs_emulator", folder)

    def launch(name, arguments, cwd, device=""):
        fixed = ["--address", f"{ADDRESS},{device}", "--log", "log"]
        return start([sys.executable, folder / f"{name}.py", *fixed, *arguments.split()], cwd)

    return launch


def wait_for_bursts(process, folder, count, setup):
    def enough():
        assert process.poll() is None, process.communicate()[1]
        return len(whole(recorded(folder / "record", "burst"), setup)) >= count

    try:
        wait_for(enough)
    except BaseException:
        process.kill()
        raise


@pytest.mark.parametrize("channels", [2, 4])
def test_the_loop_sends_in_its_windows_and_beams(script, tmp_path, channels):
    """The calibration is of an earlier start, whose LO phases were others."""
    stdout, _ = beamshare(
        f"calibrate --address type=virtual,lo_seed=1 --channels {channels} --out c --json",
        tmp_path,
    )
    assert json.loads(stdout) == json.loads((tmp_path / "c").read_text()) | {"warnings": []}
    options = f"{TIMING} --channels {channels} --calibration c --arm yes"
    process = script("sbs_loop", options, tmp_path, "lo_seed=2")
    wait_for_bursts(process, tmp_path, 25, roomy_setup(channels))
    process.terminate()
    stdout, _ = finish(process)

    run = Run(tmp_path, roomy_setup(channels))
    run.check()
    assert channels == 2 or run.wrong_states() <= 1  # two antennas confuse some states
    assert max(run.leakages_db()) > -200  # some burst had a closed beam
    assert {"sent", "blocked"} <= set(run.outcomes)
    (logged,) = json.loads(beamshare("log log --json", tmp_path)[0])
    assert logged["summary"]["bursts"] == run.outcomes.count("sent")
    summary = {line[:28].strip(): line[28:].strip() for line in stdout.splitlines()}
    assert int(summary["slots"]) == len(run.decisions)
    assert int(summary["bursts"]) == run.outcomes.count("sent")
    assert {"late", "gaps", "overflows", "turnaround p50 (us)", "turnaround p99 (us)"} <= {*summary}


CHANGING_ARM = """
from PyQt5 import Qt
from gnuradio import beamshare
from sbs_loop import sbs_loop
application = Qt.QApplication([])
loop = sbs_loop(address="type=virtual,buffer_s=5", channels=2, calibration=CALIBRATION, arm="ready")
for arm in ("yes", "no", "unchecked", "ready"):
    loop.set_arm(arm)
    print(loop.station.gate.armed(), loop.radio.may_transmit)
try:
    loop.set_frequency(2.4e9)
except beamshare.InputError as error:
    print(error)
"""


def test_a_script_can_change_the_radio_s_arm_and_nothing_else(tmp_path, calibrated):
    beamshare("grc --compile . sbs_loop", tmp_path)
    program = CHANGING_ARM.replace("CALIBRATION", repr(str(calibrated)))
    lines = finish(start([sys.executable, "-c", program], tmp_path))[0].splitlines()
    lines = [line for line in lines if ":info:" not in line]  # GNU Radio 3.10.12's first run logs
    assert lines[:4] == ["True True", "False False", "True True", "False True"]
    assert "frequency_hz" in lines[4]


def test_the_first_run_only_listens(script, tmp_path):
    finish(script("sbs_loop", "--adapt no --duration 0.5", tmp_path, "phases=ideal"))
    run = Run(tmp_path, roomy_setup(4, slot_ms=20, guard_ms=5))
    assert len(run.decisions) >= 25
    assert "disarmed" in run.outcomes
    assert run.wrong_states() <= 1
    assert recorded(tmp_path / "record", "tx_tune") == run.of("handover") == []


@pytest.mark.parametrize(
    ("options", "message"),
    [("--arm yes", "arm yes needs a calibration"), ("--profile nowhere", "nowhere")],
)
def test_bad_parameters_are_refused_before_the_device_opens(script, tmp_path, options, message):
    _, stderr = finish(script("sbs_loop", options, tmp_path), status=2)
    assert f"beamshare: error: {message}" in stderr
    assert "Traceback" not in stderr
    assert not (tmp_path / "record").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_the_burst_and_keeps_the_log(script, tmp_path, stop):
    options = f"{TIMING} --channels 2 --arm unchecked"
    process = script("sbs_loop", options, tmp_path, "phases=ideal,script=0")
    wait_for_bursts(process, tmp_path, 10, roomy_setup())
    process.send_signal(stop)
    stdout, _ = finish(process, status=-stop if stop == signal.SIGKILL else 0)
    run = Run(tmp_path, roomy_setup())
    if stop == signal.SIGKILL:
        assert run.outcomes.count("sent") >= 5
    else:
        run.check()
        assert run.of("burst")[-1]["tick"] == run.of("handover")[-1]["tick"] or run.of("late")
        assert "bursts" in stdout


def test_the_emulator_sends_the_states_that_it_logs(script, tmp_path):
    beamshare("calibrate --address type=virtual,lo_seed=1 --out c", tmp_path)
    options = f"--slot-ms {SLOT_MS} --calibration c --arm yes --duration 2"
    finish(script("pbs_emulator", options, tmp_path, "lo_seed=2"))
    run = Run(tmp_path, roomy_setup())
    full = [burst for burst in run.of("burst") if burst["samples"] == run.slot - TAIL]
    assert len(full) >= 5
    assert len({decision.state for decision in run.decisions.values()}) >= 8
    for burst in full:
        assert burst["tick"] % run.slot == 0
        state = run.decisions[run.slot_of(burst)].state
        assert leakage_db(burst, state) <= CLOSED_BEAM_DB
        assert 10 * np.log10(beam_mw(burst).max()) == pytest.approx(5, abs=0.5)


STOCK_PROGRAM = """
import numpy as np
from gnuradio import uhd
source = uhd.usrp_source("type=virtual", uhd.stream_args("fc32", channels=[0]))
source.set_antenna("TX/RX", 0)
source.set_center_freq(uhd.tune_request(1e9, 1e6), 0)
print(10 * np.log10(np.mean(np.abs(source.finite_acquisition(300)) ** 2)))
raise SystemExit(7)
"""


def test_any_uhd_program_can_use_the_virtual_usrp(tmp_path):
    (tmp_path / "stock.py").write_text(STOCK_PROGRAM)
    command = f"virtual --phases ideal --script 0 --buffer-s 5 -- {sys.executable} stock.py"
    stdout, _ = beamshare(command, tmp_path, status=7)
    assert float(stdout.splitlines()[-1]) == pytest.approx(-107 + 10, abs=1)
