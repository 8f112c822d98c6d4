# SPDX-License-Identifier: GPL-3.0-or-later
"""What a state of the sources says about the profile's beams, with every doubt kept."""

import numpy as np
from scipy.special import softmax

from ..model.units import bits, from_db
from ._pairing import Pairer, Pairings
from ._sources import Sources

_MEMORY = 64  # pairings whose evidence is averaged; they are too alike to be multiplied
_UNNOTICED_JUMP = 0.1  # the weight of the newest pairing alone
_TEMPER = 0.7  # the worlds drawn are not the real one
_MOST_PAIRINGS = 4096
_CERTAIN = 0.99
_UNUSED = 0.1  # prior probability that the primary leaves a beam off for as long as we listen
_IMPOSTOR = 0.1  # that a source is on only because an unidentified beam looks like it


class Identity:
    """Lives as long as the sources stay the same ones."""

    def __init__(self, pairer: Pairer) -> None:
        self._pairer = pairer
        self._resolved = np.zeros(0, bool)
        self._pairings: Pairings | None = None
        self._count, self._paired_at = 0, 0
        self._shares = np.zeros((0, pairer.beams))  # [source, beam] probability
        self.plausible = False
        self.meaning = np.zeros((0, 0))  # [state of the sources, state of the beams]

    def update(self, sources: Sources, resolved: np.ndarray, age: int, weakness_db: float) -> None:
        """Only the `resolved` sources are paired. The other beams may be `weakness_db` weaker."""
        last = self._pairings if np.array_equal(resolved, self._resolved) else None
        if last and 0 <= age - self._paired_at < self._pairer.beams**2:
            return
        shape = np.median(sources.noise) / sources.noise  # of the receiver's filter
        new = self._pairer.score(sources.added[resolved] * shape[:, None, None])
        self._count = min(self._count + 1, _MEMORY) if last else 1
        newest = softmax(_TEMPER * new.log_likelihood)
        if last:
            new.log_likelihood[:] = (
                last.log_likelihood + (new.log_likelihood - last.log_likelihood) / self._count
            )
        self._pairings, self._resolved, self._paired_at = new, resolved, age
        self.plausible = new.plausible

        weights = softmax(_TEMPER * new.log_likelihood)
        weights += _UNNOTICED_JUMP * (newest - weights)
        self._shares = np.zeros((len(sources), self._pairer.beams))
        for source, beams in zip(np.flatnonzero(resolved), new.beams.T, strict=True):
            self._shares[source] = np.bincount(beams, weights, self._pairer.beams)
        faint = self._pairer.faint(float(np.median(sources.noise) * from_db(max(weakness_db, 0))))
        self.meaning = _meaning(new.beams, weights, resolved, faint / (faint + _UNUSED) / 2)

    def certain(self) -> tuple[np.ndarray, np.ndarray]:
        """The sources whose beams are beyond doubt, and those beams."""
        sources, beams = np.nonzero(self._shares > _CERTAIN)
        return sources, beams

    def describe(self) -> str:
        if not self.plausible:
            return (
                "the signatures on the air are unlike any that the profile allows; check the site, "
                "the arrays' axes, the calibration and rx_full_scale_dbm"
            )
        beams, paired, certain = self._pairer.beams, self._resolved.sum(), len(self.certain()[0])
        parts = [f"following {paired} of {beams} primary beams"]
        if certain < paired:
            parts.append(f"{paired - certain} of them may be other beams, and masks allow for that")
        if paired < len(self._resolved):
            parts.append("a further signal has not yet proved to be one beam")
        if paired < beams:
            parts.append("the rest count as possibly on")
        return "; ".join(parts)


def _meaning(
    beams: np.ndarray, weights: np.ndarray, resolved: np.ndarray, on_unheard: np.ndarray
) -> np.ndarray:
    """`on_unheard` [beam] is the probability that an unpaired beam is on while all is quiet."""
    count = len(on_unheard)
    states, rows = 1 << count, 1 << max(len(resolved), 1)
    on = bits(np.arange(rows), len(resolved))
    busy = on.any(axis=1)[:, None, None]
    likely = np.argsort(-weights)[:_MOST_PAIRINGS]
    beams, weights = beams[likely], weights[likely]
    meaning = np.full((rows, states), max(1 - weights.sum(), 0) / states)

    paired = np.sum(1 << beams, axis=1)
    for subset in np.unique(paired):
        chosen = paired == subset
        named = (
            on[:, resolved].astype(int) @ (1 << beams[chosen].T) + states * np.arange(rows)[:, None]
        )
        part = np.bincount(named.ravel(), np.tile(weights[chosen], rows), rows * states)
        for k in range(count if subset != states - 1 else 0):
            off_on = part.reshape(rows, -1, 2, 1 << k)
            if subset >> k & 1:
                moved = -_IMPOSTOR * off_on[:, :, 1]
            else:  # beside other beams, it could be on unnoticed however strong it is
                moved = np.where(busy, 0.5, on_unheard[k]) * off_on[:, :, 0]
            off_on[:, :, 0] -= moved
            off_on[:, :, 1] += moved
        meaning += part.reshape(rows, states)
    return meaning
