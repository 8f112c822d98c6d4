# SPDX-License-Identifier: GPL-3.0-or-later
"""Per-beam spectrum sharing for a multi-antenna secondary base station.

from gnuradio import beamshare

world = beamshare.load_world("munich", ratio_db=-10)
print(beamshare.simulate(world, slots=1000).metrics)
"""

import importlib
from typing import Any

from gnuradio import gr as _gr  # noqa: F401 (first, so that a broken GNU Radio is named)

from . import _aliases
from ._native import version as __version__

_aliases.install()

# Imported on first use, so that nobody pays for Qt, UHD or SciPy who does not need them.
_EXPORTS = {
    "errors": ("BeamshareWarning", "BlockError", "InputError"),
    "model.front_end": ("FrontEnd",),
    "model.policy": ("Policy",),
    "model.profile": ("Profile",),
    "model.scenario": ("Scenario",),
    "model.sensor": ("Sensor",),
    "model.settings": ("Settings",),
    "model.setup": ("Setup",),
    "model.site": ("Site",),
    "model.world": ("World",),
    "files.calibration": ("load_calibration", "save_calibration"),
    "files.profile": ("load_profile", "save_profile"),
    "files.recording": ("open_recording",),
    "files.setup": ("load_setup", "load_world"),
    "files.site": ("load_site", "save_site"),
    "files.waveform": ("load_waveform",),
    "files.survey": ("load_survey",),
    "learning.campaign": ("Campaign", "simulate_survey"),
    "learning.cells": ("find_cells",),
    "learning.epoch": ("find_epoch",),
    "learning.learn": ("Learning", "learn"),
    "blocks.bundle": ("connect_bundle",),
    "blocks.dashboard": ("beam_dashboard",),
    "blocks.decision": ("beam_selector", "beam_state_detector"),
    "blocks.failure": ("run", "supervised"),
    "blocks.file_transfer": ("file_receiver", "file_sender"),
    "blocks.link_view": ("link_view",),
    "blocks.one_beam": ("one_beam",),
    "blocks.nr_sync": ("nr_sync",),
    "blocks.payload": ("payload_source",),
    "blocks.plugins": ("python_detector", "python_selector"),
    "blocks.recording": ("recording_source",),
    "blocks.resource_grid": ("resource_grid",),
    "blocks.script": ("plain_errors",),
    "blocks.sensing": ("beam_energy",),
    "blocks.simulation": ("coexistence_monitor", "multipath_channel_source"),
    "blocks.station": ("secondary_base_station",),
    "blocks.survey": ("survey_recorder",),
    "blocks.transmit": ("beam_gate", "beamformer"),
    "blocks.user_channel": ("user_channel",),
    "flowgraphs.labelled_slots": ("labelled_slots",),
    "flowgraphs.link": ("link",),
    "flowgraphs.link_plan": ("LinkPlan", "plan_link"),
    "flowgraphs.replay": ("replay",),
    "flowgraphs.simulate": ("simulate",),
    "radio.blocks": ("radio_sink", "radio_source"),
    "radio.emulator": ("primary_emulator",),
    "radio.monitoring.monitor": ("radio_monitor",),
    "radio.probe.block": ("user_probe",),
    "radio.probe.meter": ("pilot_meter",),
    "radio.radio": ("Radio",),
    "radio.station": ("radio_station",),
    "study.evaluate": ("evaluate",),
    "study.study": ("load_study",),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = ["__version__", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
