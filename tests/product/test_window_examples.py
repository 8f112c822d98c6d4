# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples for a link, for own code and for a desk, run through their own main()."""

import os
import re
import sys

import pytest
from support.process import beamshare, execute

# Prints the view's summary once it has what the test waits for, and closes the window.
DRIVE = """
import importlib, re, sys
from PyQt5 import QtCore

name, view, wanted, *sys.argv[1:] = sys.argv[1:]
script = importlib.import_module(name)

class Driven(getattr(script, name)):
    def show(self):
        super().show()
        self.timer = QtCore.QTimer(timeout=self.look)
        self.timer.start(50)

    def look(self):
        text = re.sub("<.*?>|&nbsp;", "", getattr(self, view).qwidget().summary.text())
        if re.search(wanted, text):
            print(text)
            if station := getattr(self, "station", None):
                print(type(station.detector).__name__, type(station.selector).__name__)
            self.timer.stop()
            self.close()

script.main(Driven)
"""
# No device can be opened here, even if the example's check were to fail.
WITHOUT_UHD = """
import sys
from gnuradio import uhd

uhd.usrp_source = lambda *arguments, **options: sys.exit("a device was opened")
"""
VIRTUAL = sys.executable, "-m", "gnuradio.beamshare", "virtual", "--sbs-beams", 2, "--"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scripts")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    done = beamshare("grc", "--compile", folder, "sbs_link", "sbs_own", "desk", "desk_usrp")
    assert done.returncode == 0, done.stdout + done.stderr

    def run(name, *arguments, before=(), prelude=""):
        command = *before, sys.executable, "-c", prelude + DRIVE, name, *arguments
        return execute(*command, cwd=folder, env=environment)

    return run


@pytest.mark.parametrize(
    ("name", "view", "wanted", "shown"),
    [
        ("sbs_link", "view", r"goodput [1-9].*loses \d", "and 0% without us"),
        ("sbs_own", "dashboard", r"slot \d\d", "python_detector python_selector"),
        (
            "desk",
            "dashboard",
            "strongest",
            r"30 degrees, -(66\.[89]|67\.[012])",
        ),  # 3 dB of array gain
    ],
)
def test_the_window_shows_its_result(drive, name, view, wanted, shown):
    done = drive(name, view, wanted)
    assert re.search(shown, done.stdout), done.stderr


def test_the_stock_source_runs_on_the_virtual_usrp(drive):
    done = drive("desk_usrp", "dashboard", "strongest", before=VIRTUAL)
    assert "dBm" in done.stdout, done.stderr


def test_the_stock_source_is_not_opened_without_an_address(drive):
    done = drive("desk_usrp", "dashboard", "", "--address", "", prelude=WITHOUT_UHD)
    assert "address must name a device" in done.stderr
