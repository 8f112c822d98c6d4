# SPDX-License-Identifier: GPL-3.0-or-later
"""The position columns of reports.csv and area.csv: metres, or latitude and longitude."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .site import MAX_COORDINATE_M
from .table import Column, Table

AXES = ("x_m", "y_m", "z_m")
_DEGREES = ("latitude", "longitude")
POSITION_COLUMNS = (
    *(Column(axis, float, -MAX_COORDINATE_M, MAX_COORDINATE_M, np.nan, gaps=True) for axis in AXES),
    Column(
        "latitude",
        float,
        -90,
        90,
        np.nan,
        gaps=True,
        aliases=("latitude_deg", "lat", "lat_deg"),
    ),
    Column(
        "longitude",
        float,
        -180,
        360,
        np.nan,
        gaps=True,
        aliases=("longitude_deg", "lon", "lon_deg", "lng", "long"),
    ),
    # Known, but not used: a receiver's altitude wanders by more than places lie apart.
    Column("altitude", str, default="", aliases=("altitude_m", "alt", "alt_m")),
)

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84
_SURVEY_SPAN_DEG = 0.5
_LEAST_SUSPECT_PLACES = 5

Origin = tuple[float, float]  # latitude and longitude at x = y = 0


@dataclass(frozen=True, eq=False)
class Positions:
    metres: np.ndarray  # [row, 3]; NaN in a row that has none
    origin_deg: Origin | None  # None for a file in metres
    has_height: bool

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.metres).any(axis=1)


def in_degrees(table: Table) -> bool:
    """Metres come first where a table has both."""
    if table.named.issuperset(AXES[:2]):
        return False
    if table.named.issuperset(_DEGREES):
        return True
    begun = _DEGREES if table.named.intersection(_DEGREES) else AXES
    absent = next(name for name in begun if name not in table.named)
    raise InputError(
        f"{table.path}: the column {absent} is missing; give positions as x_m and y_m in metres, "
        "or as latitude and longitude in degrees"
    )


def positions_of(table: Table, origin_deg: Origin | None = None) -> Positions:
    """Degrees become metres east and north of `origin_deg`, by default the table's middle."""
    if not in_degrees(table):
        metres = np.column_stack([table[axis] for axis in AXES])
        _refuse_degrees(table, metres[:, :2])
        known = np.isfinite(height := metres[:, 2])
        height[~known] = np.median(height[known]) if known.any() else 0
        return Positions(metres, None, bool(known.any()))
    degrees = np.column_stack([table[name] for name in _DEGREES])
    degrees[(degrees == 0).all(axis=1)] = np.nan  # a receiver without a fix
    if origin_deg is None:
        fixed = degrees[np.isfinite(degrees).all(axis=1)]
        middle = fixed[np.argsort(fixed[:, 0])[len(fixed) // 2]] if len(fixed) else np.zeros(2)
        origin_deg = (float(middle[0]), float(middle[1]))
    north, east = (_wrapped(degrees - origin_deg) * _metres_per_degree(origin_deg)).T
    return Positions(np.column_stack([east, north, np.zeros(len(east))]), origin_deg, False)


def to_degrees(positions_m: np.ndarray, origin_deg: Origin) -> np.ndarray:
    """[place, latitude or longitude]"""
    return _wrapped(positions_m[:, 1::-1] / _metres_per_degree(origin_deg) + origin_deg)


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def _metres_per_degree(origin_deg: Origin) -> np.ndarray:
    """Northward and eastward."""
    latitude = np.radians(origin_deg[0])
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = np.array([(1 - _ECCENTRICITY_SQUARED) / flattened, np.cos(latitude)])
    return np.radians(_EQUATOR_RADIUS_M / np.sqrt(flattened) * radii)


def _refuse_degrees(table: Table, plane: np.ndarray) -> None:
    """As metres, these would be places within half a metre, measured to under a millimetre."""
    plane = plane[np.isfinite(plane).all(axis=1) & plane.any(axis=1)]
    if len(plane) < _LEAST_SUSPECT_PLACES or np.abs(plane).max() > 360:
        return
    span = np.ptp(np.quantile(plane, [0.02, 0.98], axis=0), axis=0).max()
    if (
        span < _SURVEY_SPAN_DEG
        and np.abs(plane - plane.round(3)).max() > 1e-9
        and np.abs(plane).max() > 2 * _SURVEY_SPAN_DEG
        and len(np.unique(plane, axis=0)) >= _LEAST_SUSPECT_PLACES
    ):
        raise InputError(
            f"{table.path}: x_m and y_m look like degrees, since as metres they span only "
            f"{span:.2g}; name those columns longitude and latitude, or round true metres to "
            "three decimals"
        )
