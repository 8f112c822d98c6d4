# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the 5G NR cells in a recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..errors import InputError
from ..model.options import parse_value, real
from ._raster import raster
from ._ssb_scan import Reader, Ssb, same_cell, scan, symbols_apart_s

_HALF_FRAME_S = 5e-3
_LONGEST_PERIOD = 32  # half frames
_WIDEST_ERROR_HZ, _WIDEST_ERROR = 50e3, 100e-6  # from a point of the raster: the larger of these
_OFFSET_STEP_HZ = 15e3  # an SSB lies a multiple of this from its carrier's centre
# Above these, case A and the TDD bands of case C have 8 places for SSBs (TS 38.213, 4.1).
_EIGHT_PLACES_FROM_HZ = {"a": 3e9, "b": 3e9, "c": 1.88e9}
# Standard errors in spacings at an SNR of 1: of Ssb.offset_hz, and of what Ssb.turn gives.
_OFFSET_SPREAD, _TURN_SPREAD = 0.025, 0.007
_PHASE_NOISE_SPREAD = 0.003  # that an ordinary oscillator adds to each
# In squared standard errors: how much better than the nearest GSCN a generator in baseband or a
# farther GSCN must fit, and how well any must.
_BASEBAND_HANDICAP, _FAR_HANDICAP, _MOST_MISFIT = 12, 64, 20


@dataclass(frozen=True)
class Cell:
    """Times are in seconds from sample 0, and belong to the first SSB that was heard."""

    cell_id: int
    spacing_hz: float
    offset_hz: float  # of the SSB from the recording's centre, without the error
    frequency_error_hz: float  # how much higher the SSB was heard
    ssb_indices: tuple[int, ...]
    ssb_time_s: float  # at which the prefix of its PSS ends
    slot_start_s: float  # may be negative
    half_frame_start_s: float
    ssb_pattern: str
    ssb_period_ms: float | None  # None if the SSBs were heard only once
    snr_db: float  # on the subcarriers of the strongest SSB
    gscn: int | None  # None off the raster, or where the recording's centre is unknown
    frequency_hz: float | None  # of the SSB, without the error


def find_cells(
    samples: np.ndarray,
    sample_rate: float,
    centre_hz: float | None = None,
    everywhere: bool = False,
) -> list[Cell]:
    """The cells in complex [sample] or [antenna, sample], the strongest first.

    Without `centre_hz`, or with `everywhere`, it searches the whole band and not just the raster.
    """
    rows = np.atleast_2d(samples)
    if rows.ndim != 2 or not rows.size or not np.iscomplexobj(rows):
        raise InputError("samples must be complex, as [sample] or [antenna, sample]")
    sample_rate = parse_value("sample_rate", real(1e3, 1e9), sample_rate)
    if centre_hz is not None:
        centre_hz = parse_value("centre_hz", real(1, 1e13), centre_hz)
    return _read_cells(
        lambda start, count: np.ascontiguousarray(rows[:, start : start + count]),
        rows.shape[1],
        sample_rate,
        centre_hz,
        everywhere,
    )


def _read_cells(
    read: Reader,
    samples: int,
    sample_rate: float,
    centre_hz: float | None,
    everywhere: bool,
    advance: Callable[[int], object] = lambda _: None,
) -> list[Cell]:
    left = scan(read, samples, sample_rate, centre_hz, everywhere, advance)
    cells = []
    while left:
        strongest = max(left, key=lambda ssb: ssb.power)
        cells.append(_describe([ssb for ssb in left if same_cell(strongest, ssb)], centre_hz))
        left = [ssb for ssb in left if not same_cell(strongest, ssb)]
    return cells


def _describe(ssbs: list[Ssb], centre_hz: float | None) -> Cell:
    first = ssbs[0]
    gscn, offset_hz, error_hz = _frequency(ssbs, centre_hz)
    frequency_hz = None if centre_hz is None else centre_hz + offset_hz
    patterns = _patterns(first.spacing_hz, frequency_hz)
    case, places = min(patterns, key=lambda pattern: _misplaced(ssbs, *pattern))
    starts_s = _half_frame_starts(ssbs, case, places)
    halves = [round((start_s - starts_s[0]) / _HALF_FRAME_S) for start_s in starts_s]
    period = math.gcd(_LONGEST_PERIOD, *halves) if any(halves) else None
    slot_s = 15 / first.spacing_hz
    return Cell(
        cell_id=first.cell_id,
        spacing_hz=first.spacing_hz,
        offset_hz=offset_hz,
        frequency_error_hz=error_hz,
        ssb_indices=tuple(sorted({ssb.index % places for ssb in ssbs})),
        ssb_time_s=first.time_s,
        slot_start_s=first.time_s - (first.time_s - starts_s[0]) % slot_s,
        half_frame_start_s=starts_s[0],
        ssb_pattern=f"{case}{places}",
        ssb_period_ms=period and 1e3 * _HALF_FRAME_S * period,
        snr_db=10 * math.log10(max(1e-3, *(ssb.snr for ssb in ssbs))),
        gscn=gscn,
        frequency_hz=frequency_hz,
    )


