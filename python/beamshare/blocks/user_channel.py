# SPDX-License-Identifier: GPL-3.0-or-later
"""What users at chosen locations hear from both stations."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr
from scipy import fft

from ..errors import InputError
from ..model._user_links import location_index, user_taps
from ..model.options import integer, parse_value
from ..model.units import from_db
from ..model.world import World
from ._primary_traffic import PrimaryTraffic, Span, gaussian
from .failure import WORK_DONE, guarded

_RANDOM_STREAM = 201  # apart from the world's other draws


class user_channel(gr.basic_block):
    """The true state and the secondary's antenna streams in; a stream per user out, in sqrt(mW).

    `users` are ids of the site's locations. Each of `primary_beams` adds an input, a tagged stream
    of that beam's packets; the other beams send noise. Each user who is also in
    `without_secondary` adds an output: the same samples, had the secondary been silent.
    The `report` port gives a dict per slot.
    """

    def __init__(
        self,
        world: World,
        users: Sequence[str],
        primary_beams: Sequence[int] = (),
        packet_tag: str = "packet_len",
        without_secondary: Sequence[str] = (),
    ) -> None:
        locations, compared = (
            [location_index(world.site, name) for name in ([ids] if isinstance(ids, str) else ids)]
            for ids in (users, without_secondary)
        )
        allowed = integer(0, world.pbs_beams - 1)
        beams = [parse_value("primary_beams", allowed, beam) for beam in primary_beams]
        if not locations:
            raise InputError("users must name at least one location")
        if not set(compared) <= set(locations):
            raise InputError("without_secondary may name only locations that are in users")
        if len(set(beams)) < len(beams):
            raise InputError(f"primary_beams names a beam twice: {beams}")
        antennas, outputs = world.setup.antennas, len(locations) + len(compared)
        inputs = [np.int32, *[np.complex64] * (antennas + len(beams))]
        super().__init__("user_channel", inputs, [np.complex64] * outputs)
        self.bundles = {"tx": range(1, 1 + antennas)}
        self.primary_ports = range(1 + antennas, len(inputs))
        self.slots = 0  # done so far

        self._timing, self._packet_key = world.setup.timing, pmt.intern(packet_tag)
        rng = np.random.default_rng([world.scenario.seed, _RANDOM_STREAM])
        self._traffic = PrimaryTraffic(world.pbs_beams, beams, rng)
        self._rays = _Rays(world, locations, compared, rng)
        self._sent = np.zeros((antennas, self._timing.length), np.complex64)
        self._filled, self._tick = 0, 0  # of the slot in progress
        self._spans: list[Span] = []
        self._ready = np.zeros((outputs, 0), np.complex64)
        self._last_slot, self._flushed = float("inf"), False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(pmt.intern("report"))
        for port in range(outputs):
            self.set_min_output_buffer(port, 2 * self._timing.length)

    def primary_packets(self) -> list[int]:
        """How many each of `primary_beams` has sent."""
        return [queue.sent for queue in self._traffic.queues.values()]

    def end_after(self, slots: int) -> None:
        """Ends the streams after that many slots in all, and then one of noise alone, which
        lets receivers finish their last packets."""
        self._last_slot = slots

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for items from an input that has ended ends the block.
        needed = [] if self._ready.size or self.slots >= self._last_slot else self._needed_ports()
        return [int(port in needed) for port in range(ninputs)]

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._ready.size:
            if self.slots < self._last_slot:
                self._advance(inputs)
            elif self._flushed:
                return WORK_DONE
            else:
                self._flushed = True
                self._ready = self._rays.carry(0 * self._sent, None)
        count = min(self._ready.shape[1], *map(len, outputs))
        for output, samples in zip(outputs, self._ready, strict=True):
            output[:count] = samples[:count]
        self._ready = self._ready[:, count:]
        return count

    def _needed_ports(self) -> Sequence[int]:
        if self._filled < self._timing.length:
            return self.bundles["tx"]
        if not self._spans:
            return [0]
        ports = dict(zip(self._traffic.queues, self.primary_ports, strict=True))
        return [ports[beam] for beam in self._traffic.lacking(self._spans)]

    def _advance(self, inputs: list[np.ndarray]) -> None:
        """Gathers a slot's samples, its states and its packets, in that order."""
        if self._filled < self._timing.length:
            self._take_sent([inputs[port] for port in self.bundles["tx"]])
        if self._filled == self._timing.length and not self._spans and len(inputs[0]):
            self._take_states(inputs[0])
        if not self._spans:
            return
        lacking = self._traffic.lacking(self._spans)
        for port, beam in zip(self.primary_ports, self._traffic.queues, strict=True):
            if beam in lacking:
                self._take_packets(port, beam, inputs[port])
        if not self._traffic.lacking(self._spans):
            self._finish_slot()

    def _take_sent(self, streams: list[np.ndarray]) -> None:
        count = min(self._timing.length - self._filled, *map(len, streams))
        if count and not self._filled:
            for tag in self.get_tags_in_window(1, 0, 1):
                if str(tag.key) == "tx_time":
                    raise InputError(
                        "the User Channel needs whole slots, but the gate emits bursts"
                    )
                if str(tag.key) == "slot_time":
                    self._tick = self._timing.tick_at(pmt.to_python(tag.value))
        for port, row, samples in zip(self.bundles["tx"], self._sent, streams, strict=True):
            row[self._filled : self._filled + count] = samples[:count]
            self.consume(port, count)
        self._filled += count

    def _take_states(self, states: np.ndarray) -> None:
        """The source's tag on item n lists the primary's slots around the secondary's slot n."""
        begin, end = self._tick, self._tick + self._timing.length
        if (behind := begin // self._timing.length - self.nitems_read(0)) > 0:
            self.consume(0, min(behind, len(states)))
            return
        self._spans = [(self.slots, begin, end, int(states[0]))]
        for tag in self.get_tags_in_window(0, 0, 1, pmt.intern("primary_slots")):
            listed = np.reshape(pmt.s64vector_elements(tag.value), (-1, 4)).tolist()
            self._spans = [(n, a, b, state) for n, a, b, state in listed if a < end and b > begin]

    def _take_packets(self, port: int, beam: int, samples: np.ndarray) -> None:
        first = self.nitems_read(port)
        tags = self.get_tags_in_window(port, 0, len(samples), self._packet_key)
        starts = [(tag.offset - first, pmt.to_long(tag.value)) for tag in tags]
        self._traffic.queues[beam].add(samples, starts)
        self.consume(port, len(samples))

    def _finish_slot(self) -> None:
        primary = self._traffic.signals(self._spans, self._tick, self._timing.length)
        self._ready = self._rays.carry(self._sent, primary)
        report = {"slot": self.slots, "primary_packets": self.primary_packets()}
        self.message_port_pub(pmt.intern("report"), pmt.to_pmt(report))
        self.slots += 1
        self._tick += self._timing.length
        self._filled, self._spans = 0, []


class _Rays:
    """Filters a slot at a time, and carries its echoes into the next."""

    def __init__(
        self, world: World, locations: list[int], compared: list[int], rng: np.random.Generator
    ) -> None:
        distinct, self._users = np.unique(locations, return_inverse=True)
        self._compared = np.searchsorted(distinct, compared)
        taps = [user_taps(world, location) for location in distinct]
        self._length, self._antennas = world.setup.timing.length, world.setup.antennas
        memory = max(each.shape[1] for each in taps) - 1
        self._size = fft.next_fast_len(self._length + memory)
        self._response = np.array([fft.fft(each, self._size) for each in taps], np.complex64)
        self._echoes = np.zeros((2, len(taps), memory), np.complex64)
        self._noise, self._rng = from_db(world.settings.noise_dbm) ** 0.5, rng

    def carry(self, secondary: np.ndarray, primary: np.ndarray | None) -> np.ndarray:
        """[output, sample]"""
        users, _, size = self._response.shape
        spectra = np.zeros((2, users, size), np.complex64)
        for sender, samples in enumerate([*secondary, *(() if primary is None else primary)]):
            if samples.any():
                station = int(sender >= self._antennas)
                spectra[station] += self._response[:, sender] * fft.fft(samples, size)
        heard, memory = fft.ifft(spectra, overwrite_x=True), self._echoes.shape[-1]
        heard[..., :memory] += self._echoes
        self._echoes = heard[..., self._length : self._length + memory].copy()
        heard = heard[..., : self._length]
        heard[1] += np.float32(self._noise) * gaussian(self._rng, users, self._length)
        heard[0] += heard[1]
        return np.vstack([heard[0, self._users], heard[1, self._compared]])
