# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports from users who move: few at each place, and never twice at one position."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..model.survey import Reports
from ..model.units import from_db
from ._places import VISITED_M, spacing_m
from .gains import Gains, _fit_levels
from .regions import Regions, Uplinks
from .signatures import state_flags

_REGION_SIZES_M = (1.0, 2.0, 5.0)
_GATHERED_M = (2.5, 7.5)  # how far a report may be from the place that it counts for
_GATHERED_SPACINGS = 0.75
_POOLED_PER_BEAM = 8  # reports
_MOST_POOLED_REGIONS = 128
_CANDIDATES = 256
_STATION_DOUBT_DB, _BEAM_DOUBT_DB = 5.0, 3.0  # of a region's levels around those of its pool
_LEAST_LEVEL = 0.1  # over the noise; a candidate must be able to grow out of a fitted zero
_LEAST_DISPERSION = 0.3
_CHUNK_VALUES = 2**22
_TO_ONE_NUMBER = np.array([1, np.pi, 2**0.5])  # tells positions apart without sorting rows


def is_drive(reports: Reports, beams: int) -> bool:
    """Whether positions hardly repeat, or only as long as a slow receiver keeps its fix."""
    positions = len(np.unique(reports.positions_m @ _TO_ONE_NUMBER))
    if positions > max(1, len(reports) / 2):
        return True
    if reports.area is None or len(reports) >= positions * _POOLED_PER_BEAM * beams:
        return False
    return np.median(cKDTree(reports.area.positions_m).query(reports.positions_m)[0]) > VISITED_M


def gathered(reports: Reports, beams: int) -> tuple[Regions, float]:
    """Regions around the area's places, or else the smallest cubes that hold enough reports.

    The number is the least scatter, in metres, that a region has: a cube's reports stand for all
    of it, however close together they lie.
    """
    if reports.area is None:
        for size_m in _REGION_SIZES_M:
            regions = Regions.of(reports, size_m)
            if np.median(np.bincount(regions.of_report)) >= _POOLED_PER_BEAM * beams:
                break
        return regions, size_m / 2
    places_m = reports.area.positions_m
    distances_m, nearest = cKDTree(places_m).query(reports.positions_m)
    near = distances_m <= np.clip(_GATHERED_SPACINGS * spacing_m(places_m), *_GATHERED_M)
    moved = replace(
        reports, positions_m=np.where(near[:, None], places_m[nearest], reports.positions_m)
    )
    cubes = Regions.of(reports, _REGION_SIZES_M[-1]).of_report
    labels = np.where(near, nearest, len(places_m) + cubes)
    return Regions(np.unique(labels, return_inverse=True)[1], moved), 0.0


class Pools:
    """For each region, itself and the nearest others, until they have enough reports together."""

    def __init__(self, positions_m: np.ndarray, gains: Gains) -> None:
        reports, regions = gains.counts.sum(axis=1), len(positions_m)
        ranks = list(range(1, min(_MOST_POOLED_REGIONS, regions) + 1))
        near = cKDTree(positions_m).query(positions_m, ranks)[1]
        before = np.cumsum(reports[near], axis=1) - reports[near]
        # Always one other, so that a region which never saw a beam on can still learn of it.
        needed = np.maximum(_POOLED_PER_BEAM * gains.levels.shape[1], reports + 0.5)
        row, rank = np.nonzero(before < needed[:, None])
        self._members = sparse.csr_matrix(
            (np.ones(len(row)), (row, near[row, rank])), (regions, regions)
        )
        self._own = gains

    def with_missing(self, uplinks: Uplinks) -> Uplinks:
        """A gain that a region never measured becomes its pool's highest, if the pool has one."""
        gain, measured = uplinks.gain.copy(), np.where(uplinks.counts > 0, uplinks.gain, 0)
        for beam, column in enumerate(measured.T):
            highest = self._members.multiply(column[None]).max(axis=1).toarray()[:, 0]
            borrowed = (column == 0) & (highest > 0)
            gain[borrowed, beam] = highest[borrowed]
        return replace(uplinks, gain=gain)

    def redraw(
        self, levels: np.ndarray, thin: np.ndarray, uplinks: Uplinks, rng: np.random.Generator
    ) -> np.ndarray:
        """Replaces `levels` [draw, region, beam] of the `thin` regions; returns those it could not.

        Candidates are scattered around the pool's fit, and chosen by how well they explain the
        region's own reports.
        """
        own, flags = self._own, state_flags(self._own.counts)
        counts, sums = self._members @ own.counts, self._members @ own.sums
        helped = thin & (np.minimum(counts @ flags, counts @ (1 - flags)).min(axis=1) > 0.5)
        # A few powers cannot show their own scatter, but the uplinks fade as they do.
        dispersion = max(
            np.median(uplinks.error**2 * np.maximum(uplinks.counts, 1)), _LEAST_DISPERSION
        )
        step = max(1, _CHUNK_VALUES // (_CANDIDATES * len(flags)))
        for part in np.array_split(np.flatnonzero(helped), 1 + helped.sum() // step):
            pooled = np.maximum(_fit_levels(counts[part], sums[part], flags), _LEAST_LEVEL)
            shape = (len(part), _CANDIDATES)
            doubt_db = _STATION_DOUBT_DB * rng.standard_t(5, (*shape, 1))
            doubt_db = doubt_db + _BEAM_DOUBT_DB * rng.standard_t(5, (*shape, flags.shape[1]))
            candidates = pooled[:, None] * from_db(np.clip(doubt_db, -60, 60))
            expected = 1 + candidates @ flags.T
            misfit = own.sums[part, None] / expected + own.counts[part, None] * np.log(expected)
            cost = misfit.sum(axis=2) / dispersion
            chances = np.exp(cost.min(axis=1, keepdims=True) - cost)
            for region, chance, choices in zip(part, chances, candidates, strict=True):
                chance /= chance.sum()
                levels[0, region] = np.exp(chance @ np.log(choices))
                levels[1:, region] = rng.choice(choices, len(levels) - 1, p=chance)
        return thin & ~helped
