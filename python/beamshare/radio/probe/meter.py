# SPDX-License-Identifier: GPL-3.0-or-later
"""The surveying station's side of the uplink pilot."""

from collections import deque
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr

from ...blocks.failure import fail_at_exit, guarded
from ...errors import InputError
from ...files._probe_logs import PILOTS_FILE, append_pilot
from ...files.text import FilePath
from ...model.beams import for_transmit
from ...model.front_end import FrontEnd
from ...model.setup import Setup
from .pilot import LENGTH, STEP, WINDOW, PilotFinder


class pilot_meter(gr.basic_block):
    """Passes the receive streams on without the probe's pilots, and notes each pilot's time and
    its level in every beam in `folder`. So neither the sensing nor the slot clock hears the probe.

    The streams are held back by up to 16384 samples, and keep their tags.
    """

    def __init__(self, setup: Setup, folder: FilePath, front_end: FrontEnd | None = None) -> None:
        if setup.settings.inputs != "antennas":
            raise InputError("the Pilot Meter needs the antennas' own streams, not formed beams")
        streams = [np.complex64] * setup.antennas
        super().__init__("pilot_meter", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.set_output_multiple(STEP)
        self.bundles = {"rx": range(setup.antennas)}
        self._path, self._rate = Path(folder) / PILOTS_FILE, setup.timing.sample_rate
        self._finder = PilotFinder(for_transmit(setup.profile.sbs_weights), front_end or FrontEnd())
        self._window = np.zeros((setup.antennas, WINDOW), np.complex64)
        self._first = self._filled = 0  # the window's offset in the stream, and its samples
        self._times: deque[tuple[int, float]] = deque([(0, 0.0)], maxlen=WINDOW)  # of rx_time
        fail_at_exit()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [min(STEP, WINDOW - self._filled)] * ninputs

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._fill(inputs)
        if self._filled < WINDOW:
            return 0
        for heard in self._finder.take(self._window):
            if (time_s := self._time_of(self._first + heard.start)) is not None:
                append_pilot(self._path, time_s, heard.level_mw, heard.floor_mw)
        for output, samples in zip(outputs, self._window, strict=True):
            output[:STEP] = samples[:STEP]
        self._window[:, :-STEP] = self._window[:, STEP:]
        self._first, self._filled = self._first + STEP, WINDOW - STEP
        return STEP

    def _fill(self, inputs: list[np.ndarray]) -> None:
        count = min(WINDOW - self._filled, *map(len, inputs))
        for row, samples in zip(self._window, inputs, strict=True):
            row[self._filled : self._filled + count] = samples[:count]
        tags = self.get_tags_in_window(0, 0, count, pmt.intern("rx_time"))
        self._times += sorted((tag.offset, sum(pmt.to_python(tag.value))) for tag in tags)
        self.consume_each(count)
        self._filled += count

    def _time_of(self, start: int) -> float | None:
        """None if the stream has a gap within the pilot."""
        offset, time_s = next(tag for tag in reversed(self._times) if tag[0] < start + LENGTH)
        return time_s + (start - offset) / self._rate if offset <= start else None
