# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps every released name importable from the module in which it was released."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old module: {new module: names}.
_MOVED: dict[str, dict[str, tuple[str, ...]]] = {
    "blocks.sensing": {"blocks.decision": ("beam_selector", "beam_state_detector")},
    "radio.bursts": {"radio.device.bursts": ("LENGTH_TAG", "burst_tags", "time_tuple")},
    "radio.calibrate": {"radio.calibration.steps": ("Bench", "Guide", "T", "calibrate")},
    "radio.device": {"radio.opened": ("Device",)},
    "radio.estimate": {
        "radio.calibration.estimate": ("PROBE_PERIOD", "probe", "probe_paths", "reference_paths")
    },
    "radio.health_view": {"radio.monitoring.health_view": ("HealthView",)},
    "radio.measure": {
        "radio.calibration.measure": ("LOOPBACK_PORT", "measure_loopback", "measure_reference")
    },
    "radio.monitor": {"radio.monitoring.monitor": ("radio_monitor",)},
    "radio.radio": {"radio.device.settings": ("device_arguments",)},
    "radio.tally": {"radio.monitoring.tally": ("Tally", "summary_rows", "summary_text")},
    "radio.usrp": {
        "radio.device._capture": ("RECEIVE_TIMEOUT_S",),
        "radio.device.transceiver": ("START_LEAD_S",),
        "radio.device.usrp": ("Usrp", "time_pair"),
    },
    "radio.virtual": {
        "radio.virtual.air": ("REFERENCE_DBM",),
        "radio.virtual.description": (
            *("COMBINER_LOSS_DB", "DEFAULT_SCENARIO", "Virtual", "Wiring"),
            *("describe", "module_folder", "prepare"),
        ),
    },
}


def install() -> None:
    sys.meta_path.insert(0, _Finder())


def _forward(module: ModuleType) -> None:
    moves = _MOVED[module.__name__.removeprefix(f"{__package__}.")]

    def moved(name: str) -> Any:
        for home, names in moves.items():
            if name in names:
                return getattr(importlib.import_module(f".{home}", __package__), name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = moved


class _Remaining(SourceFileLoader):
    """For a module that still exists."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Gone(Loader):
    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        own = name.removeprefix(f"{__package__}.")
        if own == name or own not in _MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Gone())
        spec.loader = _Remaining(name, spec.origin)
        return spec
