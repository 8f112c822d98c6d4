# SPDX-License-Identifier: GPL-3.0-or-later
"""From settings in milliseconds to a slot in whole samples."""

import math
from decimal import Decimal

from .._native import NrFrameOptions, NrNumerology, SlotTiming, SsbCase
from ..errors import InputError
from .settings import Settings

_FRAME_MS = 10.0  # a default slot is a whole number of LTE and NR frames
_MIN_DEFAULT_AIRTIME = 0.25
_WHOLE_SAMPLE_TOLERANCE = 1e-6


def _numerology(settings: Settings) -> NrNumerology | None:
    spacing_khz = settings.nr_spacing_khz
    return NrNumerology(1e3 * spacing_khz, settings.bandwidth_hz) if spacing_khz else None


def window_start(settings: Settings) -> int:
    """Samples from the start of the primary's slot to that of ours: 0 unless it is an NR cell."""
    grid = _numerology(settings)
    return grid.window_start(settings.control_symbols) if grid else 0


def frame_options(settings: Settings) -> NrFrameOptions | None:
    """None unless the primary is an NR cell."""
    if not settings.nr_spacing_khz:
        return None
    case, places = settings.ssb_places
    return NrFrameOptions(
        spacing_hz=1e3 * settings.nr_spacing_khz,
        ssb_offset_hz=settings.ssb_offset_hz,
        pattern=getattr(SsbCase, case),
        ssb_places=places,
        cell_id=settings.nr_cell_id,
        control_symbols=settings.control_symbols,
        tdd_pattern=settings.tdd_pattern,
    )


def slot_timing(settings: Settings) -> SlotTiming:
    """With NR, the guard also holds the window's prefixes, and the tail the control symbols."""
    samples_per_ms = settings.bandwidth_hz / 1e3
    sensing = settings.samples * settings.subcarriers
    guard = round(settings.guard_ms * samples_per_ms)
    tail = round(settings.tail_ms * samples_per_ms)
    if grid := _numerology(settings):
        guard += grid.window_span(settings.control_symbols, sensing) - sensing
        tail += grid.window_start(settings.control_symbols)
    overhead = sensing + guard + tail + 2 * (settings.ramp_samples + settings.pad_samples)

    if settings.slot_ms is None:
        frame = _FRAME_MS * samples_per_ms
        length = math.ceil(
            round(math.ceil(overhead / (1 - _MIN_DEFAULT_AIRTIME) / frame) * frame, 6)
        )
    else:
        length = round(exact := settings.slot_ms * samples_per_ms)
        if abs(exact - length) > _WHOLE_SAMPLE_TOLERANCE:
            raise InputError(
                f"slot_ms {settings.slot_ms:g} is {exact:.6f} samples at bandwidth_hz "
                f"{settings.bandwidth_hz:g}, and must be a whole number of them"
            )
        if length <= overhead:
            raise InputError(
                f"slot_ms {settings.slot_ms:g} leaves no payload: sensing, guards, ramps and pads "
                f"take {overhead / samples_per_ms:g} ms"
            )

    seconds, fraction = divmod(Decimal(settings.epoch_s), 1)
    return SlotTiming(
        sample_rate=settings.bandwidth_hz,
        sensing=sensing,
        guard=guard,
        burst=length - sensing - guard - tail,
        tail=tail,
        ramp=settings.ramp_samples,
        pad=settings.pad_samples,
        epoch=(int(seconds), float(fraction)),
    )
