# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and the simulation examples, through GRC's own compiler."""

import json
import os
import runpy
import sys

import pytest
import yaml
from support.cities import CITIES, ROOT
from support.process import beamshare, beamshare_json, execute

BLOCKS = {path.name: yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml")}
OFFSCREEN = os.environ | {"QT_QPA_PLATFORM": "offscreen"}

# Runs the generated script's own main(), moves the power control, and reads the window.
DRIVE_WINDOW = """
import json, sys
from PyQt5 import QtCore, QtWidgets
import sbs_sim

class Driven(sbs_sim.sbs_sim):
    def show(self):
        super().show()
        self.results, self.timer = [], QtCore.QTimer(timeout=self.look)
        self.timer.start(20)

    def look(self):
        if self.monitor.metrics()["slots"] < 200:
            return
        self.dashboard.refresh()
        text = self.dashboard.qwidget().summary.text()
        self.results.append(self.monitor.metrics() | {"text": text})
        if len(self.results) == 1:
            self.findChild(QtWidgets.QDoubleSpinBox).setValue(-20)
        else:
            print(json.dumps(self.results))
            self.timer.stop()
            self.close()

sys.argv[1:] = ["--pace", "300"]
sbs_sim.main(Driven)
"""


def compile_flowgraph(flowgraph, folder):
    done = beamshare("grc", "--compile", folder, flowgraph)
    assert done.returncode == 0, done.stdout + done.stderr


def edited(example, folder, **parameters_by_block):
    document = yaml.safe_load((ROOT / f"examples/{example}.grc").read_text())
    for block in document["blocks"]:
        block["parameters"] |= parameters_by_block.get(block["name"], {})
    (folder / "edited.grc").write_text(yaml.safe_dump(document))
    return folder / "edited.grc"


def last_json(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.parametrize("name", sorted(BLOCKS))
def test_every_block_has_help_checks_and_our_category(name):
    block = BLOCKS[name]
    assert name == f"{block['id']}.block.yml"
    assert block["category"].startswith("[Beamshare]")
    assert len(block["documentation"]) > 80
    assert block["asserts"]


def test_generated_files_are_current():
    files = runpy.run_path(str(ROOT / "scripts/describe_settings.py"))["generated_files"]()
    assert {path: path.read_text() for path in files} == files


def test_the_headless_example_gives_what_simulate_gives(tmp_path):
    compile_flowgraph("sbs_sim_headless", tmp_path)
    site, flags = CITIES["etoile"], ("--slots", 300, "--ratio-db", -20)
    script = tmp_path / "sbs_sim_headless.py"
    metrics = last_json(execute(sys.executable, script, "--site", site, *flags))
    assert metrics["beams_per_slot"] > 1
    assert metrics.items() <= beamshare_json("simulate", site, *flags).items()


def test_the_window_shows_results_and_follows_its_power_control(tmp_path):
    compile_flowgraph("sbs_sim", tmp_path)
    environment = OFFSCREEN | {"XDG_CONFIG_HOME": str(tmp_path)}
    done = execute(sys.executable, "-c", DRIVE_WINDOW, cwd=tmp_path, env=environment)
    loud, quiet = last_json(done)
    assert loud["beams_per_slot"] == pytest.approx(25 / 16, abs=0.4)  # the policies' means
    assert quiet["beams_per_slot"] == pytest.approx(61 / 16, abs=0.4)
    assert loud["unsafe"] == quiet["unsafe"] == 0
    assert "throughput <b>0.1" in loud["text"]


def test_separate_ports_and_another_model_compile_and_run(tmp_path):
    flowgraph = edited(
        "sbs_sim_headless",
        tmp_path,
        setup={"set_model": "True", "sbs_beams": "2", "detector": "'gaussian'"},
        air={"bundle_rx": "False"},
        station={"bundle_rx": "False"},
    )
    document = yaml.safe_load(flowgraph.read_text())
    document["connections"] = [
        *(["air", port, "station", port] for port in "01"),
        ["payload", "payload", "station", "payload"],
        ["station", "tx", "monitor", "tx"],
        ["air", "2", "monitor", "0"],
        ["station", "3", "monitor", "1"],
    ]
    flowgraph.write_text(yaml.safe_dump(document))
    compile_flowgraph(flowgraph, tmp_path)
    metrics = last_json(execute(sys.executable, tmp_path / "sbs_sim_headless.py", "--slots", 99))
    wanted = beamshare_json(
        "simulate", "munich", "--slots", 99, "--sbs-beams", 2, "--detector", "gaussian"
    )
    assert metrics.items() <= wanted.items()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"setup": {"max_harmed": "2"}}, "max_harmed"),
        ({"station": {"patience_s": "-1"}}, "patience_s >= 0"),
    ],
)
def test_a_bad_value_stops_the_compiler(edit, cause, tmp_path):
    done = beamshare("grc", "--compile", tmp_path, edited("sbs_sim_headless", tmp_path, **edit))
    assert done.returncode != 0
    assert cause in done.stdout + done.stderr


# Drops each block on an empty canvas, and lists the complaints about anything but loose ports.
# A block that uses a radio gets a Radio block too: no device is ever opened by default.
DROP_EACH_BLOCK = """
import json
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
complaints = {}
for key in (key for key in platform.blocks if key.startswith("beamshare_")):
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(platform.parse_flow_graph(platform.config.default_flow_graph))
    if any(field["id"] == "radio" for field in platform.blocks[key].parameters_data):
        flowgraph.new_block("beamshare_radio").params["id"].set_value("radio")
    block = flowgraph.new_block(key)
    block.params["id"].set_value("dropped")
    flowgraph.rewrite()
    flowgraph.validate()
    found = [text for part, text in block.iter_error_messages() if not part.is_port]
    complaints[key] = found
print(json.dumps(complaints))
"""


def test_every_block_works_with_its_defaults():
    complaints = last_json(execute(sys.executable, "-c", DROP_EACH_BLOCK))
    assert len(complaints) == len(BLOCKS)
    assert {key: found for key, found in complaints.items() if found} == {}
