# SPDX-License-Identifier: GPL-3.0-or-later
"""The places to protect as CSV."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.survey import Area, Reports
from ._positions import AXES, POSITION_COLUMNS, in_degrees, positions_of
from .site import MAX_NODES
from .table import Column, read_table, refuse_summary_rows, write_table
from .text import FilePath


def with_area(reports: Reports, path: FilePath) -> Reports:
    """Reads the area, and puts it into one frame with the reports."""
    columns = [
        *POSITION_COLUMNS,
        Column("weight", float, 0, 1e12, 1.0),
        Column("id", str, default=""),
    ]
    table = read_table(path, columns, MAX_NODES)
    refuse_summary_rows(table)
    if (geographic := in_degrees(table)) != (reports.origin_deg is not None):
        frames = ["metres", "latitude and longitude"][:: 1 if geographic else -1]
        raise InputError(
            f"{path}: gives {frames[1]}, but the reports give {frames[0]}; convert one of them, "
            "or remove this file to protect only the visited places"
        )
    if not len(table):
        raise InputError(f"{path}: lists no place; remove it to protect only the visited places")
    places = positions_of(table, reports.origin_deg)
    if places.missing.any():  # leaving it out would leave a place unprotected
        raise table.error(int(places.missing.argmax()), "has no position")
    if not table["weight"].any():
        raise InputError(f"{path}: every weight is 0, so nothing would be protected")
    reported_m, area_m = reports.positions_m, places.metres
    if not (places.has_height and reported_m[:, 2].any()):
        reported_m, area_m = reported_m * [1, 1, 0], area_m * [1, 1, 0]
    weights = table["weight"] if "weight" in table.named else None
    return replace(reports, positions_m=reported_m, area=Area(area_m, weights))


def write_area(path: FilePath, area: Area) -> None:
    rows, header = area.positions_m.round(3), list(AXES)
    if area.weights is not None and (area.weights != 1).any():
        rows, header = np.column_stack([rows, area.weights]), [*header, "weight"]
    write_table(path, header, rows.tolist())
