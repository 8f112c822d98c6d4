# SPDX-License-Identifier: GPL-3.0-or-later
"""An NR cell whose sequences and OFDM are py3gpp's, and none of the module's own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import py3gpp
from support.switching import gaussian

# The first symbols of the SSBs (TS 38.213, 4.1).
PLACES = {
    "a": (2, 8, 16, 22, 30, 36, 44, 50),
    "b": (4, 8, 16, 20, 32, 36, 44, 48),
    "c": (2, 8, 16, 22, 30, 36, 44, 50),
}


@dataclass
class Air:
    """A subcarrier has `snr_db` at each antenna, against noise of unit power in each sample."""

    cell_id: int = 321
    spacing_khz: int = 15
    rate: float = 3.84e6
    case: str = "a"
    ssbs: tuple = (0, 1, 2, 3)
    dmrs_shift: int = 0  # 4 for a cell with four places that uses the frame's second half
    period_ms: int = 20
    first_s: float = 1.234e-3  # the start of the first half frame with SSBs
    offset_hz: float = 0  # of the SSB
    radio_hz: float = 0  # the SSB's own frequency, for which symbols are turned
    error_hz: float = 0
    ppm: float = 0  # slots slip by whole samples
    snr_db: float = 15
    antennas: int = 1
    busy: bool = True  # the other symbols carry data
    seed: int = 0

    @property
    def size(self):
        return round(self.rate / self.spacing_khz / 1e3)

    @property
    def slot_s(self):
        return 0.015 / self.spacing_khz

    def slot_start(self, slot):
        """In samples. Slot 0 begins at `first_s`."""
        seconds = self.first_s + np.asarray(slot) * self.slot_s * (1 + 1e-6 * self.ppm)
        return np.round(seconds * self.rate).astype(int)

    def slot_near(self, sample):
        return np.round(
            (np.asarray(sample) / self.rate - self.first_s) / self.slot_s / (1 + 1e-6 * self.ppm)
        ).astype(int)

    def body_start(self, symbol):
        """Samples from the start of a slot to the end of this symbol's prefix."""
        info = self._modulate(np.zeros((240, 14), complex))[1]
        return info["SymbolLengths"][:symbol].sum() + info["CyclicPrefixLengths"][symbol]

    def ssb_time_s(self, index):
        slot, symbol = divmod(PLACES[self.case][index], 14)
        return (self.slot_start(slot) + self.body_start(symbol)) / self.rate

    def signal(self, seconds):
        """[antenna, sample] without noise. The second ray is 0.5 us late and 10 dB weaker."""
        count, rng = round(seconds * self.rate), np.random.default_rng(self.seed)
        sent, period = np.zeros(count, complex), round(self.period_ms / 1e3 / self.slot_s)
        for slot in range(self.slot_near(0) - 1, self.slot_near(count) + 1):
            wave = self._slots[slot % period if slot % period < 4 else 4 + rng.integers(3)]
            start = self.slot_start(slot)
            part = sent[max(start, 0) : max(start + len(wave), 0)]
            part[:] = wave[max(-start, 0) :][: len(part)]
        sent *= np.exp(2j * np.pi * (self.offset_hz + self.error_hz) / self.rate * np.arange(count))
        rays = np.exp(2j * np.pi * rng.random((self.antennas, 2))) * np.sqrt([0.91, 0.09])
        both = np.array([sent, np.roll(sent, round(0.5e-6 * self.rate))], np.complex64)
        return (rays * np.sqrt(self.size * 10 ** (self.snr_db / 10))).astype(np.complex64) @ both

    def samples(self, seconds):
        signal = self.signal(seconds)
        return signal + gaussian(np.random.default_rng(self.seed + 1), *signal.shape)

    @cached_property
    def _slots(self):
        """The four slots that may hold SSBs, and three others."""
        rng = np.random.default_rng(self.seed + self.cell_id)
        qpsk = lambda *shape: np.exp(0.5j * np.pi * (rng.integers(4, size=shape) + 0.5))  # noqa: E731
        grid = qpsk(240, 7 * 14) * self.busy
        for index in self.ssbs:
            block = np.zeros(4 * 240, complex)
            block[py3gpp.nrPSSIndices()] = py3gpp.nrPSS(self.cell_id % 3)
            block[py3gpp.nrSSSIndices()] = py3gpp.nrSSS(self.cell_id)
            block[py3gpp.nrPBCHIndices(self.cell_id)] = qpsk(432)
            reference = py3gpp.nrPBCHDMRS(self.cell_id, index + self.dmrs_shift)
            block[py3gpp.nrPBCHDMRSIndices(self.cell_id)] = reference
            grid[:, PLACES[self.case][index] :][:, :4] = block.reshape(4, 240).T
        return [self._modulate(slot)[0] for slot in np.split(grid, 7, axis=1)]

    def _modulate(self, grid):
        carrier = py3gpp.nrCarrierConfig(NSizeGrid=20, SubcarrierSpacing=self.spacing_khz)
        return py3gpp.nrOFDMModulate(
            carrier, grid, SampleRate=int(self.rate), CarrierFrequency=self.radio_hz
        )
