# SPDX-License-Identifier: GPL-3.0-or-later
"""What a probe does in which part of a slot, and where it takes the slots from."""

import numpy as np

from ... import _native
from ...errors import InputError
from ...model.settings import Settings
from ...model.survey import listening_timing
from .pilot import LENGTH

# Shares of a slot. They leave a seventh of it for the slots to be early or late by.
LISTENS_FROM, LISTENS_TO, PILOT_FROM = 0.15, 0.55, 0.6

_LEAST_SLOT = 4 * LENGTH
_COAST_S = 300.0  # two oscillators that are 5 ppm apart drift by 1.5 ms in this time


class SlotSchedule:
    """Follows the primary's slot boundary, and keeps to it where the primary cannot be heard."""

    def __init__(self, settings: Settings) -> None:
        self.timing = timing = listening_timing(settings)
        if timing.length < _LEAST_SLOT:
            raise InputError(
                f"a probe needs slots of {_LEAST_SLOT} samples, and these have {timing.length}; "
                f"set slot_ms to at least {1e3 * _LEAST_SLOT / timing.sample_rate:g}"
            )
        self.status = "Listening for the primary's slot boundary."
        self._clock = _native.SlotClock(timing, 1)
        self._offset = 0
        self._valid_until: int | None = None  # a tick

    def hear(self, samples: np.ndarray, tick: int) -> None:
        self._clock.plan(samples[None], tick)
        report, rate = self._clock.report(), self.timing.sample_rate
        # The clock also locks where it hears nothing at all, and then it knows no drift.
        if report.locked and report.drift_ppm:
            self._offset, self._valid_until = report.offset, tick + round(_COAST_S * rate)
            self.status = report.status
        elif self._valid_until is not None and tick < self._valid_until:
            left_s = (self._valid_until - tick) / rate
            self.status = f"Keeping the last slot boundary, for {left_s:.0f} s more."
        elif report.locked:
            self.status = "Waiting to hear the primary switch its beams; move nearer to it."
        else:
            self.status = report.status

    def start_after(self, tick: int) -> int | None:
        """The first tick of the next slot; None while the boundary is not known."""
        if self._valid_until is None or tick >= self._valid_until:
            return None
        return (self.timing.slot_at(tick - self._offset) + 1) * self.timing.length + self._offset
