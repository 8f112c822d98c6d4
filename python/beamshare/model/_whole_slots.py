# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the slots in which every beam of the primary is either off or fills its carrier.

Learning takes a slot for a sum of fixed signatures, which holds only in those. They are known by
two things: no subcarrier of the carrier is empty, and another slot looks the same. A grant that
hides under a stronger beam passes the first test, but seldom the second.
"""

import numpy as np

_MEMORY = 1024  # candidates with which a slot is compared
_BLOCK = 256  # slots at a time
_IN_CARRIER = 0.3  # of the strongest subcarrier's highest power
_FILLED = 0.1  # of the slot's own highest power
_BUSY_DEVIATIONS = 6.0  # of a subcarrier's power in noise


class WholeSlots:
    """Takes slots in their order. The first slot of each kind is lost.

    Two slots look the same within `tolerance` times the mean squared distance that chance gives.
    """

    def __init__(self, samples: int, tolerance: float) -> None:
        self._samples, self._tolerance = samples, tolerance
        self._peak: np.ndarray | float = 0.0  # [subcarrier]
        self._floor = np.inf
        self._seen: np.ndarray | None = None  # [slot, feature]

    def among(self, covariance: np.ndarray) -> np.ndarray:
        """[slot] flags, for [slot, subcarrier, stream, stream] that are finite and not zero."""
        starts = range(0, len(covariance), _BLOCK)
        blocks = [self._of_block(covariance[first : first + _BLOCK]) for first in starts]
        return np.concatenate([np.zeros(0, bool), *blocks])

    def _of_block(self, covariance: np.ndarray) -> np.ndarray:
        whole = self._fill_the_carrier(np.einsum("tfmm->tf", covariance).real, covariance.shape[2])
        if whole.any():
            whole[whole] = self._repeat(covariance[whole])
        return whole

    def _fill_the_carrier(self, power: np.ndarray, streams: int) -> np.ndarray:
        """Or are idle. The carrier is where the primary has been heard at about its best."""
        self._floor = min(self._floor, np.median(power, axis=1).min())
        excess = power - self._floor
        chance = _BUSY_DEVIATIONS * self._floor / np.sqrt(self._samples * streams)
        self._peak = np.maximum(self._peak, excess.max(axis=0))
        carrier = self._peak >= _IN_CARRIER * self._peak.max()
        return excess[:, carrier].min(axis=1) + chance >= _FILLED * excess.max(axis=1)

    def _repeat(self, covariance: np.ndarray) -> np.ndarray:
        """By the matrices' logarithms, in which a weak beam counts beside a strong one."""
        values, vectors = np.linalg.eigh(covariance / max(self._floor, 1e-300))
        logs = np.log(np.maximum(values, 1e-6 * values[..., -1:] + 1e-30))
        matrices = (vectors * logs[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
        new = (matrices.real + matrices.imag).reshape(len(matrices), -1).astype(float)
        known = new if self._seen is None else np.concatenate([self._seen, new])
        self._seen = known[-_MEMORY:]
        squares = np.sum(known**2, axis=1)
        distance = squares[-len(new) :, None] + squares - 2 * new @ known.T
        # In the logarithm, an entry's error shrinks as its two eigenvalues move apart.
        half_gap = np.abs(logs[..., :, None] - logs[..., None, :]) / 2 + 1e-9
        chance = 2 * np.sum((half_gap / np.sinh(half_gap)) ** 2, axis=(1, 2, 3)) / self._samples
        alike = distance < self._tolerance * chance[:, None]
        return alike.sum(axis=1) > 1  # each is like itself
