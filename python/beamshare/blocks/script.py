# SPDX-License-Identifier: GPL-3.0-or-later
"""For the scripts that GRC generates."""

import dataclasses
import functools
import os
import sys
import warnings
from types import TracebackType
from typing import Any

import numpy as np

from .. import _native
from ..errors import BeamshareWarning, InputError
from ..model._nr_frame import NR_SETTINGS
from ..model.settings import MODEL_SETTINGS
from ..model.setup import Setup
from ..model.world import World
from ._live import detector_change

# What a block may have built into itself. Access settings and the profile can change in a station.
_BUILT_IN = (
    *("bandwidth_hz", "subcarriers", "samples", "inputs", "drop_dc", "guard_subcarriers", "adapt"),
    *("detector", "activity", "tracking"),
    *("slot_ms", "guard_ms", "tail_ms", "ramp_samples", "pad_samples", "epoch_s"),
    *NR_SETTINGS,
)


@functools.cache
def plain_errors() -> None:
    """From now on an uncaught InputError ends the script as it ends a command: one line, exit 2.

    Our warnings are one line too, without the script's source.
    """
    previous, usual_format = sys.excepthook, warnings.formatwarning

    def format_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
        if issubclass(category, BeamshareWarning):
            return f"beamshare: warning: {message}\n"
        return usual_format(message, category, *place, **more)

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            return previous(kind, error, trace)
        sys.stdout.flush()
        print(f"beamshare: error: {error}", file=sys.stderr, flush=True)
        os._exit(2)

    sys.excepthook = hook
    warnings.formatwarning = format_warning


def hold_fixed(script: dict[str, Any], block: str, values: dict[str, Any]) -> None:
    """The first call notes a block's parameters, and a later one refuses any that differs.

    GRC's setters would otherwise change a variable and leave the running block as it was.
    `script` holds the flowgraph's attributes.
    """
    first = script.setdefault("_beamshare_fixed", {}).setdefault(block, values)
    for name, value in values.items():
        old, new = _parts(name, first[name]), _parts(name, value)
        changed = [part for part in old if not _same(old[part], new.get(part))]
        if isinstance(script.get(block), _native.beam_state_detector) and name == "setup":
            changed += filter(None, [detector_change(first[name], value)])
        if changed:
            raise InputError(f"{block}: {changed[0]} cannot change while the flowgraph runs")


def _parts(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, Setup):
        profile = value.profile
        settings = {each: getattr(value.settings, each) for each in _BUILT_IN}
        return settings | {"pbs_beams": profile.pbs_beams, "sbs_weights": profile.sbs_weights}
    if isinstance(value, World):
        model = {each: getattr(value.setup.settings, each) for each in MODEL_SETTINGS}
        truth = {"site": value.site, "waveform": value.waveform, **vars(value.scenario)}
        return truth | model | _parts(name, value.setup)
    return {name: value}


def _same(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if dataclasses.is_dataclass(old) and type(old) is type(new):
        names = (field.name for field in dataclasses.fields(old))
        return all(_same(getattr(old, name), getattr(new, name)) for name in names)
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        return np.array_equal(old, new)
    return bool(old == new)
