# SPDX-License-Identifier: GPL-3.0-or-later
"""What every ray tracer's output is read into."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model.options import real
from ...model.site import PATH_DTYPE, RAY_COLUMNS
from ..site import MAX_NODES, MAX_PATHS, RAY_LIMITS
from ..text import shown, warn

CARRIER_HZ = real(1, 1e13)
TX_DBM = real(-300, 300)
SAME_PLACE_M = 0.1


class Station(NamedTuple):
    """A transmitter: a point, counted from 1, of a numbered set."""

    set_number: int
    point: int


@dataclass(frozen=True)
class Link:
    """The rays from one transmitter to one set of receivers. Unknown positions are NaN."""

    tx_position_m: np.ndarray  # [3]
    rx_positions_m: np.ndarray  # [receiver, 3]
    paths: np.ndarray  # PATH_DTYPE, where rx indexes the receivers
    omits_unreached: bool = False  # whether a receiver with no path is left out


@dataclass(frozen=True)
class Trace:
    """The links in a tracer's output, each read only when it is called."""

    folder: Path
    format: str
    set_names: dict[int, str]
    links: dict[tuple[Station, int], Callable[[], Link]]  # by transmitter and receiver set
    size_bytes: int

    @property
    def stations(self) -> list[Station]:
        return sorted({station for station, _ in self.links})

    def read(self, station: Station, receiver_set: int) -> Link:
        with np.errstate(all="ignore"):  # make_paths refuses what is not finite
            return self.links[station, receiver_set]()

    def set_name(self, number: int) -> str:
        return self.set_names.get(number) or str(number)

    def station_name(self, station: Station) -> str:
        """As `find_station` takes it."""
        name = self.set_name(station.set_number)
        alone = sum(other.set_number == station.set_number for other in self.stations) == 1
        return name if alone else f"{name}:{station.point}"

    def find_station(self, text: str) -> Station:
        """From a set's name or number, with `:POINT` where the set has several transmitters."""
        name, _, point = text.rpartition(":")
        sets = self._sets_called(text)
        found = [station for station in self.stations if station.set_number in sets] or [
            station
            for station in self.stations
            if station.set_number in self._sets_called(name) and str(station.point) == point
        ]
        if len(found) != 1:
            choices = ", ".join(
                f"{self.station_name(station)} (set {station.set_number})"
                for station in (found or self.stations)[:12]
            )
            fault = "names several transmitters" if found else "is not among the transmitters"
            raise InputError(f"{self.folder}: {shown(text)} {fault}: {choices}")
        return found[0]

    def find_receivers(self, text: str) -> int:
        """A set's number, from its name or number."""
        receivers = sorted({number for _, number in self.links})
        found = self._sets_called(text).intersection(receivers)
        if len(found) != 1:
            choices = ", ".join(f"{self.set_name(n)} (set {n})" for n in receivers[:12])
            raise InputError(f"{self.folder}: {shown(text)} is not one receiver set of: {choices}")
        return found.pop()

    def _sets_called(self, text: str) -> set[int]:
        text = text.strip().lower()
        named = {number for number, name in self.set_names.items() if name.lower() == text}
        return named or ({int(text)} if text.isdecimal() and len(text) < 10 else set())


def is_at(positions_m: np.ndarray, point_m: np.ndarray) -> np.ndarray:
    return np.abs(positions_m - point_m).max(axis=-1) <= SAME_PLACE_M


def note_override(place: object, flag: str, given: float | None, stated: object) -> None:
    """Warns if the user's value replaces another that a file states."""
    if given is None:
        return
    with suppress(TypeError, ValueError, OverflowError):
        if not math.isclose(given, known := float(str(stated)), rel_tol=1e-6, abs_tol=0.01):
            warn(f"{place}: states {known:.10g}, but {flag} {given:.10g} is used, as was asked")


def make_paths(place: object, receivers: int, rx: np.ndarray, **columns: np.ndarray) -> np.ndarray:
    """PATH_DTYPE from RAY_COLUMNS, checked as a site's are."""
    check_counts(place, receivers, len(rx))
    paths: np.ndarray = np.zeros(len(rx), PATH_DTYPE)
    paths["rx"] = rx
    for name in RAY_COLUMNS:
        paths[name] = _seven_digits(columns[name])
        low, high = RAY_LIMITS[name]
        for row in np.flatnonzero(~((paths[name] >= low) & (paths[name] <= high)))[:1]:
            raise InputError(
                f"{place}: a path to receiver {rx[row] + 1} has {name} {paths[name][row]:g}, "
                f"outside {low:g} to {high:g}"
            )
    return paths


def _seven_digits(values: np.ndarray) -> np.ndarray:
    """No tracer gives more: the rest is the noise of float32 and of changing units."""
    scale = 10 ** (6 - np.floor(np.log10(np.abs(values).clip(1e-3, 1e6))))
    return np.round(values * scale) / scale


def check_counts(place: object, receivers: int, paths: int) -> None:
    for what, count, limit in (("receivers", receivers, MAX_NODES), ("paths", paths, MAX_PATHS)):
        if count > limit:
            raise InputError(f"{place}: has more than the limit of {limit} {what}")


def carrier_phase_deg(delay_s: np.ndarray, carrier_hz: float) -> np.ndarray:
    """What the carrier turns through on the way, from -180 to 180."""
    return 360 * ((0.5 - carrier_hz * delay_s) % 1 - 0.5)
