# SPDX-License-Identifier: GPL-3.0-or-later
"""A file in packets, which are repeated until they are acknowledged."""

import struct
import threading
from bisect import bisect_right
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..errors import InputError
from ..files.atomic import atomic_write, check_writable
from ..files.text import FilePath
from ..model.options import integer, parse_value
from .failure import guarded

# The packet's serial number, how often the file went out before, its size, and the piece's offset.
_HEADER = struct.Struct("<IIII")
_MAX_FILE_BYTES = 2**26  # hours of simulation
_REMEMBERED_BURSTS = 4096


def _read_file(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"{path}: a file to send may hold at most {_MAX_FILE_BYTES >> 20} MiB")
    return data


class file_sender(gr.basic_block):
    """Gives `source`, a file or bytes, as PDUs of `packet_bytes` on the port `pdus`.

    It goes round the pieces that the port `ack` has not confirmed. The gate's `report` paces it,
    so that only `queue` packets wait; they must be more than a burst holds. At the end it starts
    again if `repeat`, and otherwise keeps the gate fed with the first piece.
    """

    def __init__(
        self, source: FilePath | bytes, packet_bytes: int, queue: int, repeat: bool = False
    ) -> None:
        size = parse_value("packet_bytes", integer(_HEADER.size + 1, 4091), packet_bytes)
        self._queue = parse_value("queue", integer(1, 4096), queue)
        self._data = source if isinstance(source, bytes) else _read_file(source)
        super().__init__("file_sender", None, None)
        self._piece, self._repeat = size - _HEADER.size, repeat
        self.sent = 0  # packets that the gate has sent
        self._offered, self._round = 0, -1
        self._bursts: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_BURSTS)  # (sent, slot)
        self._begin_round()
        self.message_port_register_out(pmt.intern("pdus"))
        for port, handler in (("ack", self._on_ack), ("report", self._on_report)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def start(self) -> bool:
        self._top_up()
        return True

    def slot_of(self, serial: int) -> int | None:
        """The slot in which a recent packet went out, once the gate has reported it."""
        bursts = list(self._bursts)
        index = bisect_right(bursts, serial, key=lambda burst: burst[0])
        return bursts[index][1] if index < len(bursts) else None

    def _begin_round(self) -> None:
        self._round += 1
        self._turns = deque(range(0, max(len(self._data), 1), self._piece))
        self._missing = set(self._turns)

    @guarded
    def _on_ack(self, message: Any) -> None:
        ack = pmt.to_python(message)
        if ack["round"] == self._round:
            self._missing.discard(ack["offset"])
        if self._repeat and not self._missing:
            self._begin_round()

    @guarded
    def _on_report(self, message: Any) -> None:
        report = pmt.to_python(message)
        if "packets" not in report:
            raise InputError("the File Sender needs a gate with a packet tag")
        if packets := int(sum(report["packets"])):
            self.sent += packets
            self._bursts.append((self.sent, report["slot"]))
            self._top_up()

    def _top_up(self) -> None:
        while self._offered < self.sent + self._queue:
            offset = self._next_offset()
            header = _HEADER.pack(self._offered % 2**32, self._round, len(self._data), offset)
            packet = header + self._data[offset : offset + self._piece].ljust(self._piece, b"\0")
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
            self.message_port_pub(pmt.intern("pdus"), pdu)
            self._offered += 1

    def _next_offset(self) -> int:
        while self._turns:
            if (offset := self._turns.popleft()) in self._missing:
                self._turns.append(offset)
                return offset
        return 0


class file_receiver(gr.sync_block):
    """A tagged stream of the File Sender's packets in; acknowledgements on the port `ack`.

    Once the file is whole it is in `data`, and is written to `out` if that is given.
    """

    def __init__(self, out: FilePath | None = None, packet_tag: str = "packet_len") -> None:
        if out:
            check_writable(out)
        super().__init__("file_receiver", [np.uint8], None)
        self.data: bytes | None = None
        self.delivered_bytes = 0  # over all rounds, without duplicates
        self.last_serial = -1  # of the last packet that brought something new
        self.ended = threading.Event()
        self._out, self._key = out, pmt.intern(packet_tag)
        self._stream, self._lengths = bytearray(), deque[int]()
        self._round, self._pieces, self._held = 0, dict[int, bytes](), 0
        self.message_port_register_out(pmt.intern("ack"))

    def stop(self) -> bool:
        self.ended.set()
        return True

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), self._key)
        self._lengths += (pmt.to_long(tag.value) for tag in sorted(tags, key=lambda t: t.offset))
        self._stream += inputs[0].tobytes()
        while self._lengths and len(self._stream) >= self._lengths[0]:
            length = self._lengths.popleft()
            self._accept(bytes(self._stream[:length]))
            del self._stream[:length]
        if self._stream and not self._lengths:
            raise InputError(f"the File Receiver got bytes without the length tag {self._key}")
        return len(inputs[0])

    def _accept(self, packet: bytes) -> None:
        if len(packet) < _HEADER.size:
            return
        serial, round_, size, offset = _HEADER.unpack_from(packet)
        if round_ > self._round:
            self._round, self._pieces, self._held = round_, {}, 0
        if round_ == self._round and offset not in self._pieces:
            piece = self._pieces[offset] = packet[_HEADER.size :][: size - offset]
            self._held += len(piece)
            self.delivered_bytes += len(piece)
            self.last_serial = serial
            if self._held == size and self.data is None:
                self._complete()
        ack = {"round": round_, "offset": offset, "delivered_bytes": self.delivered_bytes}
        self.message_port_pub(pmt.intern("ack"), pmt.to_pmt(ack))

    def _complete(self) -> None:
        data = b"".join(piece for _, piece in sorted(self._pieces.items()))
        if self._out:
            with atomic_write(self._out, binary=True) as file:
                file.write(data)
        self.data = data
