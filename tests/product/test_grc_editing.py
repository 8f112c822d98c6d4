# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC makes of fields left at their defaults, of invalid values and of a script's setters."""

import json
import os
import sys
import textwrap

import pytest
from gnuradio import beamshare
from gnuradio.beamshare.blocks.script import hold_fixed
from support.cities import CITIES, ROOT
from support.process import execute

# GRC's own model of a flowgraph, in a process of its own. Each scene prints its findings.
EDITOR = f"""
import importlib, json, sys
from gnuradio import beamshare, gr
from gnuradio.grc.core.platform import Platform

ETOILE = {CITIES["etoile"]!r}
platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library()
OURS = [key for key in platform.blocks if key.startswith("beamshare_")]

def opened(example=None, data=None):
    path = f"{ROOT}/examples/{{example}}.grc" if example else platform.config.default_flow_graph
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(data or platform.parse_flow_graph(path))
    return flowgraph

def edit(block, **values):
    for key, value in values.items():
        block.params[key].set_value(value)
    return block

def errors(flowgraph):
    flowgraph.rewrite()
    flowgraph.validate()
    found = flowgraph.iter_error_messages()
    return [[getattr(part.parent_block or part, "name", ""), text] for part, text in found
            if "not connected" not in text]

def script(flowgraph):
    assert not errors(flowgraph), errors(flowgraph)
    platform.Generator(flowgraph, ".").write()
    name = flowgraph.get_option("id")
    return getattr(importlib.import_module(name), name)()
"""


