# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports grouped by place, and the gains that the policy must allow for."""

from dataclasses import dataclass

import numpy as np

from ..model.settings import Settings
from ..model.survey import Reports
from ..model.units import from_db
from .gains import Gains
from .signatures import state_flags

_LEAST_PER_BEAM = 3  # reports with the beam on, with it off, and of each uplink gain
_PRIOR_REPORTS = 4  # the weight of the whole site's fading in that of one region
_BARELY_COVERED = 1.01 * from_db(Settings.coverage_db)


@dataclass(frozen=True, eq=False)
class Regions:
    """The cubes of a grid that hold a report."""

    of_report: np.ndarray  # [report] region
    reports: Reports

    @classmethod
    def of(cls, reports: Reports, size_m: float) -> "Regions":
        cells = np.floor(reports.positions_m / size_m + 0.5)
        order = np.lexsort(cells.T)
        region = np.empty(len(order), int)
        region[order] = np.cumsum(np.append(0, np.diff(cells[order], axis=0).any(axis=1)))
        return cls(region, reports)

    def __len__(self) -> int:
        return int(self.of_report.max()) + 1

    def total(self, values: np.ndarray) -> np.ndarray:
        """[region, column] from [report, column]."""
        return np.column_stack([np.bincount(self.of_report, column) for column in values.T])

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.total(values) / np.bincount(self.of_report)[:, None]


@dataclass(frozen=True, eq=False)
class Uplinks:
    gain: np.ndarray  # [region, secondary beam]
    counts: np.ndarray  # [region, secondary beam] measurements
    error: np.ndarray  # [region, secondary beam] relative standard error of `gain`

    @classmethod
    def fit(cls, regions: Regions) -> "Uplinks":
        """A gain that was never measured is taken as the highest measured anywhere."""
        measured = np.nan_to_num(regions.reports.uplink_gain)
        counts = regions.total(measured > 0)
        gain = regions.total(measured) / np.maximum(counts, 1)
        gain[counts == 0] = measured.max() or 1.0
        squares = regions.total(measured**2) / gain**2 - counts
        freedom = np.maximum(counts - 1, 0)
        variance = steadied(squares / np.maximum(freedom, 1), freedom)
        return cls(gain, counts, np.sqrt(variance / np.maximum(counts, 1)))


def steadied(variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Pulls estimates from few reports toward that of all regions, or else Rayleigh's 1."""
    common = (np.sum(variance * freedom) + 1) / (freedom.sum() + 1)
    return (variance * freedom + common * _PRIOR_REPORTS) / (freedom + _PRIOR_REPORTS)


def thinly_reported(gains: Gains, uplinks: Uplinks) -> np.ndarray:
    """[region] whether it has too few reports for its error to be estimated."""
    flags = state_flags(gains.counts)
    counts = np.hstack([gains.counts @ flags, gains.counts @ (1 - flags), uplinks.counts])
    enough = gains.counts.sum(axis=1) > _LEAST_PER_BEAM * flags.shape[1] - 0.5
    return (counts.min(axis=1) < _LEAST_PER_BEAM - 0.5) | ~enough


def draw_gains(
    gains: Gains,
    dispersions: np.ndarray,
    uplinks: Uplinks,
    count: int,
    caution: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The best estimates and `count` others: the primary's levels, and the secondary's gains.

    Errors that are drawn for each region largely cancel in a sector's harmed share. So all uplink
    gains of a draw are also raised together, by `caution` standard errors.
    """
    freedom = np.maximum(gains.counts.sum(axis=1) - gains.levels.shape[1], 0)
    levels = gains.draw(steadied(dispersions, freedom), count, rng)
    deviations = rng.standard_normal((count, *uplinks.gain.shape)) + caution
    secondary = uplinks.gain * np.exp(uplinks.error * deviations)
    # A region that is hardly known may be at the edge of its sector, where harm comes first.
    thin = thinly_reported(gains, uplinks)
    if levels.shape[2]:
        doubted = levels[::2, thin] + rng.random(levels[::2, thin].shape)
        levels[::2, thin] = _BARELY_COVERED * (doubted == doubted.max(axis=2, keepdims=True))
    return np.vstack([gains.levels[None], levels]), np.vstack([uplinks.gain[None], secondary])
