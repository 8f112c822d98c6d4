# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink pilot, and how a station finds and measures it.

It is a linear chirp. The offset between two free oscillators only makes a chirp seem early or
late, so one correlation finds it. The station listens for its middle part, which stays whole up to
an offset of a tenth of the sample rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...model.front_end import FrontEnd
from ...model.units import from_db

LENGTH = 1024  # samples
WINDOW = 16384  # samples that the station searches at a time

_OCCUPANCY = 0.8
_SLACK = 128  # samples at each end that the station does not need
_RINGING = 40  # of the filters on its way
_MATCHED = LENGTH - 2 * _SLACK
_LEAD = 2 * _SLACK + _RINGING  # from the pilot's earliest start to a correlation peak
_SPAN = _MATCHED + 2 * _LEAD  # all that a pilot may cover
_PEAK_WIDTH = 64
_FIRST_PEAK, _PEAKS_END = _SPAN + _LEAD, WINDOW - _MATCHED - _LEAD - _PEAK_WIDTH
_THRESHOLD = 32  # correlation power over its mean; noise reaches it once in 1e13 samples
_WHITENED = 256  # samples that share one covariance; few beside a slot, many beside the antennas
_RAY_BINS = 12  # on each side of the strongest ray: 20 samples of delay
_FLOOR_BINS = np.r_[40:120, -119:-39]

STEP = _PEAKS_END - _FIRST_PEAK  # from one window to the next
# Of what else an antenna hears, the most power that a pilot can have and stay unheard. The factor
# allows for a peak that falls between two samples, or is shared among rays.
UNHEARD_SHARE = 4 * _THRESHOLD / _MATCHED


def chirp() -> np.ndarray:
    """Its power is 1."""
    time = np.arange(LENGTH) - LENGTH / 2
    return np.exp(1j * np.pi * _OCCUPANCY * time**2 / LENGTH).astype(np.complex64)


def corrected(samples: np.ndarray, correction: np.ndarray) -> np.ndarray:
    """[antenna, sample] through a front end's filters, longer by their memory."""
    if not correction.size:
        return samples
    return np.array([np.convolve(row, taps) for row, taps in zip(samples, correction, strict=True)])


@dataclass(frozen=True)
class Heard:
    start: int  # in the window, to within _SLACK
    level_mw: np.ndarray  # [beam]; NaN if the receiver clipped
    floor_mw: np.ndarray  # [beam] the noise and interference that were taken off it


class PilotFinder:
    """`weights` is [beam, antenna], as they transmit."""

    def __init__(self, weights: np.ndarray, front_end: FrontEnd) -> None:
        self._weights, self._front_end = weights, front_end
        self._reference = chirp()[_SLACK:-_SLACK]
        self._spectrum = fft.fft(self._reference, WINDOW).conj()

    def take(self, window: np.ndarray) -> list[Heard]:
        """Measures the pilots in [antenna, WINDOW], and overwrites each with what came before it.

        The first STEP samples are then final, and the next window starts after them.
        """
        heard, free = [], 0
        scores = np.maximum(self._scores(window), self._scores(_whitened(window)))
        for crossing in _FIRST_PEAK + np.flatnonzero(scores[_FIRST_PEAK:_PEAKS_END] > _THRESHOLD):
            if crossing < free:
                continue
            peak = crossing + int(scores[crossing : crossing + _PEAK_WIDTH].argmax())
            heard.append(self._measure(window, peak))
            first, free = peak - _LEAD, peak - _LEAD + _SPAN
            window[:, first:free] = window[:, first - _SPAN : first]
        return heard

    def _scores(self, window: np.ndarray) -> np.ndarray:
        matched = fft.ifft(fft.fft(window) * self._spectrum)[:, : WINDOW - _MATCHED]
        energy = np.append(0, np.cumsum(_power(window), dtype=float))
        within = energy[_MATCHED:-1] - energy[: WINDOW - _MATCHED]
        least = 1e-9 * energy[-1] + 1e-300  # the transform's rounding must not count in silence
        return _power(matched) / np.maximum(within, least)

    def _measure(self, window: np.ndarray, peak: int) -> Heard:
        front_end = self._front_end
        raw = window[:, peak - _RINGING : peak + _MATCHED + _RINGING]
        first = _RINGING + front_end.rx_correction.shape[1] // 2
        beams = self._weights @ corrected(raw, front_end.rx_correction)[:, first:][:, :_MATCHED]
        # Without the sweep, each ray is a tone near bin 0.
        bins = np.abs(fft.fft(beams * self._reference.conj()) / _MATCHED) ** 2
        bins *= from_db(front_end.rx_full_scale_dbm)
        rays = np.arange(-_RAY_BINS, _RAY_BINS + 1)
        floor = len(rays) * bins[:, _FLOOR_BINS].mean(axis=1)
        # A level is never given as less than its own error.
        level = np.maximum(bins[:, rays].sum(axis=1) - floor, floor / np.sqrt(len(rays)))
        if clips(raw, front_end):
            level[:] = np.nan
        return Heard(peak - _SLACK, level, floor)


def _whitened(window: np.ndarray) -> np.ndarray:
    """With the same power in every direction. A pilot far below the primary still stands out where
    the primary has no power. If it stayed in the stream, the slot clock would take it for a beam
    that comes on within the slot.
    """
    blocks = np.nan_to_num(window).reshape(len(window), -1, _WHITENED).swapaxes(0, 1)
    precise = blocks.astype(complex)
    power, axes = np.linalg.eigh(precise @ precise.conj().swapaxes(1, 2))
    power = np.maximum(power, 1e-9 * power[:, -1:] + 1e-60)
    filters = (axes / np.sqrt(power)[:, None]) @ axes.conj().swapaxes(1, 2)
    return (filters.astype(window.dtype) @ blocks).swapaxes(0, 1).reshape(window.shape)


def _power(samples: np.ndarray) -> np.ndarray:
    """Summed over the antennas. np.abs would take several times as long."""
    return (samples.real**2 + samples.imag**2).sum(axis=0)


def clips(samples: np.ndarray, front_end: FrontEnd) -> bool:
    peak = max(np.abs(samples.real).max(), np.abs(samples.imag).max())
    return bool(0 < front_end.clip_level <= peak)
