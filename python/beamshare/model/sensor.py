# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that only listens, and needs no site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._native import SlotTiming
from ..errors import InputError
from .beams import array_response, for_sensing
from .front_end import FrontEnd
from .options import complex_matrix, flag, integer, option, parse_fields, real
from .settings import MAX_ANTENNAS, Settings, Weights

_SENSOR = "sensor"
_MAX_BEAMS = 1024


@dataclass(frozen=True)
class Sensor:
    """What Beam Energy and the dashboard take in place of a Setup.

    The antennas stand in a row. The beams look from -90 to 90 degrees off its broadside in equal
    steps, and positive angles lie towards the last antenna.
    """

    antennas: int = option(2, integer(1, MAX_ANTENNAS), _SENSOR, "receive streams")
    beams: int = option(19, integer(1, _MAX_BEAMS), _SENSOR, "may be more than the antennas")
    bandwidth_hz: float = option(1e6, real(1, 1e9), _SENSOR, "bandwidth, and the sample rate")
    subcarriers: int = option(16, integer(1, 4096), _SENSOR, "subcarriers, F")
    samples: int = option(1000, integer(1, 1_000_000), _SENSOR, "samples per subcarrier, N")
    period_ms: float | None = option(
        None, real(1e-3, 1e5), _SENSOR, "from one window to the next; by default without a pause"
    )
    spacing_wavelengths: float = option(0.5, real(0.01, 100), _SENSOR, "between two antennas")
    drop_dc: bool = option(False, flag, _SENSOR, "leave the centre subcarrier out")
    weights: Weights | None = option(
        None, complex_matrix, _SENSOR, "a row per beam and a column per antenna, in place of angles"
    )

    def __post_init__(self) -> None:
        parse_fields(self)
        if self.weights and np.shape(self.weights) != (self.beams, self.antennas):
            raise InputError(f"weights must have {self.beams} rows of {self.antennas} values")
        _ = self.settings, self.timing

    def __repr__(self) -> str:
        return f"<{self.antennas} antennas, {self.beams} beams>"

    @cached_property
    def settings(self) -> Settings:
        """Only the band and the window in it have a meaning."""
        names = ("bandwidth_hz", "subcarriers", "samples", "drop_dc")
        return Settings(**{name: getattr(self, name) for name in names})

    @property
    def angles_deg(self) -> np.ndarray | None:
        """[beam] off broadside; None with `weights`."""
        if self.weights:
            return None
        return np.linspace(-90, 90, self.beams) if self.beams > 1 else np.zeros(1)

    @property
    def sensing_weights(self) -> np.ndarray:
        """[beam, antenna] with unit-norm rows."""
        if (angles := self.angles_deg) is None:
            return for_sensing(np.array(self.weights))
        steps = 2 * self.spacing_wavelengths * np.sin(np.radians(angles))
        return for_sensing(array_response(steps, self.antennas).conj())

    @property
    def rx_streams(self) -> int:
        return self.antennas

    @property
    def covariance_size(self) -> int:
        """Complex values on the covariance port: one matrix, summed over the subcarriers."""
        return self.antennas**2

    @property
    def timing(self) -> SlotTiming:
        """A slot is a window and the pause after it."""
        return self.timing_through(None)

    def timing_through(self, front_end: FrontEnd | None) -> SlotTiming:
        """A calibration's filters of T taps need a pause of T - 1 samples."""
        least = max(front_end.rx_correction.shape[-1] - 1, 0) if front_end else 0
        window, pause = self.samples * self.subcarriers, least
        if self.period_ms is not None:
            pause = round(self.period_ms * self.bandwidth_hz / 1e3) - window
        if pause < least:
            needed_ms = 1e3 * (window + least) / self.bandwidth_hz
            raise InputError(f"period_ms must be at least the window's {needed_ms:g} ms")
        return SlotTiming(
            sample_rate=self.bandwidth_hz, sensing=window, guard=pause, burst=0, tail=0
        )
