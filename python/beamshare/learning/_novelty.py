# SPDX-License-Identifier: GPL-3.0-or-later
"""Thins out slots that repeat the one before, since they teach nothing about which beam is which.

A primary may hold its state for many slots. Counting them all would fill the learner's window with
a few states, which mixtures of beams explain as well as the beams themselves.
"""

import numpy as np

_FIRST_KEPT = 2  # of a run of like slots
_THEN_EVERY = 16
_DEVIATIONS = 2.5  # of chance, by which a new slot differs
_LEAST_SAMPLES = 4  # per stream; with fewer, chance hides most changes
_MEMORY = 64  # slots
_LOADING = 1e-6


class Novelty:
    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._last: np.ndarray | None = None
        self._repeats = 0
        self.repeating = 0.0  # the share of the latest slots that repeated the one before

    def thinned(self, covariance: np.ndarray) -> np.ndarray:
        """The slots to learn from, of consecutive ones [slot, subcarrier, stream, stream]."""
        count, subcarriers, streams, _ = covariance.shape
        if not count or self._samples < _LEAST_SAMPLES * streams:
            return covariance
        last = 0 * covariance[:1] if self._last is None else self._last
        before, self._last = np.concatenate([last, covariance[:-1]], dtype=complex), covariance[-1:]
        mean = (before + covariance) / 2
        loading = _LOADING * (1 + np.einsum("tfmm->tf", mean).real)
        change = np.linalg.solve(
            mean + loading[..., None, None] * np.eye(streams), covariance - before
        )
        # Between two slots of one state this is chi-squared, over its degrees of freedom.
        freedom = subcarriers * streams**2
        distance = np.einsum("tfmn,tfnm->t", change, change).real * self._samples / (2 * freedom)
        kept = distance > 1 + _DEVIATIONS * np.sqrt(2 / freedom)
        for slot in range(count):
            self._repeats = 0 if kept[slot] else self._repeats + 1
            self.repeating += (bool(self._repeats) - self.repeating) / _MEMORY
            kept[slot] = self._repeats < _FIRST_KEPT or self._repeats % _THEN_EVERY == 0
        return covariance[kept]