def _frequency(ssbs: list[Ssb], centre_hz: float | None) -> tuple[int | None, float, float]:
    """The GSCN, the offset that the cell means to have, and the error."""
    spacing_hz, apart_s = ssbs[0].spacing_hz, symbols_apart_s(ssbs[0].spacing_hz)
    snr = np.array([max(ssb.snr, 1e-3) for ssb in ssbs])
    weights = 1 / (_OFFSET_SPREAD**2 / snr + _PHASE_NOISE_SPREAD**2)
    turn_weight = float(np.sum(1 / (_TURN_SPREAD**2 / snr + _PHASE_NOISE_SPREAD**2)))
    offsets_hz = np.array([ssb.offset_hz for ssb in ssbs])
    heard_hz = float(np.average(offsets_hz, weights=weights))
    spread_hz = spacing_hz * max(weights.sum() ** -0.5, _PHASE_NOISE_SPREAD)
    trust = turn_weight / (turn_weight + float(weights.sum()))
    turns = np.array([ssb.turn for ssb in ssbs]) + (offsets_hz - heard_hz) * apart_s
    turn = float(np.angle(weights @ np.exp(2j * np.pi * turns))) / (2 * np.pi)

    # Each guess: the GSCN, the offset, and the frequency for which the transmitter turns its
    # symbols' phases. A generator in baseband turns them for the offset, or not at all.
    guesses: list[tuple[int | None, float, float]] = []
    if centre_hz is not None:
        reach_hz, at_hz = max(_WIDEST_ERROR_HZ, _WIDEST_ERROR * centre_hz), centre_hz + heard_hz
        points = raster(at_hz - reach_hz, at_hz + reach_hz).items()
        guesses = [(gscn, hertz - centre_hz, hertz) for gscn, hertz in points]
        guesses.sort(key=lambda guess: abs(guess[1] - heard_hz))
    if not guesses:
        offset_hz = _OFFSET_STEP_HZ * round(heard_hz / _OFFSET_STEP_HZ)
        guesses = [(None, offset_hz, (centre_hz or 0) + offset_hz)]
    gscn, offset_hz, _ = guesses[0]
    guesses[1:1] = [(gscn, offset_hz, offset_hz), (gscn, offset_hz, 0)]

    finer_hz = [math.remainder(turn + guess[2] * apart_s, 1) / apart_s for guess in guesses]
    misfit = (np.array(finer_hz) / spread_hz) ** 2
    handicap = [0, _BASEBAND_HANDICAP, _BASEBAND_HANDICAP] + [_FAR_HANDICAP] * (len(guesses) - 3)
    best = int(np.argmin(misfit + handicap))
    if misfit[best] > _MOST_MISFIT:
        return gscn, offset_hz, heard_hz - offset_hz
    gscn, offset_hz, _ = guesses[best]
    return gscn, offset_hz, heard_hz + trust * finer_hz[best] - offset_hz


def _patterns(spacing_hz: float, frequency_hz: float | None) -> list[tuple[str, int]]:
    """(case, places) that the spacing allows, the band's own first."""
    usual = _native.ssb_case_for(spacing_hz, frequency_hz or 0).name
    eight = usual == "c" if frequency_hz is None else frequency_hz > _EIGHT_PLACES_FROM_HZ[usual]
    cases = sorted("a" if usual == "a" else "bc", key=lambda case: case != usual)
    return [(case, places) for case in cases for places in ((8, 4) if eight else (4, 8))]


def _half_frame_starts(ssbs: list[Ssb], case: str, places: int) -> list[float]:
    grid, pattern = _native.NrNumerology(ssbs[0].spacing_hz, 1.0), getattr(_native.SsbCase, case)
    return [
        ssb.time_s - grid.body_start(_native.ssb_first_symbol(pattern, ssb.index % places))
        for ssb in ssbs
    ]


def _misplaced(ssbs: list[Ssb], case: str, places: int) -> int:
    """How many SSBs do not follow the one before as this pattern would have it."""
    steps_s = np.diff(_half_frame_starts(ssbs, case, places))
    symbol_s = 1 / ssbs[0].spacing_hz
    return sum(abs(math.remainder(step_s, _HALF_FRAME_S)) > symbol_s for step_s in steps_s)
