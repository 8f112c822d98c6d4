# SPDX-License-Identifier: GPL-3.0-or-later
"""Confidence intervals in which the trial is a slot, not one of its beams or sectors.

Every metric is a sum of parts over a sum of wholes, such as violated over active sectors. Its
moments are five sums over slots: part, whole, part², part·whole and whole². They add over batches.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

CONFIDENCE = 0.95  # two-sided, for each point by itself
MOMENTS = 5


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def moments_of(parts: np.ndarray, wholes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """From kinds of slot, and how often each occurred."""
    terms = np.array([parts, wholes, parts * parts, parts * wholes, wholes * wholes], float)
    return (terms * counts).sum(axis=1)


def worst_moments(part: float, whole: float, largest: float) -> np.ndarray:
    """From totals alone: the widest spread, where each slot has `largest` trials that agree."""
    return np.array([part, whole, largest * part, largest * part, largest * whole], float)


def estimate(moments: np.ndarray, largest: float, correlation: float = 0.0) -> Estimate:
    """`largest` is the most that one slot can add to the whole.

    With one yes-or-no trial in a slot, this is the Clopper-Pearson interval. A Markov chain with
    `correlation` from slot to slot raises a variance by at most (1 + c) / (1 - c), so the slots
    count for that much less.
    """
    part, whole, part2, cross, whole2 = moments * (1 - correlation) / (1 + correlation)
    rest = (whole - part, whole, whole2 - 2 * cross + part2, whole2 - cross, whole2)
    high = _upper_bound(part, whole, part2, cross, whole2, largest)
    low = 1 - _upper_bound(*rest, largest)
    value = moments[0] / moments[1] if whole else 0.0
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


def _upper_bound(
    part: float, whole: float, part2: float, cross: float, whole2: float, largest: float
) -> float:
    """Adds the worst slot that could come next, and fits a beta distribution to the ratio."""
    if part >= whole:
        return 1.0
    mean = (part + largest) / (whole + largest)
    spread = part2 - 2 * mean * cross + mean**2 * whole2 + (largest * (1 - mean)) ** 2
    trials = mean * (1 - mean) * (whole + largest) ** 2 / spread
    return betaincinv(mean * trials, (1 - mean) * trials, (1 + CONFIDENCE) / 2)
