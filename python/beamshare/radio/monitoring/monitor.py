# SPDX-License-Identifier: GPL-3.0-or-later
"""Watches a running radio: its health, its decision log and its settings."""

import atexit
import os
import signal
import sys
import threading
import time
from collections import deque
from datetime import datetime, timezone
from typing import Any

import pmt
from gnuradio import gr

from ... import __version__
from ...blocks.failure import fail_at_exit, guarded
from ...errors import BlockError
from ...files.decision_log import Decision, DecisionLog
from ...files.text import FilePath
from ...model.options import parse_value, real
from ..blocks import EVENTS
from ..opened import Device
from ._events import EventCounts
from .tally import Tally, summary_text

_HISTORY = 150  # slots kept for the view

_WATCH_S = 0.1
_SILENCE_S = 10.0  # beyond the slot's own length


class radio_monitor(gr.basic_block):
    """Takes a station's `report` and a Radio Sink's `async_msgs`.

    `station` is the secondary base station, or a function that returns it. It is silenced if
    the device leaves the Radio's frequency or gain. `log` names a decision log to append to.
    """

    def __init__(self, device: Device, station: Any = None, log: FilePath = "") -> None:
        super().__init__("radio_monitor", None, None)
        self.device, self.status = device, device.status
        self._station = station
        self._log = DecisionLog(log, _details(device)) if log else None
        self._lock = threading.Lock()
        self._tally = Tally()
        self._events = EventCounts(device.transceiver.antennas)
        self._recent: deque[Decision] = deque(maxlen=_HISTORY)
        self._stopped = threading.Event()
        self._heard_s = 0.0
        self._duration_s = 0.0
        self._view: Any = None
        for port, handler in self._handlers().items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    @property
    def station(self) -> Any:
        return self._station() if callable(self._station) else self._station

    def in_script(self, duration_s: float = 0) -> "radio_monitor":
        """For generated scripts: prints the summary at exit, and ends them after a duration."""
        self._duration_s = parse_value("duration_s", real(0, 1e9), duration_s)
        fail_at_exit()  # registered first, so that it runs after the summary
        atexit.register(self._print_summary)
        return self

    def qwidget(self) -> Any:
        """The live view."""
        from .health_view import HealthView

        self._view = self._view or HealthView(self, _HISTORY)
        return self._view

    def summary(self) -> dict[str, Any]:
        """The station's slots by their outcome, and what became of the bursts at the radio."""
        with self._lock:
            counts = self._tally.summary()
            events = self._events.summary()
        overflows = self.station.energy.discontinuities() if self.station else None
        return counts | {"overflows": overflows, **events}

    def recent(self) -> list[Decision]:
        with self._lock:
            return list(self._recent)

    def start(self) -> bool:
        _leave_real_time()
        self._heard_s = time.monotonic()
        self._stopped.clear()
        threading.Thread(target=self._watch, name="radio monitor", daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        self._drain()
        return True

    def close(self) -> None:
        """Call it once the flowgraph has stopped: it takes in the last reports."""
        self._drain()
        if self._log:
            self._log.close()

    def _drain(self) -> None:
        for port, handler in self._handlers().items():
            while (
                message := self.to_basic_block().delete_head_nowait(pmt.intern(port))
            ) is not None:
                handler(message)

    def _handlers(self) -> dict[str, Any]:
        return {"report": self.on_report, EVENTS: self.on_event}

    @guarded
    def on_report(self, message: Any) -> None:
        decision = _decision(pmt.to_python(message))
        self._heard_s = time.monotonic()
        with self._lock:
            self._tally.add(decision)
            self._recent.append(decision)
        if self._log:
            self._log.add(decision)

    @guarded
    def on_event(self, message: Any) -> None:
        with self._lock:
            self._events.add(message)

    @guarded
    def _watch(self) -> None:
        slot_s = self.device.setup.timing.length / self.device.transceiver.sample_rate
        while not self._stopped.wait(_WATCH_S):
            if self.station and (deviation := self.device.transceiver.deviation()):
                self.station.energy.mark_stale()
                self.status = f"silenced: {deviation}"
            if time.monotonic() - self._heard_s > slot_s + _SILENCE_S:
                raise BlockError(f"no slot for {_SILENCE_S:g} s; has the device stopped?")
            if self._duration_s and self._tally.slots * slot_s >= self._duration_s:
                os.kill(os.getpid(), signal.SIGTERM)  # the script's handler stops its flowgraph
                return

    def _print_summary(self) -> None:
        self.close()
        print(f"{self.device.radio.address}: {self.status}")
        if self.station and (status := self.station.adapt_status()):
            print(status)
        print(summary_text(self.summary()))
        if self.station and (cause := self.station.no_fit_cause()):
            print(f"no_fit: {cause}")


def _leave_real_time() -> None:
    """For the calling thread. A report comes just as its burst is due, and must not hold it up."""
    if sys.platform == "linux" and os.sched_getscheduler(0) in (os.SCHED_RR, os.SCHED_FIFO):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def _decision(report: dict[str, Any]) -> Decision:
    seconds, fraction = report["slot_time"]
    carry, nanoseconds = divmod(round(fraction * 1e9), 10**9)
    turnaround_s = report.get("turnaround_s")
    return Decision(
        time=f"{seconds + carry}.{nanoseconds:09d}",
        turnaround_us=None if turnaround_s is None else round(turnaround_s * 1e6, 1),
        **{name: report[name] for name in ("slot", "outcome", "state", "allowed", "mask")},
    )


def _details(device: Device) -> dict[str, Any]:
    conditions = device.transceiver.conditions()
    return {
        "started": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "beamshare": __version__,
        "profile": device.setup.profile.name,
        "status": device.status,
        "serials": conditions["serials"],
        "conditions": conditions,
        "radio": vars(device.radio),
        "settings": vars(device.setup.settings),
    }
