# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio with one antenna as the secondary user of a survey."""

import atexit
import math
import os
import signal
import sys
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...blocks.failure import fail_at_exit, guarded
from ...errors import InputError
from ...files._probe_logs import append_slot, new_probe_log
from ...files.text import FilePath, warn
from ...model.options import integer, parse_value, real
from ...model.survey import survey_settings
from ...model.units import from_db, to_db
from ..blocks import EVENTS
from ..device.bursts import burst_tags
from ..opened import Device
from .pilot import chirp, clips, corrected
from .position import Position, parse_position, position_text
from .reports import join_reports
from .schedule import LISTENS_FROM, LISTENS_TO, PILOT_FROM, SlotSchedule

FROM_TERMINAL = "-"

_AHEAD_S = 0.4  # how long before its slot a pilot is handed to the radio
_CHUNK = 8192  # samples at a call, since every call of a Python block is costly
_RINGING = 128  # samples around a pilot in which the probe hears itself
_PILOTS_PER_SLOT = 0.25  # that a place needs to have sent for certain; it tries half of the slots
_UNKNOWN = (math.nan,) * 3


@dataclass
class _Visit:
    position: Position
    slots: int = 0
    pilots: int = 0
    strongest_mw: float = 0.0
    done: threading.Event = field(default_factory=threading.Event)


@dataclass
class _Slot:
    start: int  # a tick
    visit: _Visit
    pilot: bool | None  # None if the radio may have dropped it
    heard: list[np.ndarray] = field(default_factory=list)


