# SPDX-License-Identifier: GPL-3.0-or-later
"""What was measured of a radio's antenna chains, and the filters that undo it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from .units import to_db

CORRECTION_TAPS = 17
MAX_SKEW_SAMPLES = 4.0  # either way from the middle, which the taps still cover
PASSBAND = 0.41  # cycles per sample, either way, over which a correction is exact

Droop = Callable[[np.ndarray], np.ndarray]  # a filter's real gain at cycles per sample

_NEGLIGIBLE_SKEW_SAMPLES = 0.005  # leaves an error of -40 dB at the band's edge
_STOPBAND_WEIGHT = 1e-2
# Of the loop-back's change, what the chains alone must explain.
_MAX_MISFIT = 0.03
_MAX_DELAY_MISFIT_SAMPLES = 0.05
_MAX_LEVEL_CHANGE_DB = 3.0


@dataclass(frozen=True, eq=False)
class Paths:
    """Each path multiplies a signal by `gain` at the band's centre, and delays it."""

    gain: np.ndarray
    delay_samples: np.ndarray

    @property
    def level_db(self) -> float:
        return float(np.mean(to_db(np.abs(self.gain) ** 2)))

    def relative(self) -> "Paths":
        """Without what all antennas have in common, which steers no beam."""
        common = 10 ** (self.level_db / 20) * np.exp(1j * np.angle(self.gain[0]))
        return Paths(self.gain / common, self.delay_samples - self.delay_samples[0])

    def then(self, other: "Paths") -> "Paths":
        return Paths(self.gain * other.gain, self.delay_samples + other.delay_samples)

    def correction(self, droop: Droop | None = None) -> np.ndarray:
        """[antenna, tap] causal filters that make all paths alike, and undo their `droop`."""
        skew = self.delay_samples - (self.delay_samples.max() + self.delay_samples.min()) / 2
        if (worst := np.abs(skew).max()) > MAX_SKEW_SAMPLES:
            raise InputError(
                f"the antennas are {2 * worst:.1f} samples apart, and at most "
                f"{2 * MAX_SKEW_SAMPLES:g} can be corrected; check the clocks and cables"
            )
        taps = 1 if worst < _NEGLIGIBLE_SKEW_SAMPLES and not droop else CORRECTION_TAPS
        return (delay_filters(-skew, taps, droop) / self.gain[:, None]).astype(np.complex64)


@dataclass(frozen=True, eq=False)
class Calibration:
    """`rx` and `tx` are relative, per antenna. `loopback` is [receiver, transmitter]."""

    conditions: dict[str, Any]  # the device and the settings for which this holds
    rx: Paths
    rx_full_scale_dbm: float
    tx: Paths | None = None
    tx_full_scale_dbm: float | None = None
    loopback: Paths | None = None
    probe_dbfs: float | None = None  # the level at which the loop-back was measured

    def check(self, conditions: dict[str, Any]) -> None:
        for name, value in conditions.items():
            if name == "master_clock_hz" and name not in self.conditions:
                continue  # not every file has it
            if (measured := self.conditions.get(name)) != value:
                raise InputError(f"was measured with {name} {measured}, not {value}")

    def refreshed(self, loopback: Paths) -> "Calibration":
        """Follows the chains to where a restart or a tune has left them.

        The coupling between the ports stays as it was, so each loop-back path changes by one
        factor for its receiver and one for its transmitter.
        """
        assert self.tx and self.loopback
        change = Paths(
            loopback.gain / self.loopback.gain,
            loopback.delay_samples - self.loopback.delay_samples,
        )
        if abs(change.level_db) > _MAX_LEVEL_CHANGE_DB:
            raise InputError(f"the loop-back's level has changed by {change.level_db:+.1f} dB")
        left, singular, right = np.linalg.svd(change.gain)
        rx = Paths(left[:, 0], change.delay_samples.mean(axis=1))
        tx = Paths(right[0], change.delay_samples.mean(axis=0))
        delay_misfit = change.delay_samples - rx.delay_samples[:, None] - tx.delay_samples
        if (
            np.linalg.norm(singular[1:]) > _MAX_MISFIT * singular[0]
            or np.std(delay_misfit) > _MAX_DELAY_MISFIT_SAMPLES
        ):
            raise InputError("the loop-back has changed in a way that only rewiring explains")
        return replace(
            self, rx=self.rx.then(rx).relative(), tx=self.tx.then(tx).relative(), loopback=loopback
        )


def delay_filters(delay_samples: np.ndarray, taps: int, droop: Droop | None = None) -> np.ndarray:
    """[filter, tap]: least-squares delays, counted from the middle tap, less `droop`."""
    if taps == 1:
        return np.ones((len(delay_samples), 1))
    frequency = np.linspace(-0.5, 0.5, 16 * taps)[:, None]
    weight = np.where(np.abs(frequency) <= PASSBAND, 1, _STOPBAND_WEIGHT)
    basis = np.exp(-2j * np.pi * frequency * (np.arange(taps) - taps // 2))
    if droop:
        basis *= droop(frequency)
    wanted = np.exp(-2j * np.pi * frequency * delay_samples)
    return np.linalg.lstsq(weight * basis, weight * wanted, rcond=None)[0].T.real
