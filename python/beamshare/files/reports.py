"""The secondary users' reports as CSV."""

from itertools import chain

import numpy as np

from ..model.survey import Reports
from ..model.units import from_db, to_db
from .atomic import atomic_write
from .site import MAX_COORDINATE_M
from .table import Column, read_table, write_rows
from .text import FilePath

_AXES = ("x_m", "y_m", "z_m")
_LEAST_DB = -300.0
_BLOCK_ROWS = 20_000


def read_reports(path: FilePath, sbs_beams: int) -> Reports:
    uplinks = _uplink_names(sbs_beams)
    table = read_table(
        path,
        [
            Column("time_s", float, 0, 1e10),
            *(Column(axis, float, -MAX_COORDINATE_M, MAX_COORDINATE_M) for axis in _AXES),
            Column("power_dbm", float, _LEAST_DB, 30),
            *(Column(name, float, _LEAST_DB, 0, np.nan, required=True) for name in uplinks),
            Column("weight", float, 0, 1e12, default=1.0),
        ],
    )
    return Reports(
        times_s=table["time_s"],
        positions_m=np.column_stack([table[axis] for axis in _AXES]),
        power_mw=from_db(table["power_dbm"]),
        uplink_gain=from_db(np.column_stack([table[name] for name in uplinks])),
        weights=table["weight"],
    )


def write_reports(path: FilePath, reports: Reports) -> None:
    """Levels are kept to 0.1 dB, as receivers give them."""
    levels = to_db(np.column_stack([reports.power_mw, reports.uplink_gain]))
    header = ["time_s", *_AXES, "power_dbm", *_uplink_names(reports.uplink_gain.shape[1])]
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