class user_probe(gr.basic_block):
    """The receive stream in, timed pilots out. It logs each slot's power in `folder`.

    It measures `slots` slots at each position that it is given, or all the time if `gps` names a
    log that will give the positions. While it measures and the radio is armed, a random half of
    the slots has a pilot with an EIRP of `pilot_dbm`. Connect the Radio Sink's `async_msgs`.
    """

    def __init__(
        self,
        device: Device,
        folder: FilePath,
        position: str = "",
        slots: int = 48,
        pilot_dbm: float = -5.0,
        gps: FilePath = "",
    ) -> None:
        if device.transceiver.antennas != 1:
            raise InputError("a probe has one antenna; set sbs_beams to 1 in its Setup")
        super().__init__("user_probe", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_output_multiple(_CHUNK)  # which makes the buffers that large
        self.bundles = {"rx": range(1), "tx": range(1)}
        self._device, self._folder, self._gps = device, folder, gps
        self._wanted = math.inf if gps else parse_value("slots", integer(16, 10**6), slots)
        self._pilot_dbm = parse_value("pilot_dbm", real(-100, 60), pilot_dbm)
        self._schedule = SlotSchedule(survey_settings(device.setup))
        self._timing, self._pilot = self._schedule.timing, self._make_pilot()
        self._rng = np.random.default_rng()  # so that no two runs have one pattern
        self._planned: deque[_Slot] = deque()
        self._pilots_due: deque[int] = deque()  # the ticks of those still to be put out
        self._tick: int | None = None  # of the next input sample
        self._last_start = -math.inf
        self._visit = _Visit(_UNKNOWN) if gps else None
        self._from_terminal = position == FROM_TERMINAL
        self.measured: list[str] = []  # a line for each position that is done
        self.clipped = 0  # slots
        self.set_position(position)
        if not device.calibration:
            warn("without a calibration, the probe's levels and gains are only guesses")
        self._log = new_probe_log(folder)
        self.message_port_register_in(pmt.intern(EVENTS))
        self.set_msg_handler(pmt.intern(EVENTS), self.on_event)
        fail_at_exit()

    def set_position(self, text: str) -> None:
        """Starts to measure at "x y" or "x y z", in metres. An empty text changes nothing."""
        if text.strip() in ("", FROM_TERMINAL):
            return
        if self._gps:
            raise InputError("positions come from the GPS log, and cannot be typed as well")
        self._visit = _Visit(parse_position(text))

    def status(self) -> str:
        """What it is doing, in a few sentences."""
        visit = self._visit
        if self._gps and visit:
            doing = f"Measured {visit.slots} slots, and sent {visit.pilots} pilots."
        elif visit and not visit.done.is_set():
            doing = f"At {position_text(visit.position)}: {visit.slots} slots. Keep still."
        else:
            doing = "Put the probe down, and type its position."
        sentences = [self._schedule.status, doing]
        if not self._device.armed:
            sentences.append("Not armed, so it sends no pilot.")
        if self.clipped:
            sentences.append(f"{self.clipped} slots overloaded the receiver.")
        return " ".join(sentences)

    def in_script(self) -> "user_probe":
        """For generated scripts: writes reports.csv at exit. With the position "-", it takes
        positions from the terminal, and ends the script when they end."""
        atexit.register(self._write_reports)
        if self._from_terminal:
            threading.Thread(target=self._follow_terminal, daemon=True).start()
        return self

    def qwidget(self) -> Any:
        from ._view import ProbeView

        self._view = ProbeView(self.set_position, self.status, self.measured, not self._gps)
        return self._view

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._pilots_due else _CHUNK]

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if len(inputs[0]):
            self._receive(inputs[0])
        if not self._pilots_due:
            return 0
        time, count = self._timing.time_at(self._pilots_due.popleft()), len(self._pilot)
        for tag in burst_tags(self.nitems_written(0), time, count):
            self.add_item_tag(0, tag)
        outputs[0][:count] = self._pilot
        return count

    @guarded
    def on_event(self, message: Any) -> None:
        """No event says which burst it means, so any trouble puts all open ones in doubt."""
        codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        if any(str(pmt.nth(i, codes)) != "burst_ack" for i in range(pmt.length(codes))):
            for slot in self._planned:
                slot.pilot = None if slot.pilot else slot.pilot

    def _make_pilot(self) -> np.ndarray:
        front_end = self._device.front_end
        amplitude = np.sqrt(from_db(self._pilot_dbm - front_end.tx_full_scale_dbm))
        pilot = amplitude * corrected(chirp()[None], front_end.tx_correction)[0]
        if (excess_db := to_db((np.abs(pilot).max() / front_end.tx_limit) ** 2)) > 0:
            most_dbm = math.floor(self._pilot_dbm - excess_db)
            raise InputError(f"pilot_dbm can be at most {most_dbm} at this transmit gain")
        return pilot.astype(np.complex64)

    def _receive(self, samples: np.ndarray) -> None:
        """Takes them up to the next gap in the stream."""
        count, first = len(samples), self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_time")):
            if tag.offset == first:
                self._tick = self._timing.tick_at(pmt.to_python(tag.value))
            else:
                count = min(count, tag.offset - first)
        if self._tick is not None:
            self._hear(samples[:count], self._tick)
            self._tick += count
            self._finish_slots(self._tick)
            self._plan_slots(self._tick)
        self.consume_each(count)

    def _part(self, slot: _Slot, share: float) -> int:
        return slot.start + round(share * self._timing.length)

    def _hear(self, samples: np.ndarray, tick: int) -> None:
        def index(at: int) -> int:
            return min(max(at - tick, 0), len(samples))

        done = 0
        for slot in self._planned:
            first, last = (index(self._part(slot, share)) for share in (LISTENS_FROM, LISTENS_TO))
            slot.heard += [samples[first:last].copy()] if first < last else []
            if slot.pilot is not False:  # the slot clock must not hear it
                due = self._part(slot, PILOT_FROM)
                if (until := index(due - _RINGING)) > done:
                    self._schedule.hear(samples[done:until], tick + done)
                done = max(done, index(due + len(self._pilot) + _RINGING))
        if done < len(samples):
            self._schedule.hear(samples[done:], tick + done)

    def _plan_slots(self, tick: int) -> None:
        length, visit = self._timing.length, self._visit
        ahead = tick + round(_AHEAD_S * self._timing.sample_rate)
        while visit and not visit.done.is_set():
            after = max(ahead - length, self._last_start + length // 2, tick)
            if (start := self._schedule.start_after(int(after))) is None or start > ahead + length:
                return
            slot = _Slot(start, visit, self._device.armed and self._rng.random() < 0.5)
            self._planned.append(slot)
            self._last_start = start
            if slot.pilot:
                self._pilots_due.append(self._part(slot, PILOT_FROM))

    def _finish_slots(self, tick: int) -> None:
        while self._planned and self._planned[0].start + self._timing.length <= tick:
            slot = self._planned.popleft()
            wanted = self._part(slot, LISTENS_TO) - self._part(slot, LISTENS_FROM)
            whole = sum(map(len, slot.heard)) == wanted
            # Once a visit is over, the probe may already be on its way.
            if whole and slot.visit is self._visit and not slot.visit.done.is_set():
                self._measure(slot, np.concatenate(slot.heard))

    def _measure(self, slot: _Slot, samples: np.ndarray) -> None:
        front_end, visit = self._device.front_end, slot.visit
        if clips(samples, front_end):
            self.clipped += 1
            return
        memory = front_end.rx_correction.shape[1]
        flat = corrected(samples[None], front_end.rx_correction)[0, memory : len(samples)]
        power_mw = float(np.mean(np.abs(flat) ** 2)) * from_db(front_end.rx_full_scale_dbm)
        time_s = sum(self._timing.time_at(slot.start))
        append_slot(self._log, time_s, visit.position, power_mw, slot.pilot, self._pilot_dbm)
        visit.slots, visit.pilots = visit.slots + 1, visit.pilots + bool(slot.pilot)
        visit.strongest_mw = max(visit.strongest_mw, power_mw)
        pilots_wanted = _PILOTS_PER_SLOT * self._wanted if self._device.armed else 0
        if visit.slots >= self._wanted and visit.pilots >= pilots_wanted:
            self.measured.append(
                f"Measured at {position_text(visit.position)}: {visit.slots} slots of up to "
                f"{to_db(visit.strongest_mw):.1f} dBm, and {visit.pilots} pilots."
            )
            print(self.measured[-1], flush=True)
            visit.done.set()

    def _follow_terminal(self) -> None:
        print("Type x and y in metres at each place. Ctrl-D ends.", flush=True)
        # Not sys.stdin: the interpreter aborts at exit if a thread waits in its buffer.
        for line in open(0, "rb", buffering=0, closefd=False):  # noqa: SIM115
            try:
                self.set_position(line.decode(errors="replace"))
            except InputError as error:
                warn(str(error))
            if self._visit:
                self._visit.done.wait()
        os.kill(os.getpid(), signal.SIGTERM)  # the script's handler stops its flowgraph

    def _write_reports(self) -> None:
        if self.clipped:
            warn(f"{self.clipped} slots overloaded the probe; calibrate it with less receive gain")
        try:
            print(join_reports(self._folder, self._gps).summary())
        except InputError as error:
            print(f"beamshare: no reports.csv yet: {error}", file=sys.stderr)
