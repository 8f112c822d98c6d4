# SPDX-License-Identifier: GPL-3.0-or-later
"""The secondary users' reports as CSV."""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model._clock_time import MAX_TIME_S
from ..model._wording import line_list
from ..model.survey import Reports
from ..model.units import from_db, to_db
from ._positions import AXES, POSITION_COLUMNS, positions_of
from .atomic import atomic_write
from .table import Column, read_table, write_rows
from .text import FilePath

_TIME_NAMES = ("timestamp", "time_utc", "datetime", "date_time", "time")
_LEAST_DB = -300.0
_BLOCK_ROWS = 20_000


def read_reports(path: FilePath, sbs_beams: int) -> Reports:
    """Rows without a time, a position or a power are left out, and named in the notes."""
    uplinks = _uplink_names(sbs_beams)
    logged: dict[str, Any] = {"default": np.nan, "required": True, "gaps": True}
    table = read_table(
        path,
        [
            Column("time_s", float, 0, MAX_TIME_S, dates=True, aliases=_TIME_NAMES, **logged),
            *POSITION_COLUMNS,
            Column("power_dbm", float, _LEAST_DB, 30, **logged),
            *(Column(name, float, _LEAST_DB, 0, **logged) for name in uplinks),
            Column("weight", float, 0, 1e12, default=1.0),
        ],
    )
    positions = positions_of(table)
    lacking = {
        "time": np.isnan(table["time_s"]),
        "position": positions.missing,
        "reading of power_dbm": np.isnan(table["power_dbm"]),
    }
    notes = [
        f"{Path(path).name}, {line_list(table.lines[rows])}: left out for having no {what}"
        for what, rows in lacking.items()
        if rows.any()
    ]
    whole = ~np.any(list(lacking.values()), axis=0)
    if notes and not whole.any():
        raise InputError(f"{path}: no row has a time, a position and a reading of power_dbm")
    return Reports(
        times_s=table["time_s"],
        positions_m=positions.metres,
        power_mw=from_db(table["power_dbm"]),
        uplink_gain=from_db(np.column_stack([table[name] for name in uplinks])),
        weights=table["weight"],
        lines=table.lines,
        origin_deg=positions.origin_deg,
        notes=tuple(notes),
    )[whole]


def write_reports(path: FilePath, reports: Reports) -> None:
    """Levels are kept to 0.1 dB, as receivers give them."""
    levels = to_db(np.column_stack([reports.power_mw, reports.uplink_gain]))
    header = ["time_s", *AXES, "power_dbm", *_uplink_names(reports.uplink_gain.shape[1])]
    columns = [reports.times_s.round(6), reports.positions_m.round(3), levels.round(1)]
    if (reports.weights != 1).any():
        header.append("weight")
        columns.append(reports.weights)
    rows = np.column_stack(columns)
    blocks = (rows[first : first + _BLOCK_ROWS] for first in range(0, len(rows), _BLOCK_ROWS))
    with atomic_write(path) as file:
        write_rows(file, chain([header], chain.from_iterable(block.tolist() for block in blocks)))


def _uplink_names(sbs_beams: int) -> list[str]:
    return [f"uplink{beam}_db" for beam in range(sbs_beams)]
