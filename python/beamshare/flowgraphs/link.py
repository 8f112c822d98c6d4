# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through stock OFDM modems, the station and the air, beside the primary's own packets."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr, pdu

from ..blocks._modems import PACKET_TAG
from ..blocks.bundle import connect_bundle
from ..blocks.failure import run
from ..blocks.file_transfer import file_receiver, file_sender
from ..blocks.one_beam import one_beam
from ..blocks.simulation import coexistence_monitor, multipath_channel_source
from ..blocks.station import secondary_base_station
from ..blocks.user_channel import user_channel
from ..model.options import integer, parse_value
from .link_plan import LinkPlan

_PATIENCE_S = 60.0  # packets are always on their way, so only a starved host could make them late
_PRIMARY_PACKETS = 37  # which each beam sends in a loop


@dataclass(frozen=True, eq=False)
class Delivery:
    data: bytes | None  # None unless all of it arrived
    metrics: dict[str, Any]


def link(
    plan: LinkPlan,
    data: bytes,
    *,
    slots: int | None = None,
    give_up_slots: int = 2000,
    advance: Callable[[int], object] | None = None,
    timeout_s: float | None = None,
) -> Delivery:
    """Runs until `data` has arrived, `slots` have passed, or `give_up_slots` in a row have brought
    nothing new. `advance` is told now and then how many more bytes have arrived.
    """
    give_up_slots = parse_value("give_up_slots", integer(1, 2**53), give_up_slots)
    slots = 0 if slots is None else parse_value("slots", integer(1, 2**53), slots)
    with _quiet_blocks():
        parts = _Link(plan, data, slots)
    told_bytes, progress_slot = 0, 0

    def watch() -> bool:
        nonlocal told_bytes, progress_slot
        if (arrived := parts.receiver.delivered_bytes) > told_bytes:
            if advance:
                advance(arrived - told_bytes)
            told_bytes, progress_slot = arrived, parts.channel.slots
        if parts.receiver.data is not None or parts.channel.slots >= progress_slot + give_up_slots:
            parts.channel.end_after(0)
        return parts.has_drained()

    try:
        run(parts.flowgraph, timeout_s, watch)
    finally:
        parts.station.release()
    return Delivery(parts.receiver.data, parts.metrics())


@contextmanager
def _quiet_blocks() -> Iterator[None]:
    """A block keeps the log level of its birth. The stock receiver logs every lost header."""
    logging, quiet = gr.logging(), gr.log_levels.warn
    before = logging.default_level()
    logging.set_default_level(max(before, quiet, key=int))
    try:
        yield
    finally:
        logging.set_default_level(before)


def _primary_packets(beam: int, packet_bytes: int) -> list[int]:
    """Random, since equal packets of two beams would add up as one. Each starts with its beam."""
    packets = np.random.default_rng(beam).integers(0, 256, (_PRIMARY_PACKETS, packet_bytes))
    packets[:, 0] = beam
    return packets.ravel().tolist()


class _PacketCounter(gr.sync_block):
    """Counts one beam's packets. While that beam is off, a user may well decode another's."""

    def __init__(self, beam: int, packet_bytes: int) -> None:
        super().__init__("packet_counter", [np.uint8], None)
        self._beam, self._packet_bytes = beam, packet_bytes
        self.count, self.ended = 0, threading.Event()

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        size = self._packet_bytes
        self.count += np.count_nonzero(inputs[0][-self.nitems_read(0) % size :: size] == self._beam)
        return len(inputs[0])

    def stop(self) -> bool:
        self.ended.set()
        return True


