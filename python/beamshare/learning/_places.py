# SPDX-License-Identifier: GPL-3.0-or-later
"""From the regions that were visited to the places that are protected."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..model._margins import MAX_FIELD_PLACES
from ..model.survey import Area
from ._prediction import cycled, predict

VISITED_M = 0.9  # a place this near to a region's reports has that region's gains

_FORBIDDING_GAIN = 1e30  # harms a user at any power that the settings allow
_DRAWS_FACTOR = 2  # predictions differ more from draw to draw than fits do
# The chance that a draw assumes the worst rises from 0 to 1 between each of these and its double.
_FAR_M, _FAR_SPACINGS = 50.0, 5.0  # from the nearest report
_HOLE_M, _HOLE_PLACES = 15.0, 24  # the same, with so many unvisited places nearer than the report


@dataclass(frozen=True, eq=False)
class Places:
    """Gains are [draw, place, beam], over the users' noise."""

    positions_m: np.ndarray
    weights: np.ndarray
    primary: np.ndarray
    secondary: np.ndarray


@dataclass(frozen=True, eq=False)
class Coverage:
    """How well the reports cover the places of a profile."""

    worst: np.ndarray  # [place] share of the draws in which any transmission harms it
    listed: int  # places of the area, for which these may be a sample
    predicted: int  # those of them that nobody visited

    def far_share(self, weights: np.ndarray) -> float:
        """Of the places, by their weights, in an average draw."""
        return float(self.worst @ weights / (weights.sum() or 1))


def spacing_m(positions_m: np.ndarray) -> float:
    """The usual distance to the next place; 0 for a single one."""
    distinct = np.unique(positions_m, axis=0)
    return float(np.median(cKDTree(distinct).query(distinct, [2])[0])) if len(distinct) > 1 else 0


def cover(
    visited: Places, scatter_m: np.ndarray, area: Area, rng: np.random.Generator
) -> tuple[Places, Coverage]:
    """The area's places: the visited ones in the order of their regions, and then the others.

    `scatter_m` is [region]: the mean distance of its reports from its position. A place that
    users only drove past is predicted too, mostly from its own region.
    """
    distances_m, nearest = cKDTree(visited.positions_m).query(area.positions_m)
    weights = (visited.weights[nearest] if area.weights is None else area.weights).astype(float)
    exact = np.hypot(distances_m, scatter_m[nearest]) <= VISITED_M
    seen, unseen = np.flatnonzero(exact), np.flatnonzero(~exact)
    seen = seen[np.argsort(nearest[seen], kind="stable")]
    primary, secondary = (g[:, nearest[seen]] for g in (visited.primary, visited.secondary))
    worst = np.zeros(len(weights))
    if len(unseen):
        if len(unseen) > MAX_FIELD_PLACES:
            weights[unseen] *= len(unseen) / MAX_FIELD_PLACES
            unseen = np.sort(rng.choice(unseen, MAX_FIELD_PLACES, replace=False))
        worst[unseen] = _chance_of_the_worst(area.positions_m, unseen, distances_m[unseen])
        count = _DRAWS_FACTOR * (len(primary) - 1)
        stations = [visited.primary, visited.secondary]
        unseen_m = area.positions_m[unseen]
        guessed = predict(visited.positions_m, stations, unseen_m, count, rng, scatter_m)
        _assume_the_worst(guessed[0], guessed[1], worst[unseen], rng)
        primary, secondary = (
            np.concatenate([known[cycled(len(known), count)], new], axis=1)
            for known, new in zip((primary, secondary), guessed, strict=True)
        )
    kept = np.append(seen, unseen)
    places = Places(area.positions_m[kept], weights[kept], primary, secondary)
    return places, Coverage(worst[kept], len(weights), int(np.sum(distances_m > VISITED_M)))


def _chance_of_the_worst(
    area_m: np.ndarray, unseen: np.ndarray, distances_m: np.ndarray
) -> np.ndarray:
    """A lone courtyard may be some way from a report. A whole district may not."""

    def rising(values: np.ndarray, start: float) -> np.ndarray:
        return np.clip(values / start - 1, 0, 1)

    nearer = cKDTree(area_m).query_ball_point(
        area_m[unseen], 0.999 * distances_m, return_length=True
    )
    far = rising(distances_m, max(_FAR_M, _FAR_SPACINGS * min(spacing_m(area_m), _FAR_M)))
    return np.maximum(far, rising(distances_m, _HOLE_M) * rising(nearer, _HOLE_PLACES))


def _assume_the_worst(
    primary: np.ndarray, secondary: np.ndarray, chance: np.ndarray, rng: np.random.Generator
) -> None:
    """In each draw, the places that are chosen join the sector of one beam, and are harmed."""
    beams = primary.shape[2]
    draw, place = np.nonzero(rng.random((len(primary) - 1, len(chance))) < chance)
    primary[draw + 1, place] = np.eye(beams)[draw % beams] * np.sqrt(_FORBIDDING_GAIN)
    secondary[draw + 1, place] = _FORBIDDING_GAIN**2


def forbidding(places: Places) -> Places:
    """Adds a draw for each primary beam in which any transmission harms all its users."""
    _, regions, beams = places.primary.shape
    primary = np.repeat(np.eye(beams)[:, None] * np.sqrt(_FORBIDDING_GAIN), regions, axis=1)
    secondary = np.full((beams, *places.secondary.shape[1:]), _FORBIDDING_GAIN**2)
    return replace(
        places,
        weights=places.weights if places.weights.any() else np.ones(regions),
        primary=np.vstack([places.primary[:1], primary]),
        secondary=np.vstack([places.secondary[:1], secondary]),
    )
