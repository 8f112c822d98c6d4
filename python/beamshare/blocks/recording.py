# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a radio would have delivered it."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError
from ..files._sigmf_habits import same_rate
from ..files.recording import Recording, Source, open_recording
from ..files.text import warn
from .failure import WORK_DONE, guarded


class recording_source(gr.sync_block):
    """One stream per channel, tagged with rx_time, rx_rate and rx_freq at each capture.

    Time counts from the first sample, or with `recorded_time` is that of core:datetime. It runs on
    when the recording repeats. `channels` is checked, and `sample_rate` is for files that state
    none. The keywords, and what `recording` may be, are those of `open_recording`.
    """

    def __init__(
        self,
        recording: Recording | Source,
        channels: int | None = None,
        repeat: bool = False,
        recorded_time: bool = False,
        sample_rate: float | None = None,
        **layout: Any,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = open_recording(recording, sample_rate, **layout)
        elif layout:
            raise InputError(f"{recording.name}: is open already, so it takes no {min(layout)}")
        if channels is not None:
            recording.require_channels(channels)
        if sample_rate and not same_rate(sample_rate, rate := recording.sample_rate):
            warn(f"{recording.name}: has {rate:.10g} samples per second, not {sample_rate:.10g}")
        if not recording.is_complex:
            warn(
                f"{recording.name}: holds real samples, not I and Q, so its spectrum is mirrored "
                "and its phases are lost; if the label is wrong, give --sample-type"
            )
        super().__init__("recording_source", None, [np.complex64] * recording.channels)
        self.bundles = {"rx": range(recording.channels)}
        self.origin_s = Fraction(0) if recorded_time else recording.captures[0].time_s
        self._recording, self._repeat = recording, repeat
        self._chunks = self._tagged_chunks()
        self._pending = np.empty((recording.channels, 0), np.complex64)

    @guarded
    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._pending.size:
            if (chunk := next(self._chunks, None)) is None:
                return WORK_DONE
            self._pending = chunk
        samples, self._pending = np.split(self._pending, [len(outputs[0])], axis=1)
        for output, channel in zip(outputs, samples, strict=True):
            output[: len(channel)] = channel
        return samples.shape[1]

    def _tagged_chunks(self) -> Iterator[np.ndarray]:
        """Each is drawn just before its first sample is written, and its tags are added then."""
        recording, shift_s = self._recording, -self.origin_s
        first, last = recording.captures[0], recording.captures[-1]
        last_length_s = (recording.samples - last.start) / Fraction(recording.sample_rate)
        while True:
            captures, end = list(reversed(recording.captures)), 0
            for chunk in recording.chunks():
                start, end = end, end + chunk.shape[1]
                while captures and captures[-1].start < end:
                    capture = captures.pop()
                    self._tag(capture.start - start, capture.time_s + shift_s, capture.frequency_hz)
                yield chunk
            if not self._repeat:
                return
            shift_s += last.time_s + last_length_s - first.time_s

    def _tag(self, ahead: int, time_s: Fraction, frequency_hz: float | None) -> None:
        seconds, fraction = divmod(time_s, 1)
        tags = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(float(fraction))),
            "rx_rate": pmt.from_double(self._recording.sample_rate),
        }
        if frequency_hz is not None:
            tags["rx_freq"] = pmt.from_double(frequency_hz)
        for port in self.bundles["rx"]:
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port) + ahead, pmt.intern(key), value)
