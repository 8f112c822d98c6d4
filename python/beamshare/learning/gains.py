# SPDX-License-Identifier: GPL-3.0-or-later
"""Each region's power from each primary beam, fitted to its reports.

A report is the noise plus the beams that are on, times a fading of mean 1. The fit maximises a
gamma likelihood, whose error is proportional to the mean; it is right on average for any fading.
Powers are in units of the user's noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .signatures import state_flags

_REWEIGHTINGS = 8
_SWEEPS = 12
_AUDIBLE = 2.0  # mean power of a region's reports
_LEAST_DISPERSION = 1e-3


@dataclass(frozen=True, eq=False)
class Heard:
    """The reports of the primary's power."""

    slot: np.ndarray  # [report]
    region: np.ndarray  # [report]
    power: np.ndarray  # [report]
    shape: tuple[int, int]  # slots, regions

    @cached_property
    def counts(self) -> sparse.csr_matrix:
        return self.table(np.ones(len(self.power)))

    @cached_property
    def sums(self) -> sparse.csr_matrix:
        return self.table(self.power)

    def sample(self, reports: int, rng: np.random.Generator) -> "Heard":
        """Whole regions with about this many reports, preferring those that hear the primary."""
        counts = np.bincount(self.region)
        deaf = np.bincount(self.region, self.power) < _AUDIBLE * counts
        order = np.argsort(deaf + rng.random(len(counts)))
        chosen = order[: 1 + np.searchsorted(np.cumsum(counts[order]), reports)]
        kept = np.isin(self.region, chosen)
        region = np.searchsorted(np.sort(chosen), self.region[kept])
        return Heard(self.slot[kept], region, self.power[kept], (self.shape[0], len(chosen)))

    def table(self, values: np.ndarray) -> sparse.csr_matrix:
        """[slot, region] sums of a value per report."""
        return sparse.csr_matrix((values, (self.slot, self.region)), self.shape)


@dataclass(frozen=True, eq=False)
class Gains:
    levels: np.ndarray  # [region, beam]
    counts: np.ndarray  # [region, state] reports
    sums: np.ndarray  # [region, state] of their powers

    @classmethod
    def fit(cls, heard: Heard, posterior: np.ndarray) -> "Gains":
        counts, sums = heard.counts.T @ posterior, heard.sums.T @ posterior
        return cls(_fit_levels(counts, sums, state_flags(posterior)), counts, sums)

    @property
    def expected(self) -> np.ndarray:
        """[region, state]"""
        return 1 + self.levels @ state_flags(self.counts).T

    def log_likelihood(self, heard: Heard, regions: np.ndarray | float = 1.0) -> np.ndarray:
        """[slot, state] for a dispersion of 1, from the regions that are flagged [region, 1]."""
        expected = self.expected
        return -(heard.sums @ (regions / expected) + heard.counts @ (regions * np.log(expected)))

    def dispersions(self, heard: Heard) -> np.ndarray:
        """[region] about the variance of a report over its squared mean; from the deviance."""
        expected, reports = self.expected, self.counts.sum(axis=1)
        logs = np.bincount(heard.region, np.log(heard.power), heard.shape[1])
        half = np.sum(self.sums / expected + self.counts * np.log(expected), axis=1) - logs
        freedom = np.maximum(reports - self.levels.shape[1], 1)
        return np.maximum(2 * (half - reports) / freedom, _LEAST_DISPERSION)

    def unexplained(self, z: float) -> np.ndarray:
        """[region] a lower bound, `z` standard errors down, on power that no beam accounts for."""
        design = np.column_stack([state_flags(self.counts), np.ones(self.counts.shape[1])])
        levels = _fit_levels(self.counts, self.sums, design)
        information, _ = _normal_equations(self.counts, self.sums, design, levels)
        variance = np.linalg.inv(information)[:, -1, -1]  # under Rayleigh fading
        return levels[:, -1] - z * np.sqrt(np.abs(variance))

    def draw(self, dispersions: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """[draw, region, beam]: the fits that other reports from the same places would give."""
        design = state_flags(self.counts)
        information, target = _normal_equations(self.counts, self.sums, design, self.levels)
        root = np.linalg.cholesky(information * dispersions[:, None, None])
        normal = rng.standard_normal((count, *self.levels.shape))
        start = np.repeat(self.levels[None], count, axis=0)
        target = target + np.einsum("ukl,dul->duk", root, normal)
        return _non_negative_solve(information, target, start)


def _fit_levels(counts: np.ndarray, sums: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Iteratively reweighted least squares; `design` is [state, term]."""
    mean = sums.sum(axis=1) / counts.sum(axis=1)
    levels = np.repeat(mean[:, None], design.shape[1], axis=1)
    for _ in range(_REWEIGHTINGS):
        levels = _non_negative_solve(*_normal_equations(counts, sums, design, levels), levels)
    return levels


def _normal_equations(
    counts: np.ndarray, sums: np.ndarray, design: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[region, term, term] and [region, term]. A slight ridge settles what no report does."""
    terms = design.shape[1]
    weights = (1 + levels @ design.T) ** -2
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    information = ((counts * weights) @ products).reshape(len(levels), terms, terms)
    diagonal = np.arange(terms)
    information[:, diagonal, diagonal] *= 1 + 1e-9
    information[:, diagonal, diagonal] += 0.01 / (1 + levels.sum(axis=1, keepdims=True)) ** 2
    return information, ((sums - counts) * weights) @ design


def _non_negative_solve(matrix: np.ndarray, target: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Minimises xᵀ matrix x / 2 - targetᵀ x over x ≥ 0, for all regions at once."""
    x = start.copy()
    for term in list(range(x.shape[-1])) * _SWEEPS:
        slope = target[..., term] - np.einsum("uk,...uk->...u", matrix[:, term], x)
        x[..., term] = np.maximum(x[..., term] + slope / matrix[:, term, term], 0)
    return x
