# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's dry run, as it is written there. benchmarks/first_day.py runs it on every model."""

import os
import re
import runpy
import subprocess

import pytest
from gnuradio import beamshare
from support.cities import ROOT
from support.radio import CLOSED_BEAM_DB, TIMEOUT_S, beam_mw, recorded, wait_for

MAX_NO_FIT_PERCENT = 2
BURSTS = 60


@pytest.mark.timeout(900)
def test_the_documented_commands_lead_from_a_b210_to_safe_bursts(tmp_path):
    page = (ROOT / "docs/virtual-usrp.md").read_text()
    (commands,) = re.findall(r"^```bash\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    # The loop ends when it has sent enough, however busy the host is.
    commands = re.sub(r"(python3 sbs_loop.*) --duration \d+", r"exec \1", commands, flags=re.DOTALL)
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}

    def started():
        assert shell.poll() is None
        return (tmp_path / "decisions.jsonl").exists()

    def sent_enough():
        bursts = [b for b in recorded(tmp_path / "record.jsonl", "burst") if b["ended"]]
        one_beam = [b for b in bursts if beam_mw(b).min() < beam_mw(b).max() / 2]
        return started() and len(bursts) >= BURSTS and len(one_beam) >= 5

    with subprocess.Popen(["bash", "-ec", commands], cwd=tmp_path, env=environment) as shell:
        try:
            wait_for(started, 4 * TIMEOUT_S)
            wait_for(sent_enough, 2 * TIMEOUT_S)
        finally:
            shell.terminate()
    assert shell.returncode == 0

    audit = runpy.run_path(str(ROOT / "benchmarks/device_record.py"))["audit"]
    setup = beamshare.load_setup(tmp_path / "lab.profile", slot_ms=20, guard_ms=5)
    figures = audit(tmp_path / "decisions.jsonl", tmp_path / "record.jsonl", setup)
    assert figures["no_fit (% of slots)"] < MAX_NO_FIT_PERCENT
    assert figures["bursts outside their window"] == 0
    assert -200 < figures["strongest closed beam (dB)"] <= CLOSED_BEAM_DB
