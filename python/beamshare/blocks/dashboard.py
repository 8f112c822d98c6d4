"""A live Qt view of a simulation."""

import threading
from typing import Any

import numpy as np
import pyqtgraph as pg
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from ..model.options import integer, parse_value
from ..model.setup import Setup
from ..model.units import bits, from_db, to_db
from ..plots.style import BLUE, GREEN, GREY, VERMILION
from .failure import guarded

_METRICS = ("PMO", "PCI", "unsafe slots", "throughput")  # the monitor's order
_REFRESH_MS = 100
_MIN_CANVAS, _FIRST_WINDOW = (640, 400), (940, 600)  # pixels
_OFF = "#F0F0F0"
_CELL_COLOURS = (_OFF, BLUE, VERMILION, GREY, GREEN)
_ON, _WRONG, _NO_STATE, _SENT = range(1, 5)


class beam_dashboard(gr.sync_block):
    """Shows beam energies, true against detected state, the transmit mask and running metrics.

    The inputs, one item per slot, are in that order. `qwidget()` goes into the window.
    """

    def __init__(self, setup: Setup, history: int = 60) -> None:
        inputs = [(np.float32, (setup.beams,)), np.int32, np.int32, np.int32]
        super().__init__("beam_dashboard", [*inputs, (np.float32, (len(_METRICS),))], None)
        self._history = parse_value("history", integer(2, 10_000), history)
        self._lock = threading.Lock()
        self._slots = 0
        self._latest = [np.zeros((0, setup.beams)), *np.zeros((3, 0), int), np.zeros((0, 4))]
        self._view = _View(setup, self._history)
        self._timer = QtCore.QTimer(self._view)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._view

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = len(inputs[0])
        latest = [
            np.concatenate([kept, new.reshape(count, *kept.shape[1:])])[-self._history :]
            for kept, new in zip(self._latest, inputs, strict=True)
        ]
        with self._lock:
            self._latest, self._slots = latest, self._slots + count
        return count

    def refresh(self) -> None:
        """Redraws, in Qt's thread."""
        with self._lock:
            latest, slots = self._latest, self._slots
        if slots:
            self._view.show_slots(slots, *latest)


class _View(QtWidgets.QWidget):
    def __init__(self, setup: Setup, history: int) -> None:
        super().__init__()
        self._history, self._setup = history, setup
        signatures = setup.sensing_model.signatures()  # state 0 is noise alone
        self._noise_mw = from_db(setup.profile.noise_dbm) * signatures[0]
        self.summary = QtWidgets.QLabel("waiting for the first slot")
        canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(*_MIN_CANVAS)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(canvas)
        layout.addWidget(self.summary)

        energy = plain_plot(canvas, "Beam energy", "dB over noise", row=0, col=0, rowspan=3)
        energy.setLabel("bottom", "secondary beam", color="k")
        energy.getAxis("bottom").setTicks([beam_ticks(setup.beams, 0)])
        energy.setYRange(0, to_db(np.max(signatures / signatures[0])) + 3)
        self._bars = pg.BarGraphItem(x=range(setup.beams), height=0, width=0.7, brush=BLUE)
        energy.addItem(self._bars)
        canvas.ci.layout.setColumnStretchFactor(1, 3)
        canvas.ci.layout.setColumnStretchFactor(0, 1)

        primary = setup.profile.pbs_beams
        self._lanes = [
            self._add_lane(canvas, row, title, beams)
            for row, (title, beams) in enumerate(
                [
                    ("True primary state", primary),
                    ("Detected state (orange: wrong, grey: none)", primary),
                    ("Transmitted beams", setup.beams),
                ]
            )
        ]
        canvas.getItem(2, 1).setLabel("bottom", "slots before now", color="k")

    def showEvent(self, event: QtCore.QEvent) -> None:
        """GRC's window scrolls its content, and would open too small to show it."""
        if not event.spontaneous():
            self.window().resize(self.window().size().expandedTo(QtCore.QSize(*_FIRST_WINDOW)))

    def _add_lane(self, canvas: Any, row: int, title: str, beams: int) -> pg.ImageItem:
        plot = plain_plot(canvas, title, "beam", row=row, col=1)
        plot.getAxis("left").setTicks([beam_ticks(beams, 0.5)])
        plot.setRange(xRange=(-self._history, 0), yRange=(0, beams), padding=0)
        lane = pg.ImageItem(axisOrder="col-major")
        plot.addItem(lane)
        return lane

    def show_slots(
        self,
        slots: int,
        energy: np.ndarray,
        true: np.ndarray,
        detected: np.ndarray,
        sent: np.ndarray,
        metrics: np.ndarray,
    ) -> None:
        self._bars.setOpts(height=to_db(np.fmax(energy[-1] / self._noise_mw, 1)))
        primary = self._setup.profile.pbs_beams
        as_detected = np.where(
            bits(true ^ detected, primary), _WRONG, bits(detected, primary) * _ON
        )
        as_detected[detected < 0] = _NO_STATE
        colours = np.array([pg.mkColor(colour).getRgb() for colour in _CELL_COLOURS], np.uint8)
        cells = (bits(true, primary) * _ON, as_detected, bits(sent, self._setup.beams) * _SENT)
        for lane, kinds in zip(self._lanes, cells, strict=True):
            lane.setImage(colours[kinds], levels=(0, 255))
            lane.setPos(-len(kinds), 0)
        values = (f"{name} <b>{x:.4f}</b>" for name, x in zip(_METRICS, metrics[-1], strict=True))
        self.summary.setText(" &nbsp; | &nbsp; ".join([f"slot <b>{slots}</b>", *values]))


def plain_plot(canvas: Any, title: str, left: str, **place: int) -> pg.PlotItem:
    plot = canvas.addPlot(enableMenu=False, **place)
    plot.setTitle(title, color="k")
    plot.setLabel("left", left, color="k")
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    for side in ("left", "bottom"):
        plot.getAxis(side).setTextPen("k")
    return plot


def beam_ticks(beams: int, offset: float) -> list[tuple[float, str]]:
    return [(beam + offset, str(beam)) for beam in range(0, beams, 1 + (beams - 1) // 8)]
