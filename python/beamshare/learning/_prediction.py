"""Gains at places that nobody visited, from those of the places around them.

In each draw a place borrows all gains of one neighbour, which keeps the beams' relation to each
other. They then get errors, whose size is measured between the visited places.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..model._margins import correlated_normal
from ..model.units import from_db, to_db

# These five were chosen on the two traced cities with turned arrays; see docs/learning.md.
_NEIGHBOURS = 6
_NEARNESS = 4.0  # a neighbour lends in proportion to its distance to the power of minus this
_SHARED_ERROR = 0.6  # of the spread: for all beams of a station, and correlated between places
_BEAM_ERROR = 0.8  # of the spread: for each beam and place alone; moves places between sectors
_ROUGHNESS_POWER = 1.0

_CORRELATION_M = 20.0
_TAIL_FREEDOM = 5  # of Student's t; measured errors have heavier tails than normal ones
_MOST_ERROR_DB = 60.0
_ROUGHNESS_RANGE = (0.3, 3.0)
_LOBES_DB = 15.0  # beams further below a place's strongest do not count toward its roughness
_USUAL_DB_PER_ROOT_M = 1.2  # stands in where too few places were visited
_PAIRS_PER_BIN = 60
_MOST_PAIRED_PLACES = 1500
_ONE_SIGMA = 0.683
_LEAST_GAIN = 1e-30


@dataclass(frozen=True, eq=False)
class Spread:
    """How much a station's level differs between two places, against their distance."""

    distances_m: np.ndarray
    errors_db: np.ndarray

    @classmethod
    def fit(cls, tree: cKDTree, level_db: np.ndarray, rng: np.random.Generator) -> "Spread":
        """Pairs of two weak places are left out, since noise makes them alike."""
        strong = np.flatnonzero(level_db >= np.median(level_db))
        first = rng.permutation(strong)[:_MOST_PAIRED_PLACES]
        ranks = np.unique(np.geomspace(2, min(tree.n, 1024) + 0.5, 24).astype(int))
        apart_m, second = tree.query(tree.data[first], list(ranks))
        paired = np.isfinite(apart_m) & (apart_m > 0)
        differences = np.abs(level_db[first, None] - level_db[second % tree.n])[paired]
        apart_m = apart_m[paired]
        if (bins := min(len(apart_m) // _PAIRS_PER_BIN, 16)) < 2:
            return cls(np.ones(1), np.array([_USUAL_DB_PER_ROOT_M]))
        parts = np.array_split(np.argsort(apart_m, kind="stable"), bins)
        errors_db = [np.quantile(differences[part], _ONE_SIGMA) for part in parts]
        return cls(np.array([apart_m[p].mean() for p in parts]), np.maximum.accumulate(errors_db))

    def at(self, distance_m: np.ndarray) -> np.ndarray:
        """Outside the measured distances, it goes with their root."""
        inside_m = np.clip(distance_m, self.distances_m[0], self.distances_m[-1])
        measured = np.interp(inside_m, self.distances_m, self.errors_db)
        return measured * np.sqrt(distance_m / inside_m)


def predict(
    known_m: np.ndarray,
    stations: list[np.ndarray],
    places_m: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """Each station's gains [draw, place, beam], at `known_m` in and at `places_m` out.

    Draw 0 is the best estimate, and `count` others follow it.
    """
    tree = cKDTree(known_m)
    apart_m, neighbours = tree.query(places_m, list(range(1, min(_NEIGHBOURS, tree.n) + 1)))
    odds = np.maximum(apart_m, 1e-3) ** -_NEARNESS
    chosen = np.argmax(odds / rng.exponential(size=(count, *odds.shape)), axis=2)
    lenders = np.vstack([neighbours[:, 0], neighbours[np.arange(len(places_m)), chosen]])
    shared = correlated_normal(places_m, _CORRELATION_M, count * len(stations), rng)
    shared /= np.sqrt(rng.chisquare(_TAIL_FREEDOM, shared.shape) / _TAIL_FREEDOM)
    predicted = []
    for gains, field in zip(stations, np.split(shared, len(stations)), strict=True):
        levels_db = to_db(np.maximum(gains[0], _LEAST_GAIN))
        spread = Spread.fit(tree, levels_db.max(axis=1), rng)
        roughness = _roughness(tree, levels_db, spread)
        local = np.average(roughness[neighbours], axis=1, weights=np.sqrt(odds))
        size_db = spread.at(apart_m[:, 0]) * np.clip(local, *_ROUGHNESS_RANGE) ** _ROUGHNESS_POWER
        drawn = gains[cycled(len(gains), count)[:, None], lenders]
        errors = _SHARED_ERROR * field[..., None] + _BEAM_ERROR * rng.standard_normal(
            drawn[1:].shape
        )
        drawn[1:] *= from_db(np.clip(size_db[:, None] * errors, -_MOST_ERROR_DB, _MOST_ERROR_DB))
        predicted.append(drawn)
    return predicted


def cycled(draws: int, count: int) -> np.ndarray:
    """Draw 0 and `count` of the others, over and over."""
    return np.append(0, np.resize(np.arange(1, draws) if draws > 1 else 0, count))


def _roughness(tree: cKDTree, levels_db: np.ndarray, spread: Spread) -> np.ndarray:
    """[known place] how much it differs from its neighbours, relative to the median place.

    An open square is smooth, and a side street, which lives on reflections, is rough.
    """
    if tree.n <= _NEIGHBOURS:
        return np.ones(tree.n)
    lobes_db = np.maximum(levels_db, levels_db.max(axis=1, keepdims=True) - _LOBES_DB)
    apart_m, near = tree.query(tree.data, [2, 3, 4])
    differences = np.sqrt(np.mean((lobes_db[:, None] - lobes_db[near]) ** 2, axis=2))
    relative = np.mean(differences / np.maximum(spread.at(apart_m), 1e-3), axis=1) + 1e-9
    return relative / np.median(relative)
