# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequencies at which 5G NR allows an SSB, by their number, the GSCN (TS 38.104, 5.4.3.1)."""

import math

_LOW_STEP_HZ, _LOW_SHIFTS_HZ = 1.2e6, (50e3, 150e3, 250e3)
_HIGH_FROM_HZ, _HIGH_TO_HZ, _HIGH_STEP_HZ, _HIGH_FIRST_GSCN = 3e9, 24.25e9, 1.44e6, 7499


def raster(low_hz: float, high_hz: float) -> dict[int, float]:
    """GSCN to frequency, for those from `low_hz` to `high_hz`."""
    points = {}
    last = math.ceil(min(high_hz, _HIGH_FROM_HZ - _LOW_STEP_HZ) / _LOW_STEP_HZ)
    for n in range(max(math.floor(low_hz / _LOW_STEP_HZ), 1), last + 1):
        for m, shift_hz in enumerate(_LOW_SHIFTS_HZ):
            points[3 * n + m - 1] = n * _LOW_STEP_HZ + shift_hz
    last = math.floor((min(high_hz, _HIGH_TO_HZ) - _HIGH_FROM_HZ) / _HIGH_STEP_HZ)
    for n in range(max(math.floor((low_hz - _HIGH_FROM_HZ) / _HIGH_STEP_HZ), 0), last + 1):
        points[_HIGH_FIRST_GSCN + n] = _HIGH_FROM_HZ + n * _HIGH_STEP_HZ
    return {gscn: hertz for gscn, hertz in points.items() if low_hz <= hertz <= high_hz}
