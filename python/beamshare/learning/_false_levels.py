# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds levels that are no measurement, such as a phone's -1 or 0 for "no reading".

One of them outweighs thousands of true reports, since gains are fitted to mean power.
"""

from dataclasses import replace

import numpy as np

from ..model._wording import line_list
from ..model.survey import Reports
from ..model.units import to_db
from .regions import Regions

_PLACEHOLDERS_DB = (-1.0, 0.0, 1.0)  # no receiver could measure these at a user
_STANDING_GAP_DB = 15.0  # between a false level and all true ones of its place
_MOVING_GAP_DB = 25.0  # the same within a cube, in which true levels differ more
_MOVING_CUBE_M = 20.0
_LOW_GAP_DB = 25.0  # fading is often deep, but never high
_BELOW_NOISE_DB = 20.0
_MOST_FALSE_SHARE = 0.34  # of a place's reports
_LEAST_WITNESSES = 4  # true reports of the place in which the same beam was on
_LEAST_PLACES = 3  # at which a value must stand out, to count as a placeholder everywhere
_SPIKE = 4.0  # times the count of the other values within _SPIKE_DB
_SPIKE_DB = 1.5


def without_false_levels(
    reports: Reports, on: np.ndarray, noise_mw: float, moving: bool
) -> tuple[Reports, np.ndarray, list[str]]:
    """(reports with false uplinks made NaN, [report] whether its power is true, notes).

    `on` is [report, beam]: the primary beams that sensing found on.
    """
    places = Regions.of(reports, _MOVING_CUBE_M if moving else 1.0).of_report
    places = places.astype(np.min_scalar_type(-1 - places.max()))  # short integers sort faster
    gap_db = _MOVING_GAP_DB if moving else _STANDING_GAP_DB
    power_db = to_db(reports.power_mw).round(3)
    false_power = _false(power_db, places, on, gap_db)
    silent = power_db < to_db(noise_mw) - _BELOW_NOISE_DB
    if silent.mean() <= _MOST_FALSE_SHARE:  # or else the users' noise is just lower than thought
        false_power |= silent
    notes = _named(reports, "power_dbm", power_db, false_power)

    gains, always = reports.uplink_gain.copy(), np.ones((len(reports), 1), bool)
    for beam, gain in enumerate(gains.T):
        level_db = to_db(gain).round(3)
        false = _false(level_db, places, always, gap_db, low_too=True)
        gain[false] = np.nan
        notes += _named(reports, f"uplink{beam}_db", level_db, false)
    return replace(reports, uplink_gain=gains), ~false_power, notes


def _false(
    level_db: np.ndarray, places: np.ndarray, on: np.ndarray, gap_db: float, low_too: bool = False
) -> np.ndarray:
    false = np.isin(level_db, _PLACEHOLDERS_DB)
    rising = np.flatnonzero(~false & np.isfinite(level_db))
    rising = rising[np.argsort(level_db[rising])]
    by_place = rising[np.argsort(places[rising], kind="stable")]
    high = _outstanding(level_db, places, by_place, on, gap_db)
    if low_too:  # only where it stands out: elsewhere it may be the receiver's true floor
        low = _outstanding(-level_db, -places, by_place[::-1], on, _LOW_GAP_DB)
        false |= _placeholders(level_db, places, low) & low
    # Too few reports at each place would hide a placeholder that stands out above all places.
    top = _outstanding(level_db, 0 * places, rising, on, _STANDING_GAP_DB)
    return false | high | _placeholders(level_db, places, high | top)


def _outstanding(
    level_db: np.ndarray, places: np.ndarray, order: np.ndarray, on: np.ndarray, gap_db: float
) -> np.ndarray:
    """[report] whether it is among a few that lie `gap_db` above all others of their place.

    The others must have heard the same beams, or a beam that is seldom on would stand out.
    `order` holds the reports to look at, by place and then by level.
    """
    place = places[order]
    above = np.flatnonzero((np.diff(level_db[order]) >= gap_db) & (np.diff(place) == 0)) + 1
    found = np.zeros(len(level_db), bool)
    firsts, ends = (np.searchsorted(place, place[above], side) for side in ("left", "right"))
    for first, start, end in zip(firsts, above, ends, strict=True):
        if end - start > _MOST_FALSE_SHARE * (end - first):
            continue
        low, high = order[first:start], order[start:end]
        unheard = on[low].sum(axis=0) < _LEAST_WITNESSES
        # A beam that sensing missed would show as many different high levels.
        few = len(np.unique(level_db[high])) <= 1 + len(low) // 20
        if few and len(low) >= _LEAST_WITNESSES:
            found[high] |= ~on[high][:, unheard].any(axis=1)
    return found


def _placeholders(level_db: np.ndarray, places: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """[report] whether it has a value that is suspect at several places, and oddly frequent."""
    pairs = set(zip(level_db[suspect].tolist(), places[suspect].tolist(), strict=True))
    values, spread = np.unique([value for value, _ in pairs], return_counts=True)
    found = np.zeros(len(level_db), bool)
    for value in values[spread >= _LEAST_PLACES]:
        equal = level_db == value
        around = np.sum(np.abs(level_db - value) <= _SPIKE_DB) - equal.sum()
        if equal.sum() > _SPIKE * around:
            found |= equal
    return found


def _named(reports: Reports, column: str, level_db: np.ndarray, false: np.ndarray) -> list[str]:
    if not false.any():
        return []
    if reports.lines is None:
        where = line_list(np.flatnonzero(false), "report")
    else:
        where = f"reports.csv, {line_list(reports.lines[false])}"
    values, counts = np.unique(level_db[false], return_counts=True)
    return [
        f"{where}: {column} is left out as a false level, such as {values[counts.argmax()]:g}, "
        "which lies far from all true readings"
    ]
