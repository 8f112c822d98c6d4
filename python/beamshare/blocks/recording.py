"""A SigMF recording as a radio would have delivered it."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError
from ..files.recording import Recording, open_recording
from ..files.text import FilePath
from .failure import WORK_DONE, guarded


class recording_source(gr.sync_block):
    """One stream per channel, tagged with rx_time, rx_rate and rx_freq at each capture.

    Time counts from the first sample, or with `recorded_time` is that of core:datetime. It runs on
    when the recording repeats. `channels` is checked, and `sample_rate` is for metadata with none.
    """

    def __init__(
        self,
        recording: Recording | FilePath,
        channels: int | None = None,
        repeat: bool = False,
        recorded_time: bool = False,
        sample_rate: float | None = None,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = open_recording(recording, sample_rate)
        if channels not in (None, recording.channels):
            raise InputError(
                f"{recording.metadata}: has {recording.channels} channels, not {channels}"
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
