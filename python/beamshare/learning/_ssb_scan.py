# SPDX-License-Identifier: GPL-3.0-or-later
"""Scans samples of any rate for the SSBs of 5G NR cells."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from .. import _native
from ..model._nr_frame import FFT_STEP, SPACINGS_KHZ, SSB_SUBCARRIERS
from ._raster import raster

Reader = Callable[[int, int], np.ndarray]  # (start, count) to complex [antenna, sample]

PSS_SUBCARRIERS = 127

_WINDOW_S, _OVERLAP_S = 20e-3, 1e-3  # the usual SSB period, and more than an SSB
_LEAST_ERROR_HZ, _USUAL_ERROR = 50e3, 25e-6  # the first search allows for the larger
_SSB_SYMBOLS = 4
# The prefixes span four symbols and the known sequences two, so they suffer less from phase
# noise. But a tone or another cell can lead them astray.
_PREFIX_WEIGHT = 0.8
_AGREEMENT, _AGREEMENT_AT_0_DB = 0.03, 0.15  # in spacings


@dataclass(frozen=True)
class Ssb:
    cell_id: int
    spacing_hz: float
    index: int  # of its DM-RS
    time_s: float  # at which the prefix of its PSS ends
    offset_hz: float  # as measured within single symbols
    turn: float  # cycles by which the SSS leads the PSS, beyond what offset_hz explains
    power: float
    snr: float


def symbols_apart_s(spacing_hz: float) -> float:
    """From PSS to SSS."""
    grid = _native.NrNumerology(spacing_hz, 1.0)
    return float(grid.body_start(3) - grid.body_start(1))


def scan(
    read: Reader,
    samples: int,
    sample_rate: float,
    centre_hz: float | None,
    everywhere: bool,
    advance: Callable[[int], object],
) -> list[Ssb]:
    """Searches a window at a time until it finds a cell, and then only follows what it found.

    The first window is also searched off the raster, if nothing lies on it.
    """
    found: list[Ssb] = []
    step, overlap = round(_WINDOW_S * sample_rate), round(_OVERLAP_S * sample_rate)
    for start in range(0, max(samples - overlap // 2, 1), step):
        window = _Window(read(start, min(step + overlap, samples - start)), start, sample_rate)
        if everywhere:
            new = window.search(window.whole_band)
        elif found:
            new = window.search(partial(_known_offsets, found))
        else:
            new = window.search(partial(_on_raster, centre_hz, sample_rate))
            if not new and start == 0:
                new = window.search(window.whole_band)
        found += [ssb for ssb in new if not any(_same(ssb, old) for old in found)]
        advance(min(step, samples - start))
    return sorted(found, key=lambda ssb: ssb.time_s)


def same_cell(a: Ssb, b: Ssb) -> bool:
    alike = (a.cell_id, a.spacing_hz) == (b.cell_id, b.spacing_hz)
    return alike and abs(a.offset_hz - b.offset_hz) < a.spacing_hz


def _same(a: Ssb, b: Ssb) -> bool:
    return same_cell(a, b) and abs(a.time_s - b.time_s) < 1 / a.spacing_hz


def _known_offsets(found: list[Ssb], spacing_hz: float) -> set[float]:
    step_hz = spacing_hz / 4
    return {step_hz * round(s.offset_hz / step_hz) for s in found if s.spacing_hz == spacing_hz}


def _on_raster(centre_hz: float | None, sample_rate: float, spacing_hz: float) -> set[float]:
    if centre_hz is None:
        return set()
    step_hz = spacing_hz / 2
    reach = math.ceil(max(_LEAST_ERROR_HZ, _USUAL_ERROR * centre_hz) / step_hz)
    points = raster(centre_hz - sample_rate / 2, centre_hz + sample_rate / 2).values()
    nearest = [round((point - centre_hz) / step_hz) for point in points]
    return {step_hz * (n + shift) for n in nearest for shift in range(-reach, reach + 1)}


class _Window:
    def __init__(self, samples: np.ndarray, start: int, sample_rate: float) -> None:
        samples = np.where(np.isfinite(samples), samples, 0).astype(np.complex64, copy=False)
        # Powers are single floats, so extreme levels must not reach them.
        self._level = float(np.abs(samples.view(np.float32)).max(initial=0)) or 1.0
        samples = samples / np.float32(max(self._level, float(np.finfo(np.float32).tiny)))
        self._samples = samples - samples.mean(axis=1, keepdims=True)
        self._start_s, self._rate = start / sample_rate, sample_rate

    def whole_band(self, spacing_hz: float) -> list[float]:
        reach = int(self._rate / spacing_hz)
        return [spacing_hz / 2 * n for n in range(-reach, reach + 1)]

    def search(self, offsets_for: Callable[[float], Iterable[float]]) -> list[Ssb]:
        found = []
        for spacing_hz in (1e3 * khz for khz in SPACINGS_KHZ):
            limit_hz = (self._rate - (PSS_SUBCARRIERS - 2) * spacing_hz) / 2
            if offsets := sorted(f for f in offsets_for(spacing_hz) if abs(f) <= limit_hz):
                found += self._search_at(spacing_hz, offsets)
        return found

    def _search_at(self, spacing_hz: float, offsets_hz: list[float]) -> list[Ssb]:
        step = FFT_STEP * spacing_hz
        nominal = step * scipy.fft.next_fast_len(max(math.ceil(self._rate / step), 2))
        samples, rate = _resampled(self._samples, self._rate, nominal)
        scale = rate / nominal  # within parts in 1e5 of 1
        grid = _native.NrNumerology(spacing_hz, nominal)
        found = []
        for seen in _native.find_ssbs(grid, samples, [f / scale for f in offsets_hz]):
            size = round(nominal / spacing_hz)
            error = _prefix_error(samples, size, round(seen.time), seen.frequency_hz / nominal)
            agrees = (abs(error) - _AGREEMENT) * math.sqrt(seen.snr) < _AGREEMENT_AT_0_DB
            offset_hz = seen.frequency_hz + agrees * _PREFIX_WEIGHT * error * spacing_hz
            found.append(
                Ssb(
                    cell_id=seen.cell_id,
                    spacing_hz=spacing_hz,
                    index=seen.index,
                    time_s=self._start_s + seen.time / rate,
                    offset_hz=offset_hz * scale,
                    turn=(seen.turn_hz - offset_hz) * symbols_apart_s(spacing_hz),
                    power=seen.power * self._level**2,
                    snr=seen.snr,
                )
            )
        return found


def _prefix_error(samples: np.ndarray, size: int, time: int, frequency: float) -> float:
    """In spacings: how far above `frequency`, in cycles a sample, an SSB's prefixes put it."""
    prefix = size * 9 // FFT_STEP
    first = max(time - size // 2, 0)
    part = samples[:, first : time + _SSB_SYMBOLS * (size + prefix) + size // 2]
    spectrum = scipy.fft.fft(part * np.exp(-2j * np.pi * frequency * np.arange(part.shape[1])))
    spectrum[:, np.abs(scipy.fft.fftfreq(part.shape[1], 1 / size)) > SSB_SUBCARRIERS / 2 + 4] = 0
    band = scipy.fft.ifft(spectrum)
    inner = np.arange(prefix // 8 - prefix, -prefix // 8)  # rays blur the edges
    at = (time - first + inner + (size + prefix) * np.arange(_SSB_SYMBOLS)[:, None]).ravel()
    at = at[(at >= 0) & (at + size < part.shape[1])]
    return float(np.angle(np.vdot(band[:, at], band[:, at + size]))) / (2 * np.pi)


def _resampled(samples: np.ndarray, rate: float, wanted: float) -> tuple[np.ndarray, float]:
    """At a higher rate that is as near to `wanted` as their number allows, and that rate."""
    size = scipy.fft.next_fast_len(samples.shape[1])
    larger = round(size * wanted / rate)
    if larger == size:
        return samples, rate
    spectrum, half = scipy.fft.fft(samples, size, norm="forward"), size // 2
    padded = np.insert(spectrum, [half] * (larger - size), 0, axis=1)
    return scipy.fft.ifft(padded, norm="forward"), rate * larger / size
