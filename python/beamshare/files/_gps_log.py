# SPDX-License-Identifier: GPL-3.0-or-later
"""A GPS receiver's track, from NMEA 0183 sentences or a GPX file."""

import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import reduce
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError
from ..model._clock_time import unix_seconds
from .text import MIB, FilePath, check_file, parsing, read_text, warn

MAX_GAP_S = 10.0  # between two fixes, beyond which the way between them is unknown

_MAX_BYTES = 256 * MIB
_DAY_S = 86_400
_SENTENCE = re.compile(r"\$([A-Z]{2}(?:RMC|GGA),[^$*\r\n]*)\*([0-9A-Fa-f]{2})")
_NO_FIX_MODES = ("N", "E")  # of RMC: not valid, and estimated by dead reckoning
_FIX_QUALITIES = ("1", "2", "3", "4", "5")  # of GGA

Fix = tuple[float, float, float]  # Unix seconds, latitude, longitude


@dataclass(frozen=True, eq=False)
class Track:
    times_s: np.ndarray  # Unix seconds, rising
    degrees: np.ndarray  # [fix, latitude or longitude]

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """[time, latitude or longitude] between the fixes; NaN outside them, and in long gaps."""
        bounds = np.concatenate([[-np.inf], self.times_s, [np.inf]])
        gaps = np.diff(bounds)[np.searchsorted(self.times_s, times_s)]
        smooth = np.unwrap(self.degrees, period=360, axis=0)
        degrees = np.column_stack([np.interp(times_s, self.times_s, each) for each in smooth.T])
        degrees[gaps > MAX_GAP_S] = np.nan
        return (degrees + 180) % 360 - 180


def read_track(path: FilePath, near_s: float) -> Track:
    """`near_s` is a Unix time within 12 hours of the start, for a log that has no dates."""
    fixes = np.array(list(_fixes(path, near_s))).reshape(-1, 3)
    fixes = fixes[np.isfinite(fixes).all(axis=1) & fixes[:, 1:].any(axis=1)]
    fixes = fixes[(np.abs(fixes[:, 1:]) <= (90, 180)).all(axis=1)]
    if not len(fixes):
        raise InputError(
            f"{path}: holds no fix with a time; a GPS log is NMEA with RMC or GGA sentences, "
            "or GPX with track points"
        )
    times_s, first = np.unique(fixes[:, 0], return_index=True)
    return Track(times_s, fixes[first, 1:])


def _fixes(path: FilePath, near_s: float) -> Iterator[Fix]:
    check_file(path, _MAX_BYTES)
    with parsing(path, "a GPS log"), open(path, "rb") as file:
        raw = file.read().decode("latin-1")
    # A log from a serial port may have a receiver's binary messages between its sentences.
    text = raw if _SENTENCE.search(raw) else read_text(path, _MAX_BYTES)
    if re.search(r"<(\w+:)?gpx\b", text):
        return _gpx_fixes(text, path)
    return _nmea_fixes(text, path, near_s)


def _gpx_fixes(text: str, path: FilePath) -> Iterator[Fix]:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which GPX does not have")
    with parsing(path, "GPX"):
        for point in ElementTree.fromstring(text.strip()).iterfind(".//{*}trkpt"):
            time_s = unix_seconds(point.findtext("{*}time", "").strip())
            yield time_s, float(point.attrib["lat"]), float(point.attrib["lon"])


def _nmea_fixes(text: str, path: FilePath, near_s: float) -> Iterator[Fix]:
    damaged = 0
    for body, checksum in _SENTENCE.findall(text):
        try:
            if reduce(operator.xor, map(ord, body)) != int(checksum, 16):
                raise ValueError
            if fix := _nmea_fix(body.split(","), near_s):
                near_s = fix[0]
                yield fix
        except (ValueError, IndexError):
            damaged += 1
    if damaged:
        warn(f"{path}: damaged sentences are left out: {damaged}")


def _nmea_fix(fields: list[str], near_s: float) -> Fix | None:
    is_rmc = fields[0].endswith("RMC")
    if is_rmc and (fields[2] != "A" or "".join(fields[12:13]) in _NO_FIX_MODES):
        return None
    if not is_rmc and fields[6] not in _FIX_QUALITIES:
        return None
    latitude, north, longitude, east = fields[2 + is_rmc :][:4]
    of_day_s = 3600 * int(fields[1][:2]) + 60 * int(fields[1][2:4]) + float(fields[1][4:])
    if not 0 <= of_day_s <= _DAY_S + 1:
        raise ValueError
    if is_rmc:
        day_s = datetime.strptime(fields[9], "%d%m%y").replace(tzinfo=timezone.utc).timestamp()
    else:
        day_s = _DAY_S * round((near_s - of_day_s) / _DAY_S)
    return day_s + of_day_s, _degrees(latitude, north, "NS"), _degrees(longitude, east, "EW")


def _degrees(value: str, side: str, sides: str) -> float:
    """From degrees times 100 plus minutes."""
    whole, minutes = divmod(float(value), 100)
    return math.copysign(whole + minutes / 60, 0.5 - list(sides).index(side))
