# SPDX-License-Identifier: GPL-3.0-or-later
"""Values that are within their range, but that can hardly be meant."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import BeamshareWarning
from ._quantities import unit_of

_THERMAL_DBM_PER_HZ = -174.0
_COLD_RECEIVER_DB = 10.0  # below the thermal noise at room temperature
_LEAST_CARRIER_HZ = 1e5
_LEAST_WIDTH_HZ = 1e3
_MOST_POWER_DBM = 90.0  # a megawatt
_CARRIERS = ("carrier_hz", "frequency_hz", "centre_hz")
_RECEIVED_LEVELS = {"noise_dbm": 0.0, "user_noise_dbm": 0.0, "rx_full_scale_dbm": 30.0}  # at most


def warn_of_doubts(values: Mapping[str, Any], place: str = "") -> None:
    """`values` are parsed settings or flags by name. `place` is the file that they come from."""
    for name, value in values.items():
        numbers = value if isinstance(value, tuple) else (value,)
        if numbers and all(isinstance(number, float) for number in numbers):
            shown = ",".join(f"{number:g}" for number in numbers)
            for doubt in _doubts(name, numbers, values):
                message = f"{place}{': ' * bool(place)}{name} is {shown}{doubt}"
                warnings.warn(message, BeamshareWarning, stacklevel=1)


def _doubts(name: str, numbers: tuple[float, ...], values: Mapping[str, Any]) -> Iterator[str]:
    unit, first = unit_of(name), numbers[0]
    if name in _CARRIERS:
        if 0 < first < _LEAST_CARRIER_HZ:
            meant = f"{first:g}{'GHz' if first < 100 else 'MHz'}"
            yield f" Hz, which is no radio carrier; did you mean {meant}?"
    elif unit == "hz" and name.endswith(("bandwidth_hz", "rate_hz", "offset_hz")):
        if 0 < abs(first) < _LEAST_WIDTH_HZ:
            yield f" Hz; did you mean {first:g}MHz or {first:g}kHz?"
    elif unit == "deg" and name.endswith(("steering_deg", "axis_deg")):
        if _look_like_radians(numbers):
            yield " degrees; if these are radians, write rad after each"
    elif name in _RECEIVED_LEVELS and first > _RECEIVED_LEVELS[name]:
        yield f" dBm, which is far too strong for a receiver; did you mean {-first:g}?"
    elif name.endswith("noise_dbm"):
        bandwidth_hz = values.get("bandwidth_hz") or _LEAST_WIDTH_HZ * 10
        if first < _THERMAL_DBM_PER_HZ + 10 * math.log10(bandwidth_hz) - _COLD_RECEIVER_DB:
            yield " dBm, which is below thermal noise; give the power in the band, not per hertz"
    elif unit == "dbm" and first > _MOST_POWER_DBM:
        yield f" dBm, which is more than a megawatt; did you mean {first:g}mW?"
    elif name in ("max_harmed", "pci_limit") and first == 1:
        yield ", which is 100% and so protects nobody; did you mean 1%?"


def _look_like_radians(angles: tuple[float, ...]) -> bool:
    if max(map(abs, angles)) > 2 * math.pi + 0.01 or all(a.is_integer() for a in angles):
        return False
    eighths = abs(angles[0]) / (math.pi / 4)
    return len(angles) > 1 or (eighths > 0.5 and abs(eighths - round(eighths)) < 0.01)
