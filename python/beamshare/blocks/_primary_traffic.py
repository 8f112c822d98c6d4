# SPDX-License-Identifier: GPL-3.0-or-later
"""What each primary beam sends towards its users."""

from collections import deque

import numpy as np

from ..errors import InputError

Span = tuple[int, int, int, int]  # a slot of the primary: its number, first tick, end, and state


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex samples with a power of 1."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


class PacketQueue:
    """Cuts a tagged stream into packets, and gives them out a slot at a time."""

    def __init__(self) -> None:
        self.sent = 0
        self._lengths: deque[int] = deque()
        self._samples = np.zeros(0, np.complex64)
        self._promised = 0  # samples that the tags so far account for

    def __len__(self) -> int:
        return len(self._samples)

    def add(self, samples: np.ndarray, tags: list[tuple[int, int]]) -> None:
        """`tags` are each packet's start in `samples`, and its length."""
        for start, length in sorted(tags):
            if len(self) + start != self._promised or length < 1:
                raise InputError("a primary input's length tags do not match its samples")
            self._lengths.append(length)
            self._promised += length
        self._samples = np.concatenate([self._samples, samples])
        if len(self) > self._promised:
            raise InputError("a primary input has samples outside any packet; check packet_tag")

    def fill(self, slot: np.ndarray) -> None:
        """Overwrites the start of `slot` with the whole packets that fit, each at a power of 1."""
        if self._lengths[0] > len(slot):
            raise InputError(
                f"a primary packet of {self._lengths[0]} samples is longer than "
                f"the primary's slot of {len(slot)}"
            )
        used = 0
        while self._lengths and used + self._lengths[0] <= len(slot):
            packet = self._samples[used : used + self._lengths.popleft()]
            slot[used : used + len(packet)] = packet / (np.sqrt(np.mean(abs(packet) ** 2)) or 1)
            used += len(packet)
            self.sent += 1
        self._samples = self._samples[used:]
        self._promised -= used


class PrimaryTraffic:
    """Beams with a queue send its packets, and noise in the rest of a slot. Others send noise."""

    def __init__(self, beams: int, with_packets: list[int], rng: np.random.Generator) -> None:
        self.queues = {beam: PacketQueue() for beam in with_packets}
        self._beams, self._rng = beams, rng
        self._made: dict[int, np.ndarray] = {}  # [beam, sample] by the primary's slot

    def lacking(self, spans: list[Span]) -> list[int]:
        """The beams whose queues must grow before `signals` can be called."""
        new = [span for span in spans if span[0] not in self._made]
        return [
            beam
            for beam, queue in self.queues.items()
            if len(queue) < sum(end - begin for _, begin, end, state in new if state >> beam & 1)
        ]

    def signals(self, spans: list[Span], tick: int, count: int) -> np.ndarray:
        """[beam, sample] from `tick` on. `spans` are the slots that overlap those samples."""
        self._made = {
            span[0]: self._made[span[0]] if span[0] in self._made else self._make(span)
            for span in spans
        }
        start = tick - spans[0][1]
        return np.hstack(list(self._made.values()))[:, start : start + count]

    def _make(self, span: Span) -> np.ndarray:
        _, begin, end, state = span
        signals = np.zeros((self._beams, end - begin), np.complex64)
        for beam in range(self._beams):
            if state >> beam & 1:
                signals[beam] = gaussian(self._rng, end - begin)
                if beam in self.queues:
                    self.queues[beam].fill(signals[beam])
        return signals
