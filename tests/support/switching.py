# SPDX-License-Identifier: GPL-3.0-or-later
"""A primary that switches its beams, made without the module's own channel."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio.beamshare import _native

SYMBOL, PREFIX = 64, 16  # of the OFDM


@dataclass
class Primary:
    """Its slots start at `boundary` and last `period` samples. The noise has unit power."""

    boundary: float = 0
    period: float = 10_000
    antennas: int = 4
    snr_db: tuple = (23, 20, 27, 35)  # of each beam, over all antennas
    keep: float = 0.5  # probability that a beam keeps its state for another slot
    taps: int = 3
    carriers: int | None = None  # CP-OFDM, with a beam using from this many to 52 in each slot
    symbol_load: float = 1  # each symbol's power is uniform from this share to 1
    empty_symbols: float = 0  # the share of symbols that a beam leaves out
    duty: float = 1  # the share of a slot in which beams are on
    seed: int = 0
    edges: np.ndarray = field(init=False)
    on: np.ndarray = field(init=False)  # [slot, beam]

    def samples(self, count):
        rng = np.random.default_rng(self.seed)
        beams, slots = len(self.snr_db), int(count / self.period) + 3
        first = self.boundary % self.period - self.period
        self.edges = np.round(first + self.period * np.arange(slots + 1)).astype(int)
        flips = rng.random((slots, beams)) > self.keep
        flips[0] = rng.random(beams) < 0.5
        self.on = np.cumsum(flips, axis=0) % 2 == 1
        channel = gaussian(rng, beams, self.taps, self.antennas)
        channel *= 0.3 ** np.arange(self.taps)[:, None]
        scale = 10 ** (np.array(self.snr_db) / 20) / np.linalg.norm(channel, axis=(1, 2))
        mixing = (channel * scale[:, None, None]).astype(np.complex64)

        sent = np.zeros((beams, self.edges[-1] - self.edges[0]), np.complex64)
        for slot, beam in np.argwhere(self.on):
            start, end = self.edges[slot : slot + 2] - self.edges[0]
            size = round((end - start) * self.duty)
            sent[beam, start : start + size] = self._signal(rng, size)
        received = gaussian(rng, self.antennas, count)
        for tap in range(self.taps):
            received += mixing[:, tap].T @ sent[:, -self.edges[0] - tap :][:, :count]
        return received

    def _signal(self, rng, size):
        symbols = size // (SYMBOL + PREFIX) + 1
        if self.carriers is None:
            signal = gaussian(rng, symbols, SYMBOL + PREFIX)
        else:
            used = rng.integers(self.carriers, 53) if rng.random() < 0.5 else self.carriers
            grid = np.zeros((symbols, SYMBOL), complex)
            where = rng.integers(53 - used) - 26 + np.arange(used)
            grid[:, where] = 1j ** rng.integers(4, size=(symbols, used))
            signal = np.fft.ifft(grid, norm="ortho")[:, np.arange(-PREFIX, SYMBOL)]
        if self.empty_symbols:
            signal[rng.random(symbols) < self.empty_symbols] = 0
        return (signal * np.sqrt(rng.uniform(self.symbol_load, 1, (symbols, 1)))).ravel()[:size]

    def lateness(self, starts):
        """Samples from the nearest boundary to each of `starts`."""
        starts = np.asarray(starts)
        return starts - self.edges[np.searchsorted(self.edges, starts - self.period / 2)]

    def surprised(self, starts, timing):
        """Whether each slot's burst meets a state that did not fill its sensing window."""
        slot_at = lambda ticks: np.searchsorted(self.edges, ticks, "right") - 1  # noqa: E731
        starts = np.asarray(starts, int)
        changes = np.cumsum(np.r_[0, (self.on[1:] != self.on[:-1]).any(axis=1), 0, 0])
        return (
            changes[slot_at(starts + timing.sensing // 10)]
            != changes[slot_at(starts + timing.length - timing.tail - timing.pad)]
        )


def gaussian(rng, *shape):
    parts = rng.standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] * np.float32(np.sqrt(0.5))


@dataclass
class Plan:
    """What the slot clock made of some samples."""

    slots: np.ndarray
    starts: np.ndarray
    verdicts: np.ndarray
    report: object

    @property
    def sent(self):
        return self.verdicts == "send"


def plan(timing, *runs, leak=None):
    """Each run is samples [antenna, sample] from tick 0, or (tick, samples).

    `leak` is (amplitude, samples): each burst is added to what follows, for that much longer.
    """
    runs = [run if isinstance(run, tuple) else (0, run) for run in runs]
    clock, rows = _native.SlotClock(timing, len(runs[0][1])), []
    rng = np.random.default_rng(0)
    for tick, samples in runs:
        for at in range(0, samples.shape[1], timing.sensing):
            planned = clock.plan(samples[:, at : at + timing.sensing], tick + at)
            rows += planned
            for _, start, verdict in planned:
                if leak and verdict.name == "send":
                    part = samples[:, start - tick + timing.burst_start :][
                        :, : timing.burst + leak[1]
                    ]
                    part += leak[0] * gaussian(rng, *part.shape)
    slots, starts, verdicts = zip(*rows, strict=True)
    names = np.array([verdict.name for verdict in verdicts])
    return Plan(np.array(slots), np.array(starts), names, clock.report())
