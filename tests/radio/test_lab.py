# SPDX-License-Identifier: GPL-3.0-or-later
"""A short `beamshare lab`, and the page that it rehearses."""

import json
import os
import re
import subprocess

import numpy as np
import pytest
from gnuradio import beamshare
from support.cities import ROOT
from support.process import BEAMSHARE
from support.process import beamshare as command

GAIN_TOLERANCE_DB = 0.7
LAB_GAIN_DB, WRONG_LOSS_DB = 10, 3  # on every ray; and the error in its --loss-db
# Every Python process notes whether it opens any site's rays, or a socket.
WATCHER = """
import os, sys

def note(event, details):
    if event == "socket.connect" or event == "open" and str(details[0]).endswith("paths.csv"):
        with open(os.environ["NOTES"], "a") as file:
            print(os.getpid(), event, file=file)

sys.addaudithook(note)
"""


def commands(text):
    """The program and the names of the flags of each."""
    lines = re.findall(r"(?:beamshare \w+|python3 \w+\.py) .*", text.replace("\\\n", ""))
    return {(line.split()[1], *sorted(re.findall(r"--[a-z-]+", line))) for line in lines}


@pytest.mark.timeout(1500)
def test_from_an_empty_folder_to_a_delivered_file(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    (tmp_path / "file").write_bytes(sent := np.random.default_rng(0).bytes(1500))
    paths = f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"
    with subprocess.Popen(
        [*BEAMSHARE, "lab", "--places", "8", "--bursts", "60", "--send", "file", "--json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths, "NOTES": str(tmp_path / "notes")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as lab:
        output, told = lab.communicate()
    assert lab.returncode == 0, told
    result = json.loads(output)
    assert (tmp_path / "lab/received").read_bytes() == sent
    assert result["unsafe"] <= 0.01
    assert result["bursts"] >= 60
    assert result["bursts_beside_primary"] >= 10
    assert set((tmp_path / "notes").read_text().splitlines()) == {f"{lab.pid} open"}

    # The probe's uplink gains are the site's downlink gains, which no radio knew.
    exact = beamshare.load_setup("munich", sbs_beams=2, bandwidth_hz=250e3).profile
    reports = beamshare.load_survey(tmp_path / "lab/survey")[1]
    apart_m = np.linalg.norm(reports.positions_m[:, None, :2] - exact.positions_m[:, :2], axis=2)
    true = exact.secondary_gain[0, apart_m.argmin(axis=1)] * 10 ** (LAB_GAIN_DB / 10)
    clear = (true > 1e-9) & np.isfinite(reports.uplink_gain)
    assert clear.sum() >= 100
    error_db = 10 * np.log10(reports.uplink_gain[clear] / true[clear]) + WRONG_LOSS_DB
    assert np.percentile(np.abs(error_db), 90) < GAIN_TOLERANCE_DB

    typed = "\n".join(line for line in told.splitlines() if line.startswith("$ "))
    assert len(commands(typed)) == 8
    assert commands(typed) <= commands((ROOT / "docs/lab.md").read_text())


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "mine").write_text("kept")
    done = command("lab", "--out", tmp_path)
    assert (done.returncode, os.listdir(tmp_path)) == (2, ["mine"])
    assert "new or empty folder" in done.stderr


def test_a_station_without_a_profile_never_transmits():
    world = beamshare.load_world("munich", beamshare.load_setup("none"))
    assert beamshare.simulate(world, slots=100).metrics["beams_per_slot"] == 0
