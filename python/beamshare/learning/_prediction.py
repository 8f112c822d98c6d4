# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains at places that nobody visited, from those of the places around them.

In each draw a place borrows all gains of one neighbour, which keeps the beams' relation to each
other. They are pulled toward the other neighbours', and then get errors whose size is measured
between the visited places.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..model._margins import correlated_normal
from ..model.units import from_db, to_db

# These four were chosen on the two traced cities with turned arrays, for the most throughput
# with under 0.5% of unsafe slots.
_NEIGHBOURS = 6
_PULL = 0.5  # of the way from the lender's levels to the neighbours' mean
_SHARED_ERROR = 0.7  # of the spread: for all beams of a station, and correlated between places
_BEAM_ERROR = 0.7  # of the spread: for each beam and place alone; moves places between sectors

_MOST_PULLING_DB = 20.0  # a neighbour without a signal must not pull without end
_CORRELATION_M = 20.0
_TAIL_FREEDOM = 5  # of Student's t; measured errors have heavier tails than normal ones
_MOST_ERROR_DB = 60.0
_ROUGHNESS_RANGE = (0.3, 3.0)
_LOBES_DB = 15.0  # beams further below a place's strongest count as this far below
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
    scatter_m: np.ndarray | None = None,
) -> list[np.ndarray]:
    """Each station's gains [draw, place, beam], at `known_m` in and at `places_m` out.

    Draw 0 is the best estimate, and `count` others follow it. `scatter_m` is [known place]: how
    far from it its gains were really measured.
    """
    tree = cKDTree(known_m)
    apart_m, neighbours = tree.query(places_m, list(range(1, min(_NEIGHBOURS, tree.n) + 1)))
    if scatter_m is not None:
        apart_m = np.hypot(apart_m, scatter_m[neighbours])
    odds = np.maximum(apart_m, 1e-3) ** -2.0
    odds /= odds.sum(axis=1, keepdims=True)
    chosen = np.argmax(odds / rng.exponential(size=(count, *odds.shape)), axis=2)
    lender = (np.arange(len(places_m)), chosen)
    shared = correlated_normal(places_m, _CORRELATION_M, count * len(stations), rng)
    shared /= np.sqrt(rng.chisquare(_TAIL_FREEDOM, shared.shape) / _TAIL_FREEDOM)
    predicted = []
    for gains, field in zip(stations, np.split(shared, len(stations)), strict=True):
        levels_db = to_db(np.maximum(gains[0], _LEAST_GAIN))
        levels_db = np.maximum(levels_db, levels_db.max(axis=1, keepdims=True) - _LOBES_DB)
        spread = Spread.fit(tree, levels_db.max(axis=1), rng)
        roughness = np.sum(odds * _roughness(tree, levels_db, spread)[neighbours], axis=1)
        roughness = np.clip(roughness, *_ROUGHNESS_RANGE)[:, None]
        errors = _BEAM_ERROR * roughness * rng.standard_normal((*field.shape, gains.shape[2]))
        errors += _SHARED_ERROR * np.sqrt(roughness) * field[..., None]
        change_db = errors * spread.at(apart_m[:, :1]) + _pulls(levels_db[neighbours], odds)[lender]
        lenders = np.vstack([neighbours[:, 0], neighbours[lender]])
        drawn = gains[cycled(len(gains), count)[:, None], lenders]
        drawn[1:] *= from_db(np.clip(change_db, -_MOST_ERROR_DB, _MOST_ERROR_DB))
        predicted.append(drawn)
    return predicted


def cycled(draws: int, count: int) -> np.ndarray:
    """Draw 0 and `count` of the others, over and over."""
    return np.append(0, np.resize(np.arange(1, draws) if draws > 1 else 0, count))


def _pulls(levels_db: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """[place, lending neighbour, beam] in dB, from the neighbours' levels in the same shape."""
    above_db = levels_db[:, None] - levels_db[:, :, None]
    return _PULL * np.einsum(
        "pn,plnb->plb", odds, above_db.clip(-_MOST_PULLING_DB, _MOST_PULLING_DB)
    )


def _roughness(tree: cKDTree, levels_db: np.ndarray, spread: Spread) -> np.ndarray:
    """[known place] how much it differs from its neighbours, relative to the median place.

    An open square is smooth, and a side street, which lives on reflections, is rough.
    """
    if tree.n <= _NEIGHBOURS:
        return np.ones(tree.n)
    apart_m, near = tree.query(tree.data, [2, 3, 4])
    differences = np.sqrt(np.mean((levels_db[:, None] - levels_db[near]) ** 2, axis=2))
    relative = np.mean(differences / np.maximum(spread.at(apart_m), 1e-3), axis=1) + 1e-9
    return relative / np.median(relative)
