# SPDX-License-Identifier: GPL-3.0-or-later
"""A live Qt view of frequency against time: what the primary used, what we found, what we sent."""

import threading
from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np
import pmt
import pyqtgraph as pg
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .. import _native
from ..model.options import integer, parse_value
from ..model.setup import Setup
from ..plots.style import GREY, PALETTE
from ._window import WholeView
from .dashboard import plain_plot
from .failure import guarded

_REFRESH_MS = 100
_MIN_CANVAS = (960, 600)  # pixels
_ROWS, _COLUMNS_PER_SLOT = 192, 28
_MOST_LEAD = 4096  # slots by which the truth may be ahead of the reports
_WHITE, _UPLINK = "#FFFFFF", "#E4E4E4"
_DIMMED = 0.45  # brightness of SSBs and control channels
_KIND = _native.AllocationKind
_TITLES = {
    "primary": "The primary's grants (dark: SSB and control, grey: uplink)",
    "detected": "Detected in each sub-band (grey: no state)",
    "sent": "Our bursts",
}


class _Patch(NamedTuple):
    begin: int  # ticks
    end: int
    low: float  # cycles per sample
    high: float
    beam: int | None  # None is grey
    dimmed: bool = False


class resource_grid(gr.hier_block2):
    """Takes a station's `report` messages, and optionally a channel source's true state.

    Each beam has a colour, and beams that share a place are striped. `qwidget()` goes into the
    window.
    """

    def __init__(self, setup: Setup, history: int = 24) -> None:
        history = parse_value("history", integer(2, 200), history)
        inputs = gr.io_signature(1, 1, gr.sizeof_int)
        super().__init__("resource_grid", inputs, gr.io_signature(0, 0, 0))
        self._truth, self._reports = _Truth(history), _Reports(setup, history)
        self.connect(self, self._truth)
        self.message_port_register_hier_in("report")
        self.msg_connect(self, "report", self._reports, "report")
        self._view = _View(setup, history)
        self._timer = QtCore.QTimer(self._view)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._view

    def refresh(self) -> None:
        """Redraws, in Qt's thread."""
        end, lanes, outcomes = self._reports.latest()
        if outcomes:
            self._view.show_lanes(end, {"primary": self._truth.before(end), **lanes}, outcomes)


def _beams_of(mask: int) -> list[int]:
    return [beam for beam in range(mask.bit_length()) if mask >> beam & 1]


class _Truth(gr.sync_block):
    """Keeps the patches of the primary's latest slots, from the channel source's tags."""

    def __init__(self, history: int) -> None:
        super().__init__("resource_grid", [np.int32], None)
        self._history, self._newest = history, -np.inf
        self._items: deque[tuple[int, list[_Patch]]] = deque(maxlen=history + _MOST_LEAD)
        self._lock = threading.Lock()

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        for index in range(len(inputs[0])):
            tags = {str(t.key): t.value for t in self.get_tags_in_window(0, index, index + 1)}
            if "primary_slots" in tags:
                self._add(tags["primary_slots"], tags.get("primary_allocations"))
        return len(inputs[0])

    def _add(self, slots: Any, allocations: Any) -> None:
        spans = np.reshape(pmt.s64vector_elements(slots), (-1, 4)).tolist()
        if allocations is None:
            rows = [
                [index, int(_KIND.data), beam, -0.5, 0.5, 0, end - begin]
                for index, (_, begin, end, state) in enumerate(spans)
                for beam in _beams_of(state)
            ]
        else:
            rows = np.reshape(pmt.f64vector_elements(allocations), (-1, 7)).tolist()
        patches = []
        for index, kind, beam, low, high, begin, end in rows:
            slot, start, _, _ = spans[int(index)]
            if slot > self._newest:
                shown = None if kind == int(_KIND.uplink) else int(beam)
                ticks = start + int(begin), start + int(end)
                patches.append(_Patch(*ticks, low, high, shown, kind != int(_KIND.data)))
        self._newest = spans[-1][0]
        with self._lock:
            self._items.append((spans[0][1], patches))

    def before(self, tick: int) -> list[_Patch]:
        with self._lock:
            items = [patches for start, patches in self._items if start < tick]
        return [patch for patches in items[-self._history - 4 :] for patch in patches]