class _Link:
    def __init__(self, plan: LinkPlan, data: bytes, slots: int) -> None:
        self.plan, self.flowgraph = plan, gr.top_block("link")
        world, setup = plan.world, plan.setup
        self.beams = sorted(set(plan.primary_beams))
        self.sender = file_sender(data, plan.packet_bytes, plan.queue)
        self.receiver = file_receiver()
        users = [plan.user, *plan.primary_users]
        self.channel = user_channel(world, users, self.beams, without_secondary=plan.primary_users)
        if slots:
            self.channel.end_after(slots)
        self.monitor = coexistence_monitor(world)
        self.air = multipath_channel_source(world, slots, sensing_only=True)
        self.station = secondary_base_station(
            setup, patience_s=_PATIENCE_S, packet_tag=PACKET_TAG, prefer_waiting=True
        )
        self.counters = [
            [_PacketCounter(beam, plan.primary_packet_bytes) for _ in ("with us", "without")]
            for beam in plan.primary_beams
        ]
        self.judged = blocks.vector_sink_f(2)  # each slot's (unsafe, served)
        self._connect_station()
        self._connect_secondary()
        self._connect_primary()

    def _connect_station(self) -> None:
        graph, station = self.flowgraph, self.station
        connect_bundle(graph, (self.air, "rx"), (station, "rx"))
        for listener in (self.channel, self.monitor):
            graph.connect((self.air, self.air.state_port), (listener, 0))
            connect_bundle(graph, (station, "tx"), (listener, "tx"))
        graph.connect((station, station.state_port), (self.monitor, 1))
        for port, size in enumerate((gr.sizeof_int, 4 * gr.sizeof_float)):
            graph.connect((self.monitor, port), blocks.null_sink(size))
        graph.connect((self.monitor, 2), self.judged)

    def _connect_secondary(self) -> None:
        graph, plan, modem = self.flowgraph, self.plan, self.plan.secondary_modem
        stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, PACKET_TAG)
        payload = one_beam(plan.world.setup, plan.beam, modem.gain)
        graph.msg_connect(self.sender, "pdus", stream, "pdus")
        graph.connect(stream, modem.transmitter(), payload)
        connect_bundle(graph, (payload, "payload"), (self.station, "payload"))
        graph.connect((self.channel, 0), modem.receiver(), self.receiver)
        graph.msg_connect(self.receiver, "ack", self.sender, "ack")
        graph.msg_connect(self.station, "report", self.sender, "report")

    def _connect_primary(self) -> None:
        graph, plan, modem = self.flowgraph, self.plan, self.plan.primary_modem
        for beam, port in zip(self.beams, self.channel.primary_ports, strict=True):
            packets = blocks.stream_to_tagged_stream(1, 1, plan.primary_packet_bytes, PACKET_TAG)
            source = blocks.vector_source_b(_primary_packets(beam, plan.primary_packet_bytes), True)
            graph.connect(source, packets, modem.transmitter(), (self.channel, port))
        for user, pair in enumerate(self.counters, 1):
            for port, counter in zip((user, user + len(self.counters)), pair, strict=True):
                graph.connect((self.channel, port), modem.receiver(), counter)

    def has_drained(self) -> bool:
        sinks: list[Any] = [self.receiver, *(counter for pair in self.counters for counter in pair)]
        judged = self.monitor.total().slots >= self.channel.slots
        return judged and all(sink.ended.is_set() for sink in sinks)

    def metrics(self) -> dict[str, Any]:
        plan, timing = self.plan, self.plan.world.setup.timing
        delivered = self.receiver.data is not None
        last = self.sender.slot_of(self.receiver.last_serial) if delivered else None
        slots = self.channel.slots if last is None else last + 1
        seconds = slots * timing.length / timing.sample_rate
        users = self._primary_users()
        sent = sum(user["packets"] for user in users)
        unsafe = self.judged.data()[: 2 * slots : 2]
        return {
            "delivered": delivered,
            "delivered_bytes": self.receiver.delivered_bytes,
            "slots": slots,
            "seconds": seconds,
            "goodput_bps": 8 * self.receiver.delivered_bytes / seconds if slots else 0.0,
            "unsafe": sum(unsafe) / (len(unsafe) or 1),
            **{
                f"primary_{name}": sum(user[name] * user["packets"] for user in users) / (sent or 1)
                for name in ("loss_with", "loss_without")
            },
            "user": plan.user,
            "beam": plan.beam,
            "ratio_db": plan.world.settings.ratio_db,
            "primary_users": users,
            "outcomes": self.station.counts(),
            "adapt_status": self.station.adapt_status(),
        }

    def _primary_users(self) -> list[dict[str, Any]]:
        plan, sent = self.plan, dict(zip(self.beams, self.channel.primary_packets(), strict=True))
        found = []
        for name, beam, pair in zip(
            plan.primary_users, plan.primary_beams, self.counters, strict=True
        ):
            total = sent[beam]
            with_us, without = (1 - counter.count / total if total else 0.0 for counter in pair)
            counts = {"packets": sent[beam], "loss_with": with_us, "loss_without": without}
            found.append({"id": name, "beam": beam} | counts)
        return found
