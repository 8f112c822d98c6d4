# SPDX-License-Identifier: GPL-3.0-or-later
"""A calibration as a JSON file."""

import json
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.calibration import Calibration, Paths
from ..model.options import parse_value, real
from ..model.units import to_db
from .atomic import atomic_write
from .text import MIB, FilePath, check_version, parse_json, read_text

CALIBRATION_VERSION = 1

_FORMAT = "beamshare-calibration"
_LIMITS = {"gain_db": 300, "phase_deg": 360, "delay_samples": 1e6}
_NUMERIC_CONDITIONS = ("sample_rate", "frequency_hz", "lo_offset_hz", "rx_gain_db", "tx_gain_db")
# Each section's paths, and the level that is stored with them.
_LEVELS = {"rx": "rx_full_scale_dbm", "tx": "tx_full_scale_dbm", "loopback": "probe_dbfs"}


def calibration_content(calibration: Calibration) -> dict[str, Any]:
    """What the file holds."""
    content: dict[str, Any] = {"format": _FORMAT, "version": CALIBRATION_VERSION}
    content["conditions"] = calibration.conditions
    for section, level in _LEVELS.items():
        if paths := getattr(calibration, section):
            content[level] = round(getattr(calibration, level), 3)
            content[section] = {
                "gain_db": to_db(np.abs(paths.gain) ** 2).round(4).tolist(),
                "phase_deg": np.angle(paths.gain, deg=True).round(3).tolist(),
                "delay_samples": paths.delay_samples.round(4).tolist(),
            }
    return content


def save_calibration(calibration: Calibration, path: FilePath) -> None:
    """Writes the JSON file that `load_calibration` reads."""
    with atomic_write(path) as file:
        print(json.dumps(calibration_content(calibration), indent=2), file=file)


def load_calibration(path: FilePath) -> Calibration:
    """Reads a file that `beamshare calibrate` or `save_calibration` wrote."""
    content = parse_json(read_text(path, MIB), path)
    if content.get("format") != _FORMAT:
        raise InputError(f"{path}: is not a calibration; `beamshare calibrate` writes them")
    check_version(content.get("version"), CALIBRATION_VERSION, path)
    try:
        return _calibration(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _calibration(content: dict[str, Any]) -> Calibration:
    conditions = content.get("conditions")
    conditions = conditions if isinstance(conditions, dict) else {}
    channels = conditions.get("channels")
    if not (isinstance(channels, list) and channels):
        raise InputError("conditions must list the channels")
    for name in _NUMERIC_CONDITIONS:
        if conditions.get(name) is not None:
            conditions[name] = parse_value(name, real(-1e13, 1e13), conditions[name])
    fields: dict[str, Any] = {"conditions": conditions}
    # A later section needs the earlier ones.
    last = max((i for i, section in enumerate(_LEVELS) if section in content), default=0)
    for section, level in list(_LEVELS.items())[: last + 1]:
        shape = (len(channels),) * (2 if section == "loopback" else 1)
        gain_db, phase_deg, delay = (_numbers(content, section, key, shape) for key in _LIMITS)
        fields[section] = Paths(10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg)), delay)
        limits = real(-300, 0 if section == "loopback" else 300)
        fields[level] = parse_value(level, limits, content.get(level))
    return Calibration(**fields)


def _numbers(content: dict[str, Any], section: str, key: str, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.array(content[section][key], float)
    except (KeyError, TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.shape != shape or not (np.abs(values) <= _LIMITS[key]).all():
        size = " x ".join(map(str, shape))
        raise InputError(f"{section}.{key} must be {size} numbers within ±{_LIMITS[key]:g}")
    return values
