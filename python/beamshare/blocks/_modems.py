# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-digital's stock OFDM modems, as the two networks of a link use them."""

import math
from dataclasses import dataclass
from typing import Any

from gnuradio import digital

from ..errors import InputError

PACKET_TAG = "packet_len"
NEEDED_SINR_DB = 15.0  # from here on, both modems lose next to no packet in white noise

_OVERHEAD_SYMBOLS = 3  # two sync words and the header
_CRC_BYTES = 4
_BITS_PER_CARRIER = 1  # the stock QPSK has 6 dB more power than its preamble, and needs 5 dB more
_MAX_PACKET_SAMPLES = 3400  # the stock blocks hold a whole packet in their default buffers
_MIN_PACKET_BYTES = 24


@dataclass(frozen=True)
class Modem:
    """The carriers of IEEE 802.11a with BPSK, `scale` times as many in the same band."""

    scale: int

    @property
    def fft_len(self) -> int:
        return 64 * self.scale

    @property
    def cp_len(self) -> int:
        return 16 * self.scale

    @property
    def rolloff(self) -> int:
        """Lengthens a packet. With no gap, the receiver misses one that it finds a little early."""
        return 6 * self.scale

    @property
    def carriers(self) -> list[int]:
        """Those with data or pilots."""
        return [n for n in range(-26 * self.scale, 26 * self.scale + 1) if n]

    @property
    def pilot_carriers(self) -> tuple[list[int]]:
        return ([n * self.scale for n in (-21, -7, 7, 21)],)

    @property
    def pilot_symbols(self) -> tuple[list[int]]:
        return ([1, 1, 1, -1],)

    @property
    def occupied_carriers(self) -> tuple[list[int]]:
        return ([n for n in self.carriers if n not in self.pilot_carriers[0]],)

    @property
    def gain(self) -> float:
        """Brings the transmitter to a power of 1."""
        return len(self.carriers) ** -0.5

    def packets_in(self, samples: int) -> int:
        return math.ceil(samples / _MAX_PACKET_SAMPLES)

    def packet_bytes(self, samples: int) -> int:
        """The size of which `packets_in(samples)` packets fill that many samples."""
        each = samples // self.packets_in(samples) - self.rolloff
        symbols = each // (self.fft_len + self.cp_len)
        bits = (symbols - _OVERHEAD_SYMBOLS) * len(self.occupied_carriers[0]) * _BITS_PER_CARRIER
        if (size := bits // 8 - _CRC_BYTES) < _MIN_PACKET_BYTES:
            raise InputError(f"{samples} samples are too few for an OFDM packet; lengthen the slot")
        return size

    def samples(self, packet_bytes: int) -> int:
        bits = len(self.occupied_carriers[0]) * _BITS_PER_CARRIER
        symbols = _OVERHEAD_SYMBOLS + math.ceil(8 * (packet_bytes + _CRC_BYTES) / bits)
        return symbols * (self.fft_len + self.cp_len) + self.rolloff - 1

    def transmitter(self) -> Any:
        return digital.ofdm_tx(rolloff=self.rolloff, **self._options())

    def receiver(self) -> Any:
        return digital.ofdm_rx(**self._options())

    def _options(self) -> dict[str, Any]:
        shared = ("fft_len", "cp_len", "occupied_carriers", "pilot_carriers", "pilot_symbols")
        return {name: getattr(self, name) for name in shared} | {
            "packet_length_tag_key": PACKET_TAG,
            "bps_payload": _BITS_PER_CARRIER,
            "scramble_bits": True,
        }


# With symbols of different lengths, neither network's receivers lock on to the other's packets.
SECONDARY, PRIMARY = Modem(1), Modem(2)
