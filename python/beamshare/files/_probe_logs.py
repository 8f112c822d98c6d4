# SPDX-License-Identifier: GPL-3.0-or-later
"""What a probe and the surveying station each note of the probe's slots, on their own clocks.

Both are tables that only grow, by one write a row, so a killed run keeps what it had.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model._clock_time import MAX_TIME_S
from ..model.units import from_db, to_db
from ._positions import AXES
from .site import MAX_COORDINATE_M
from .table import Column, Table, read_table, write_rows
from .text import FilePath, check_version

PROBE_LOG_VERSION = 1
PILOTS_FILE = "pilots.csv"

_TIME = Column("time_s", float, 0, MAX_TIME_S)
_PROBE_COLUMNS = (
    _TIME,
    *(Column(axis, float, -MAX_COORDINATE_M, MAX_COORDINATE_M, np.nan, True) for axis in AXES),
    Column("power_dbm", float, -300, 100),
    Column("pilot", float, 0, 1, np.nan, True),
    Column("pilot_dbm", float, -300, 100),
)


@dataclass(frozen=True, eq=False)
class ProbeLog:
    """One run of a probe: a row for each slot that it measured."""

    path: Path
    times_s: np.ndarray  # of the slot's start
    positions_m: np.ndarray  # [row, 3]; NaN where a GPS log has to give them
    power_mw: np.ndarray
    pilot: np.ndarray  # 1 if one was sent, 0 if none was, NaN if the radio may have dropped it
    pilot_mw: np.ndarray  # its EIRP


@dataclass(frozen=True, eq=False)
class Pilots:
    """Those that the station heard, in the order of time."""

    times_s: np.ndarray
    level_mw: np.ndarray  # [pilot, beam]; NaN where the receiver clipped
    floor_mw: np.ndarray


def new_probe_log(folder: FilePath) -> Path:
    """Starts probe-1.csv, or the next number that is free."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        numbered = (Path(folder) / f"probe-{number}.csv" for number in itertools.count(1))
        path = next(path for path in numbered if not path.exists())
        with open(path, "x") as file:
            write_rows(file, [["version", *(column.name for column in _PROBE_COLUMNS)]])
    except OSError as error:
        raise InputError(f"{folder}: cannot write: {error.strerror}") from None
    return path


def append_slot(
    path: Path,
    time_s: float,
    position_m: Sequence[float],
    power_mw: float,
    pilot: bool | None,
    pilot_dbm: float,
) -> None:
    sent = None if pilot is None else int(pilot)
    _append(path, [round(time_s, 6), *position_m, *_decibels(power_mw), sent, pilot_dbm])


def append_pilot(path: Path, time_s: float, level_mw: np.ndarray, floor_mw: np.ndarray) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "x") as file:
            write_rows(file, [["version", _TIME.name, *_level_names(len(level_mw))]])
    _append(path, [round(time_s, 6), *_decibels(np.append(level_mw, floor_mw))])


def read_probe_logs(folder: FilePath) -> list[ProbeLog]:
    """Those with any row."""
    paths = (p for p in Path(folder).glob("probe-*.csv") if re.fullmatch(r"probe-\w+", p.stem))
    return [log for log in map(_read_probe_log, sorted(paths)) if len(log.times_s)]


def read_pilots(path: FilePath, beams: int) -> Pilots:
    names = _level_names(beams)
    table = _read(path, [_TIME, *(Column(name, float, -300, 100, np.nan, True) for name in names)])
    order = np.argsort(table["time_s"])
    levels = from_db(np.column_stack([table[name] for name in names]))[order]
    return Pilots(table["time_s"][order], levels[:, :beams], levels[:, beams:])


def _read_probe_log(path: Path) -> ProbeLog:
    table = _read(path, _PROBE_COLUMNS)
    order = np.argsort(table["time_s"])
    return ProbeLog(
        path,
        table["time_s"][order],
        np.column_stack([table[axis] for axis in AXES])[order],
        from_db(table["power_dbm"][order]),
        table["pilot"][order],
        from_db(table["pilot_dbm"][order]),
    )


def _read(path: FilePath, columns: Sequence[Column]) -> Table:
    table = read_table(path, [Column("version", int), *columns])
    for version in np.unique(table["version"]):
        check_version(version, PROBE_LOG_VERSION, path)
    return table


def _level_names(beams: int) -> list[str]:
    return [f"{kind}{beam}_dbm" for kind in ("level", "floor") for beam in range(beams)]


def _decibels(power_mw: Any) -> list[float]:
    return list(map(float, np.maximum(to_db(np.atleast_1d(power_mw)), -300).astype(float).round(2)))


def _append(path: Path, row: list[Any]) -> None:
    with open(path, "a") as file:
        write_rows(file, [[PROBE_LOG_VERSION, *row]])
