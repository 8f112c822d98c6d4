# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the primary's slots start, from samples and the slot length alone.

Beams switch only between slots. So the evidence for a rise in power, summed over all slots at
each position within one, peaks at the boundary.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ..errors import InputError

MAX_SLOT_SAMPLES = 2**24

_LEAST_SLOT_SAMPLES = 32
_LEAST_SLOTS = 8
_MOST_WINDOW = 1024
_LEAST_CONTRAST = 3.0  # of the peak over the highest point elsewhere, both above the median

# The time of a gapless run's first sample, and its chunks [channel, sample].
Run = tuple[Fraction, Iterable[np.ndarray]]


@dataclass(frozen=True)
class Epoch:
    time_s: Fraction  # of the first boundary at or after the first sample
    offset_samples: int  # from that sample
    slots: int  # that were examined
    drift_samples: int  # how much later the boundary comes in the second half than in the first

    @property
    def text(self) -> str:
        """For the setting epoch_s, to a nanosecond."""
        return format(Decimal(round(self.time_s * 10**9)).scaleb(-9).normalize(), "f")


def find_epoch(runs: Iterable[Run], sample_rate: float, slot_ms: float, samples: int) -> Epoch:
    """`samples` is the length of all runs together, per channel."""
    length = slot_ms * sample_rate / 1e3
    if not _LEAST_SLOT_SAMPLES <= length <= MAX_SLOT_SAMPLES:
        raise InputError(
            f"a slot must be {_LEAST_SLOT_SAMPLES} to {MAX_SLOT_SAMPLES} samples, not {length:g}"
        )
    if (slots := int(samples / length)) < _LEAST_SLOTS:
        raise InputError(f"holds {slots} slots, and at least {_LEAST_SLOTS} are needed")
    window, positions = min(int(length) // 8, _MOST_WINDOW), math.ceil(length - 1e-6)
    evidence, visits = np.zeros((2, 2, positions))  # for each half of the samples
    origin_s, done = None, 0
    for start_s, chunks in runs:
        origin_s = start_s if origin_s is None else origin_s
        tick = round((start_s - origin_s) * Fraction(sample_rate)) + window
        for steps in _step_evidence(chunks, window):
            where = ((tick + np.arange(len(steps)) + 1e-3) % length).astype(int) % positions
            half = (2 * (done + np.arange(len(steps))) >= samples).astype(int)
            np.add.at(evidence, (half, where), steps)
            np.add.at(visits, (half, where), 1)
            tick, done = tick + len(steps), done + len(steps)
    offset = _clear_peak(evidence.sum(axis=0) / np.maximum(visits.sum(axis=0), 1), window)
    if offset is None or origin_s is None:
        raise InputError(
            f"shows no boundary every {slot_ms:g} ms; is that the slot length, and do the "
            "primary's beams switch in this recording?"
        )
    early, late = (evidence / np.maximum(visits, 1)).argmax(axis=1)
    drift = (late - early + positions // 2) % positions - positions // 2
    return Epoch(origin_s + offset / Fraction(sample_rate), offset, slots, int(drift))


def _step_evidence(chunks: Iterable[np.ndarray], window: int) -> Iterator[np.ndarray]:
    """For each sample from index `window` on, the log-likelihood ratio of a rise just before it.

    A fall may be the end of a burst. Powers are taken in DFT beams, where a change of direction
    shows as well.
    """
    kept = None
    for chunk in chunks:
        power = np.abs(np.fft.fft(np.nan_to_num(chunk, posinf=0, neginf=0), axis=0)) ** 2
        power = power if kept is None else np.hstack([kept, power])
        kept = power[:, 1 - 2 * window :]
        total = np.cumsum(np.pad(power, ((0, 0), (1, 0))), axis=1, dtype=float)
        sums = total[:, window:] - total[:, :-window]
        sums += 1e-9 * sums.mean() + 1e-100 if sums.size else 0
        before, after = sums[:, :-window], sums[:, window:]
        yield np.sum(
            np.log((before + after) ** 2 / (4 * before * after)) * (after > before), axis=0
        )


def _clear_peak(evidence: np.ndarray, window: int) -> int | None:
    peak = int(evidence.argmax())
    above = np.roll(evidence - np.median(evidence), -peak)
    return peak if above[0] > _LEAST_CONTRAST * above[2 * window : -2 * window].max() else None
