# SPDX-License-Identifier: GPL-3.0-or-later
"""What a USRP cannot be asked through gr-uhd, and the clock and packets that follow from it."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...model.calibration import PASSBAND, Droop

RATE_TOLERANCE = 1e-7

_CIC_STAGES = 4
_NEGLIGIBLE_DROOP = 0.97  # a quarter of a decibel
_PACKET_S = 2e-4
_PLAIN_FRAME, _JUMBO_FRAME = 360, 1996  # samples in an Ethernet frame
_HEADER_BYTES, _SAMPLE_BYTES = 16, 4
_ROUND_RATE_HZ = 1e3  # a rate to suggest gives whole samples in a millisecond


@dataclass(frozen=True)
class Family:
    """The defaults are for a radio that we do not know, and which is then taken at its word."""

    # These aim at full scales of -40 dBm received and 8 dBm sent, from the makers' nominal levels.
    rx_gain_db: float = 30.0
    tx_gain_db: float = 20.0
    clocks_hz: tuple[float, ...] = ()  # chosen by the device argument master_clock_rate
    max_clock_hz: float = 0.0  # of a clock that can be set freely; the channels share it
    decimations: tuple[int, ...] = ()
    halfbands: int = 0

    def clocks_for(self, rate: float, channels: int) -> list[float]:
        """Those that give this rate exactly, the flattest and then the fastest first."""
        fitting = [
            (self._halfbands_used(decimation), clock)
            for decimation in self.decimations
            for clock in self.clocks_hz or [rate * decimation]
            if abs(clock / decimation / rate - 1) <= RATE_TOLERANCE
            and (self.clocks_hz or clock * channels <= self.max_clock_hz)
        ]
        return [clock for _, clock in sorted(fitting, reverse=True)]

    def choose_clock(self, rate: float, channels: int, fixed_hz: float | None) -> float | None:
        """`fixed_hz` is the user's own choice."""
        if not self.decimations:
            return None
        clocks = self.clocks_for(rate, channels)
        if fixed_hz is None and clocks:
            return clocks[0]
        if fixed_hz and any(math.isclose(clock, fixed_hz) for clock in clocks):
            return fixed_hz
        if clocks:
            raise InputError(
                f"master_clock_rate {fixed_hz:.10g} cannot give {rate:.10g} samples per second; "
                f"leave it out, or use {clocks[0]:.10g}"
            )
        raise InputError(
            f"cannot run {channels} channels at {rate:.10g} samples per second; the nearest "
            f"bandwidth_hz that it can is {' or '.join(self._rates_near(rate, channels))}"
        )

    def _rates_near(self, rate: float, channels: int) -> list[str]:
        clocks = self.clocks_hz or [self.max_clock_hz / channels]
        rates = [c / d for c in clocks for d in self.decimations if c / d % _ROUND_RATE_HZ == 0]
        below, above = [r for r in rates if r < rate], [r for r in rates if r > rate]
        return [f"{pick(side):.10g}" for pick, side in ((max, below), (min, above)) if side]

    def _halfbands_used(self, decimation: int) -> int:
        return min((decimation & -decimation).bit_length() - 1, self.halfbands)

    def droop(self, decimation: int) -> Droop | None:
        """Of the cascaded integrator-comb filter, which does what the half-band filters leave."""
        cic = decimation >> self._halfbands_used(decimation)

        def gain(frequency: np.ndarray) -> np.ndarray:
            at_input = np.asarray(frequency) / decimation
            return (np.sinc(cic * at_input) / np.sinc(at_input)) ** _CIC_STAGES

        return gain if self.decimations and gain(np.array(PASSBAND)) < _NEGLIGIBLE_DROOP else None

    def stream_arguments(self, rate: float, packet_samples: int | None) -> str:
        """Short receive packets, since a window's last sample waits until its packet is full."""
        samples = packet_samples or max(64, round(_PACKET_S * rate))
        if not packet_samples and samples > _PLAIN_FRAME:
            if not self.decimations or 2 * samples >= _JUMBO_FRAME:
                return ""
            samples = _PLAIN_FRAME
        if not self.clocks_hz or samples > _PLAIN_FRAME:
            return f"spp={samples}"
        # On these radios spp sets only the host's side, and the radio fills the link's frames.
        samples -= samples % 8
        return f"spp={samples},recv_frame_size={_HEADER_BYTES + _SAMPLE_BYTES * samples}"


def _rfnoc(rx_gain_db: float, tx_gain_db: float, *clocks_hz: float) -> Family:
    decimations = {factor * cic for factor in (1, 2, 4) for cic in range(1, 256)}
    return Family(rx_gain_db, tx_gain_db, clocks_hz, 0, tuple(decimations), halfbands=3)


_B200_DECIMATIONS = tuple(d for d in range(1, 513) if d % (1 if d <= 128 else 2 << (d > 256)) == 0)
_FAMILIES = {
    ("b200", "b210"): Family(45, 86, (), 61.44e6, _B200_DECIMATIONS, halfbands=2),
    ("x300", "x310"): _rfnoc(28, 20, 200e6, 184.32e6),
    ("n300", "n310"): _rfnoc(52, 55, 125e6, 122.88e6, 153.6e6),
    ("x410",): _rfnoc(42, 48, 245.76e6, 250e6),
}


def family_of(mboard_id: str) -> Family:
    return next((f for names, f in _FAMILIES.items() if mboard_id.lower() in names), Family())
