# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a site's rays against its positions, which shows numbers in another unit or convention."""

from collections.abc import Iterator

import numpy as np

from ..model.site import Site

_LIGHT_M_PER_NS = 0.299792458
_DIRECT_DELAY_TOLERANCE = 5e-4  # air adds 3e-4; a bounce this short turns a ray by 2 degrees
_MAX_AIM_ERROR_DEG = 5.0
_LEAST_PATHS = 6  # fewer may be placed by hand, and show no habit
_WRONG_SCALE = 100.0  # between two units; detours and chance stay far below it
_FEET_PER_M = 1 / 0.3048
_ANGLES = ("aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg")


def doubts_of(site: Site, least_direct_paths: int = 1) -> Iterator[str]:
    offsets_m = site.positions_m[site.paths["rx"]] - site.positions_m[site.paths["tx"]]
    distance_m = np.linalg.norm(offsets_m, axis=1)
    length_m = site.paths["delay_ns"] * _LIGHT_M_PER_NS
    if len(site.paths) >= _LEAST_PATHS:
        yield from _unit_doubts(site, offsets_m, distance_m, length_m)
    direct = np.abs(length_m - distance_m) < _DIRECT_DELAY_TOLERANCE * distance_m
    if direct.sum() >= least_direct_paths:
        yield from _aim_doubts(site.paths[direct], offsets_m[direct] / distance_m[direct, None])


def _unit_doubts(
    site: Site, offsets_m: np.ndarray, distance_m: np.ndarray, length_m: np.ndarray
) -> Iterator[str]:
    if np.median(site.paths["gain_db"]) > 0:
        yield "most of gain_db is above 0; it must be a gain in dB, not a loss or a linear factor"
    if all(np.abs(site.paths[name]).max() <= 2 * np.pi + 0.01 for name in _ANGLES) and any(
        site.paths[name].any() for name in _ANGLES
    ):
        yield "no angle exceeds 6.3; they must be in degrees, not radians"
    known = (distance_m > 0) & (length_m > 0)
    if known.sum() < _LEAST_PATHS:
        return
    stretch = length_m[known] / distance_m[known]
    across_m = np.hypot(*offsets_m[known, :2].T).max()
    if 0 < across_m < 1 and across_m * _WRONG_SCALE < length_m[known].min():
        yield "all nodes lie within 1 m on the map; x_m and y_m must be metres, not degrees or km"
    elif stretch.max() < 1 / _WRONG_SCALE:
        yield "every path is far faster than light; delay_ns must be in ns, and positions in metres"
    elif stretch.min() > _WRONG_SCALE:
        yield "every path is far longer than its distance; check the units of delay_ns and x_m"
    elif abs(stretch.min() * _FEET_PER_M - 1) < 2 * _DIRECT_DELAY_TOLERANCE:
        yield "the shortest paths fit their distances if those are in feet; give them in metres"


def _aim_doubts(paths: np.ndarray, towards: np.ndarray) -> Iterator[str]:
    """A line of sight must point from one end at the other, whatever the tracer's conventions."""
    for end, prefix, sign in (("departure", "aod", 1), ("arrival", "aoa", -1)):
        azimuth, zenith = (np.radians(paths[f"{prefix}_{angle}_deg"]) for angle in ("az", "zen"))
        aim = [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
        cosine = np.median(np.sum(sign * towards.T * aim, axis=0))
        if (error_deg := np.degrees(np.arccos(np.clip(cosine, -1, 1)))) > _MAX_AIM_ERROR_DEG:
            yield (
                f"the {end} angles of direct paths miss the other end by {error_deg:.0f} degrees; "
                "they must be in the scene's frame, with zenith from +z"
            )
