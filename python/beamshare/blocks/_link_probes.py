# SPDX-License-Identifier: GPL-3.0-or-later
"""Instruments at a user's receiver, for the Link View."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

from ._modems import Modem
from .failure import guarded

_SYNC_THRESHOLD = 0.5  # far below the receiver's own, so that packets it loses are shown too
_SHOWN_SYMBOLS = 8
_PACKET_NUMBERS = 4096  # the stock header counts in 12 bits
_REMEMBERED_SLOTS = 64
_LOSS_SLOTS, _IN_FLIGHT_SLOTS = 20, 4


class Constellation(gr.sync_block):
    """`points` are the latest packet's data carriers over the channel of its second sync word.

    The stock receiver gives out only its decisions.
    """

    def __init__(self, modem: Modem, forget_samples: int) -> None:
        super().__init__("constellation", [np.complex64, np.uint8], None)
        self.points = np.zeros(0, complex)
        self._modem, self._forget_samples, self._age = modem, forget_samples, 0
        self._carriers = np.array(modem.occupied_carriers[0])
        self._word = np.fft.ifftshift(modem.receiver().sync_word2)[self._carriers]
        self._length = (2 + _SHOWN_SYMBOLS) * (modem.fft_len + modem.cp_len)
        self.set_output_multiple(2 * self._length)

    def connect_to(self, graph: Any, source: Any) -> None:
        size, prefix = self._modem.fft_len, self._modem.cp_len
        sync = digital.ofdm_sync_sc_cfb(size, prefix, False, _SYNC_THRESHOLD)
        graph.connect(source, sync, blocks.null_sink(gr.sizeof_float))
        graph.connect(source, blocks.delay(gr.sizeof_gr_complex, size + prefix), (self, 0))
        graph.connect((sync, 1), (self, 1))

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples, triggers = inputs
        count = len(samples) - self._length
        self._age += count
        for start in np.flatnonzero(triggers[:count])[-1:]:
            symbols = samples[start : start + self._length].reshape(2 + _SHOWN_SYMBOLS, -1)
            spectra = np.fft.fft(symbols[:, self._modem.cp_len :])[:, self._carriers]
            self.points, self._age = (spectra[2:] * self._word / spectra[1]).ravel(), 0
        if self._age > self._forget_samples:
            self.points = self.points[:0]
        return count


class PacketLoss(gr.sync_block):
    """Compares the numbers of the packets that a stock receiver decoded with those sent."""

    def __init__(self) -> None:
        super().__init__("packet_loss", [np.uint8], None)
        self._sent = deque([0], _REMEMBERED_SLOTS)  # so far, after each slot
        self._decoded: deque[int] = deque(maxlen=_PACKET_NUMBERS)

    def end_slot(self, sent: int) -> float:
        """The share lost in recent slots, but for the last few; NaN if none was sent."""
        self._sent.append(sent)
        settled = list(self._sent)[:-_IN_FLIGHT_SLOTS][-_LOSS_SLOTS:] or [0]
        first, end = settled[0], settled[-1]
        arrived = sum(first <= number < end for number in list(self._decoded))
        return 1 - arrived / (end - first) if end > first else np.nan

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        lowest = self._sent[-1] - _PACKET_NUMBERS // 2
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("packet_num")):
            self._decoded.append(lowest + (pmt.to_long(tag.value) - lowest) % _PACKET_NUMBERS)
        return len(inputs[0])
