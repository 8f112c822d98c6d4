"""From settings in milliseconds to a slot in whole samples."""

import math
from decimal import Decimal

from .._native import SlotTiming
from ..errors import InputError
from .settings import Settings

_FRAME_MS = 10.0  # a default slot is a whole number of LTE and NR frames
_MIN_DEFAULT_AIRTIME = 0.25
_WHOLE_SAMPLE_TOLERANCE = 1e-6


def slot_timing(settings: Settings) -> SlotTiming:
    samples_per_ms = settings.bandwidth_hz / 1e3
    sensing = settings.samples * settings.subcarriers
    guard = round(settings.guard_ms * samples_per_ms)
    tail = round(settings.tail_ms * samples_per_ms)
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
