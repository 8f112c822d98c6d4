# SPDX-License-Identifier: GPL-3.0-or-later
"""What `replay` knows of the radio that made a recording."""

import argparse
from typing import Any

from ..errors import InputError
from ..files._sigmf_habits import same_frequency, same_rate
from ..files.calibration import load_calibration
from ..files.recording import Recording
from ..files.text import warn
from ..model.calibration import Calibration
from ..model.front_end import FrontEnd

_SAME_LEVEL_DB = 0.1
_LARGEST_CLIP_LEVEL = 2.0  # for integers, which are scaled to ±1


def front_end_of(args: argparse.Namespace, recording: Recording) -> FrontEnd:
    fields: dict[str, Any] = {"clip_level": args.clip_level}
    if args.clip_level > _LARGEST_CLIP_LEVEL and recording.datasets[0].datatype[1] != "f":
        warn(f"clip_level is {args.clip_level:g}, but integer samples are scaled to ±1")
    if args.calibration:
        fields |= _calibrated(load_calibration(args.calibration), args.calibration, recording)
    if (given_dbm := args.rx_full_scale_dbm) is not None:
        if (
            abs((known_dbm := fields.get("rx_full_scale_dbm", given_dbm)) - given_dbm)
            > _SAME_LEVEL_DB
        ):
            warn(
                f"{args.calibration}: gives rx_full_scale_dbm {known_dbm:g}, "
                f"but {given_dbm:g} is used, as was asked"
            )
        fields["rx_full_scale_dbm"] = given_dbm
    return FrontEnd(**fields)


def _calibrated(known: Calibration, path: str, recording: Recording) -> dict[str, Any]:
    correction = known.rx.correction()
    if recording.channels < recording.stored_channels == len(correction):
        correction = correction[list(recording.chosen or ())]
    if len(correction) != recording.channels:
        raise InputError(f"{path}: has {len(correction)} channels, not {recording.channels}")
    frequency_hz = recording.captures[0].frequency_hz
    for name, stated, same in (
        ("sample_rate", recording.sample_rate, same_rate),
        ("frequency_hz", frequency_hz or None, same_frequency),
        ("rx_gain_db", recording.datasets[0].rx_gain_db, lambda a, b: abs(a - b) < _SAME_LEVEL_DB),
    ):
        measured = known.conditions.get(name)
        if isinstance(measured, int | float) and stated is not None and not same(measured, stated):
            raise InputError(
                f"{path}: was measured with {name} {measured:.10g}, but {recording.name} was "
                f"recorded with {stated:.10g}"
            )
    return {
        "rx_correction": correction,
        "rx_full_scale_dbm": known.rx_full_scale_dbm,
        "calibrated_hz": frequency_hz or 0.0,
    }