def scene(code, folder):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = execute(
        sys.executable, "-c", EDITOR + textwrap.dedent(code), cwd=folder, env=environment
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_every_default_field_takes_the_flowgraphs_own_block(tmp_path):
    found = scene(
        """
        flowgraph = opened()
        blocks = {key[10:]: edit(flowgraph.new_block(key), id="my_" + key[10:]) for key in OURS}
        edit(blocks["setup"], source=ETOILE, ratio_db="-25")
        errors(flowgraph)
        edit(blocks["setup"], id="renamed")
        complaints = errors(flowgraph)
        fields = {(key, block.params[key].value) for block in blocks.values()
                  for key in ("setup", "world", "radio") if key in block.params
                  and block.params[key].dtype == "raw"}
        world = repr(flowgraph.namespace["my_world"])
        edit(flowgraph.new_block("beamshare_setup"), id="second")
        edit(flowgraph.new_block("beamshare_beam_gate"), id="undecided")
        blocks["world"].state = "disabled"
        edit(flowgraph.new_block("beamshare_coexistence_monitor"), id="worldless")
        later = {}
        for name, text in errors(flowgraph):
            later[name] = later.get(name, "") + text
        print(json.dumps([complaints, sorted(fields), world, later]))
        """,
        tmp_path,
    )
    complaints, fields, world, later = found
    assert complaints == []
    assert fields == [["radio", "my_radio"], ["setup", "renamed"], ["world", "my_world"]]
    assert world == "<etoile>"
    assert "choose_a_setup" in later["undecided"]
    assert "add_a_world" in later["worldless"]
    assert "my_beam_gate" not in later


def test_a_saved_file_with_default_fields_runs_with_its_setup(tmp_path):
    metrics = scene(
        """
        data = opened("sbs_sim_headless").export_data()
        defaults = {"setup": "beamshare.load_setup()", "world": "beamshare.load_world()"}
        for block in data["blocks"]:
            fields = block["parameters"]
            fields.update({key: text for key, text in defaults.items() if key in fields})
            if block["name"] in ("ratio_db", "slots"):
                fields["value"] = {"ratio_db": "-25", "slots": "50"}[block["name"]]
        top = script(opened(data=data))
        beamshare.run(top, 60)
        print(json.dumps(top.monitor.metrics()))
        """,
        tmp_path,
    )
    assert metrics["beams_per_slot"] > 3.5  # 1.6 at the default of -10 dB


def test_an_invalid_value_is_one_error_and_costs_no_wire(tmp_path):
    found = scene(
        """
        flowgraph = opened("sbs_sim")
        edit(flowgraph.get_block("setup"), set_model="True", sbs_beams="6")
        air = edit(flowgraph.get_block("air"), bundle_rx="False")
        energy = edit(flowgraph.get_block("energy"), bundle_rx="False")
        errors(flowgraph)
        for source, sink in zip(air.active_sources[:6], energy.active_sinks, strict=True):
            flowgraph.connect(source, sink)
        found = [len(flowgraph.connections)]
        for name, key, value in [
            ("setup", "slot_ms", "1"),
            ("setup", "source", "nowhere"),
            ("setup", "sbs_beams", "six"),
            ("world", "script", "[99]"),
            ("world", "setup", "misspelt"),
        ]:
            block = flowgraph.get_block(name)
            valid = block.params[key].value
            edit(block, **{key: value})
            complaints = errors(flowgraph)
            reopened = opened(data=flowgraph.export_data())
            found.append([name, complaints, len(flowgraph.connections), len(reopened.connections)])
            edit(block, **{key: valid})
        print(json.dumps([*found, errors(flowgraph)]))
        """,
        tmp_path,
    )
    wires, *cases, afterwards = found
    causes = ["leaves no payload", "nowhere", "six", "state 99", "misspelt"]
    for (name, complaints, *left), cause in zip(cases, causes, strict=True):
        assert [(block, cause in text) for block, text in complaints] == [(name, True)], complaints
        assert left == [wires, wires]
    assert afterwards == []


def test_no_parameter_of_any_block_can_change_unnoticed(tmp_path):
    unnoticed = scene(
        """
        flowgraph = opened()
        edit(flowgraph.new_block("variable"), id="knob")
        unnoticed = []
        blocks = [edit(flowgraph.new_block(key), id="my_" + key) for key in OURS]
        flowgraph.rewrite()
        for block in blocks:
            for key, param in block.params.items():
                if param.dtype in ("id", "name", "gui_hint") or key == "setup_site":
                    continue
                before = param.value
                param.set_value("knob")
                param._evaluated, param._stringify_flag = 1, False
                flowgraph.get_block("my_beamshare_setup").templates.render("imports")
                made = block.templates.render("make") + block.get_var_make()
                if "knob" in made and "knob" not in "".join(block.get_callbacks()):
                    unnoticed.append([block.key, key])
                param.set_value(before)
        print(json.dumps(unnoticed))
        """,
        tmp_path,
    )
    assert unnoticed == []


def test_a_scripts_setter_is_applied_or_refused(tmp_path):
    answers = scene(
        """
        flowgraph = opened("sbs_sim_headless")
        fields = {"limit": ("station", "limit_power", "True"), "seed": ("world", "seed", "0"),
                  "band": ("payload", "occupancy", "0.8"), "tail": ("setup", "tail_ms", "0.2")}
        for name, (block, key, value) in fields.items():
            edit(flowgraph.new_block("variable"), id=name, value=value)
            edit(flowgraph.get_block(block), **{key: name})
        top, answers = script(flowgraph), {}
        changes = {"ratio_db": -20, "slots": 5, "limit": False, "seed": 1, "band": 0.5, "tail": 1}
        for name, value in changes.items():
            setter, before = getattr(top, f"set_{name}"), getattr(top, name)
            try:
                answers[name] = setter(value)
            except beamshare.InputError as error:
                answers[name] = str(error)
            setter(before)
        print(json.dumps(answers))
        """,
        tmp_path,
    )
    assert answers.pop("ratio_db") is None
    assert "tail_ms cannot change" in answers.pop("tail")
    assert answers == {
        name: f"{what} cannot change while the flowgraph runs"
        for name, what in {
            "slots": "air: slots",
            "limit": "station: limit_power",
            "seed": "air: seed",
            "band": "payload: occupancy",
        }.items()
    }


def test_a_script_shows_a_warning_as_one_line():
    code = "import gnuradio.beamshare as b; b.plain_errors(); b.load_setup(coverage_db=200).warn()"
    (line,) = execute(sys.executable, "-c", code).stderr.splitlines()
    assert line.startswith("beamshare: warning: the primary covers no location")


def test_a_detector_on_its_own_refuses_another_profile():
    setup = beamshare.load_setup()
    script = {"detector": beamshare.beam_state_detector(setup)}
    for accepted in (setup, beamshare.load_setup(ratio_db=-20)):
        hold_fixed(script, "detector", {"setup": accepted})
    with pytest.raises(beamshare.InputError, match="detector: the profile cannot change"):
        hold_fixed(script, "detector", {"setup": beamshare.load_setup(CITIES["etoile"])})