class _Reports(gr.basic_block):
    """Keeps the patches of the station's latest slots."""

    def __init__(self, setup: Setup, history: int) -> None:
        super().__init__("resource_grid_reports", None, None)
        self.message_port_register_in(pmt.intern("report"))
        self.set_msg_handler(pmt.intern("report"), self._take)
        self._timing, self._edges = setup.timing, _band_edges(setup)
        self._latest: deque[Any] = deque(maxlen=history)
        self._outcomes: Counter[str] = Counter()
        self._lock = threading.Lock()

    def _take(self, report: Any) -> None:
        outcome = pmt.dict_ref(report, pmt.intern("outcome"), pmt.PMT_NIL)
        with self._lock:
            self._latest.append(report)
            self._outcomes[str(outcome)] += 1

    def latest(self) -> tuple[int, dict[str, list[_Patch]], Counter[str]]:
        """The tick at which the last slot ends, two lanes, and all outcomes so far."""
        with self._lock:
            reports, outcomes = list(self._latest), self._outcomes.copy()
        timing, start = self._timing, 0
        lanes: dict[str, list[_Patch]] = {"detected": [], "sent": []}
        for report in map(pmt.to_python, reports):
            start = timing.tick_at(report["slot_time"])
            lanes["detected"] += self._detected(report, start, start + timing.length - timing.tail)
            burst = start + timing.burst_start, start + timing.burst_start + timing.burst
            lanes["sent"] += [_Patch(*burst, -0.5, 0.5, beam) for beam in _beams_of(report["mask"])]
        return start + timing.length, lanes, outcomes

    def _detected(self, report: dict[str, Any], begin: int, end: int) -> list[_Patch]:
        if report["state"] == _native.no_state:
            return [_Patch(begin, end, -0.5, 0.5, None)]
        states = report.get("band_states", [report["state"]] * (len(self._edges) - 1))
        return [
            _Patch(begin, end, low, high, beam)
            for state, low, high in zip(states, self._edges, self._edges[1:], strict=False)
            for beam in _beams_of(int(state))
        ]


def _band_edges(setup: Setup) -> list[float]:
    """In cycles per sample."""
    options = setup.detector_options
    starts = [*options.sensed, options.sensed[-1] + 1]
    return [(starts[at] - options.subcarriers // 2) / options.subcarriers
            for at in options.band_edges()]  # fmt: skip


def _rgb(colour: str) -> np.ndarray:
    return np.array(pg.mkColor(colour).getRgb()[:3])


def _paint(patches: list[_Patch], begin: int, end: int, columns: int, grey: str) -> np.ndarray:
    """[column, row, RGB] of the ticks [begin, end). Beams that overlap take the rows in turn."""
    beams = 1 + max((patch.beam or 0 for patch in patches), default=0)
    on = np.zeros((beams, columns, _ROWS), bool)
    dimmed, greyed = np.zeros((2, columns, _ROWS), bool)
    for patch in patches:
        first, last = (max(round((t - begin) / (end - begin) * columns), 0) for t in patch[:2])
        place = np.s_[
            first:last, round((patch.low + 0.5) * _ROWS) : round((patch.high + 0.5) * _ROWS)
        ]
        (greyed if patch.beam is None else on[patch.beam])[place] = True
        dimmed[place] |= patch.dimmed and patch.beam is not None
    counts = np.cumsum(on, axis=0, dtype=np.int8)
    turn = (np.arange(_ROWS, dtype=np.int16) // 3) % np.maximum(counts[-1], 1)
    shown = np.where(counts[-1] > 0, (counts > turn).argmax(axis=0) % len(PALETTE), -1 - greyed)
    colours = np.array([_rgb(colour) for colour in (*PALETTE, grey, _WHITE)])
    return np.array([colours, colours * _DIMMED], np.uint8)[dimmed.astype(np.int8), shown]


class _View(WholeView):
    def __init__(self, setup: Setup, history: int) -> None:
        super().__init__()
        self._timing, self._history = setup.timing, history
        self.summary = QtWidgets.QLabel("waiting for the first slot")
        canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(*_MIN_CANVAS)
        swatches = (
            f'<span style="color:{PALETTE[beam % len(PALETTE)]}">&#9632;</span> {beam}'
            for beam in range(max(setup.beams, setup.profile.pbs_beams))
        )
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (canvas, QtWidgets.QLabel("beam " + " &nbsp; ".join(swatches)), self.summary):
            layout.addWidget(widget)
        span_ms = 1e3 * history * self._timing.length / self._timing.sample_rate
        band_mhz = self._timing.sample_rate / 1e6
        self._area = QtCore.QRectF(-span_ms, -band_mhz / 2, span_ms, band_mhz)
        self.lanes: dict[str, pg.ImageItem] = {}
        for row, (name, title) in enumerate(_TITLES.items()):
            plot = plain_plot(canvas, title, "MHz", row=row, col=0)
            plot.setRange(self._area, padding=0)
            self.lanes[name] = pg.ImageItem(axisOrder="col-major")
            plot.addItem(self.lanes[name])
        plot.setLabel("bottom", "ms before now", color="k")

    def show_lanes(self, end: int, lanes: dict[str, list[_Patch]], outcomes: Counter[str]) -> None:
        begin, columns = (
            end - self._history * self._timing.length,
            self._history * _COLUMNS_PER_SLOT,
        )
        for name, patches in lanes.items():
            image = _paint(patches, begin, end, columns, _UPLINK if name == "primary" else GREY)
            self.lanes[name].setImage(image, levels=(0, 255))
            self.lanes[name].setRect(self._area)
        notes = (f"{name} <b>{count}</b>" for name, count in outcomes.most_common())
        self.summary.setText("slots: " + " &nbsp; | &nbsp; ".join(notes))
