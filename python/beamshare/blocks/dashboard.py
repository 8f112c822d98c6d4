# SPDX-License-Identifier: GPL-3.0-or-later
"""A live Qt view of sensing, and of what follows from it."""

import threading
from collections import deque
from typing import Any

import numpy as np
import pyqtgraph as pg
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from ..model.options import integer, parse_value
from ..model.sensor import Sensor
from ..model.setup import Setup
from ..model.units import bits, from_db, to_db
from ..plots.style import BLUE, GREEN, GREY, VERMILION
from ._window import WholeView
from .failure import guarded

_METRICS = ("PMO", "PCI", "unsafe slots", "throughput")  # the monitor's order
_REFRESH_MS = 100
_MIN_CANVAS = (880, 460)  # pixels
_MOST_LEAD = 4096  # slots by which one input may be ahead of another and still be shown in step
_LEAST_SPAN_DB = 10.0
_OFF = "#F0F0F0"
_CELL_COLOURS = (_OFF, BLUE, VERMILION, GREY, GREEN)
_ON, _WRONG, _NO_STATE, _SENT = range(1, 5)

Shown = dict[str, np.ndarray]  # [slot, ...] of each connected input


class beam_dashboard(gr.hier_block2):
    """Shows beam energies, true against detected state, the transmit mask and running metrics.

    The inputs, one item per slot, are in that order, and any may stay unconnected. With a Sensor
    there are only the energies. `qwidget()` goes into the window.
    """

    def __init__(self, setup: Setup | Sensor, history: int = 60) -> None:
        self._history = parse_value("history", integer(2, 10_000), history)
        kinds: dict[str, Any] = {"energy": (np.float32, (setup.beams,))}
        if isinstance(setup, Setup):
            kinds |= dict.fromkeys(("true", "detected", "sent"), np.int32)
            kinds["metrics"] = (np.float32, (len(_METRICS),))
        sizes = [np.dtype(kind).itemsize for kind in kinds.values()]
        inputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__("beam_dashboard", inputs, gr.io_signature(0, 0, 0))
        # A block for each input, since one block may have no open input before a connected one.
        self._inputs = {name: _Recent(kind, self._history) for name, kind in kinds.items()}
        for port, recent in enumerate(self._inputs.values()):
            self.connect((self, port), recent)
        self._view = _View(setup, self._history)
        self._timer = QtCore.QTimer(self._view)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._view

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Takes the items of the first inputs directly, with no flowgraph."""
        for recent, items in zip(self._inputs.values(), inputs, strict=False):
            recent.start()
            recent.work([items], outputs)
        return len(inputs[0])

    def refresh(self) -> None:
        """Redraws, in Qt's thread."""
        used = {name: recent for name, recent in self._inputs.items() if recent.connected}
        slots = min((recent.count for recent in used.values()), default=0)
        rows = {name: recent.up_to(slots) for name, recent in used.items()}
        if count := min([self._history, slots, *map(len, rows.values())]):
            self._view.show_slots(slots, {name: np.array(x[-count:]) for name, x in rows.items()})


class _Recent(gr.sync_block):
    """Keeps an input's latest items."""

    def __init__(self, kind: Any, history: int) -> None:
        super().__init__("beam_dashboard", [kind], None)
        self.connected, self.count = False, 0
        self._items: deque[Any] = deque(maxlen=history + _MOST_LEAD)
        self._lock = threading.Lock()

    def start(self) -> bool:
        self.connected = True
        return True

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        with self._lock:
            self._items.extend(inputs[0].tolist())
            self.count += len(inputs[0])
        return len(inputs[0])

    def up_to(self, slots: int) -> list[Any]:
        with self._lock:
            items, ahead = list(self._items), self.count - slots
        return items[: len(items) - ahead] if ahead < len(items) else items


class _View(WholeView):
    def __init__(self, setup: Setup | Sensor, history: int) -> None:
        super().__init__()
        self._history, self._setup = history, setup
        self.summary = QtWidgets.QLabel("waiting for the first slot")
        self._canvas = pg.GraphicsLayoutWidget()
        self._canvas.setBackground("w")
        self._canvas.setMinimumSize(*_MIN_CANVAS)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._canvas)
        layout.addWidget(self.summary)
        self.lanes: dict[str, pg.ImageItem] = {}
        self._drawn: list[str] = []  # the inputs that the plots were made for

    def _arrange(self, names: list[str]) -> None:
        setup, canvas, self._drawn = self._setup, self._canvas, names
        canvas.clear()
        lanes = {}
        if "energy" in names and "true" not in names:
            lanes["energy"] = ("Beam energy over time", setup.beams)
        if isinstance(setup, Setup):
            wrong = "orange: wrong, " if "true" in names else ""
            lanes |= {
                "true": ("True primary state", setup.profile.pbs_beams),
                "detected": (f"Detected state ({wrong}grey: none)", setup.profile.pbs_beams),
                "sent": ("Transmitted beams", setup.beams),
            }
        shown = [name for name in lanes if name in names]
        self.lanes = {name: self._add_lane(row, *lanes[name]) for row, name in enumerate(shown)}
        if shown:
            canvas.getItem(len(shown) - 1, 1).setLabel("bottom", "slots before now", color="k")
        if "energy" in names:
            self._add_energy(len(shown))
            canvas.ci.layout.setColumnStretchFactor(0, 1)
            canvas.ci.layout.setColumnStretchFactor(1, 3 if isinstance(setup, Setup) else 1)

    def _beam_axis(self, beams: int, offset: float) -> tuple[str, list[tuple[float, str]]]:
        if not isinstance(self._setup, Sensor) or self._setup.angles_deg is None or beams < 2:
            return "beam", beam_ticks(beams, offset)
        places = {angle: (angle + 90) / 180 * (beams - 1) for angle in range(-90, 91, 30)}
        return "angle (degrees)", [(at + offset, str(angle)) for angle, at in places.items()]

    def _add_lane(self, row: int, title: str, beams: int) -> pg.ImageItem:
        label, ticks = self._beam_axis(beams, 0.5)
        plot = plain_plot(self._canvas, title, label, row=row, col=1)
        plot.getAxis("left").setTicks([ticks])
        plot.setRange(xRange=(-self._history, 0), yRange=(0, beams), padding=0)
        lane = pg.ImageItem(axisOrder="col-major")
        plot.addItem(lane)
        return lane

    def _add_energy(self, rows: int) -> None:
        setup = self._setup
        unit = "dB over noise" if isinstance(setup, Setup) else "dBm"
        self._energy = plain_plot(self._canvas, "Beam energy", unit, row=0, col=0, rowspan=rows)
        label, ticks = self._beam_axis(setup.beams, 0)
        self._energy.setLabel("bottom", label, color="k")
        self._energy.getAxis("bottom").setTicks([ticks])
        self._bars = pg.BarGraphItem(x=range(setup.beams), height=0, width=0.7, brush=BLUE)
        self._energy.addItem(self._bars)
        self._reference_mw, self._range_db = setup.settings.subcarriers, None
        if isinstance(setup, Setup):
            signatures = setup.sensing_model.signatures()  # state 0 is noise alone
            self._reference_mw = from_db(setup.profile.noise_dbm) * signatures[0]
            self._range_db = 0.0, to_db(np.max(signatures / signatures[0])) + 3

    def show_slots(self, slots: int, shown: Shown) -> None:
        if list(shown) != self._drawn:
            self._arrange(list(shown))
        notes = [f"slot <b>{slots}</b>"]
        if "energy" in shown:
            notes += self._show_energy(shown["energy"])
        colours = np.array([pg.mkColor(colour).getRgb() for colour in _CELL_COLOURS], np.uint8)
        for name, kinds in self._cells(shown).items():
            self.lanes[name].setImage(colours[kinds], levels=(0, 255))
        for name, lane in self.lanes.items():
            lane.setPos(-len(shown[name]), 0)
        if "metrics" in shown:
            latest = zip(_METRICS, shown["metrics"][-1], strict=True)
            notes += [f"{name} <b>{value:.4f}</b>" for name, value in latest]
        self.summary.setText(" &nbsp; | &nbsp; ".join(notes))

    def _show_energy(self, energy: np.ndarray) -> list[str]:
        """Returns notes for the summary."""
        levels = to_db(energy / self._reference_mw)
        seen = levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
        high = 5 * np.ceil(seen.max() / 5)  # in steps, so that the axis rests
        low, high = self._range_db or (min(5 * (seen.min() // 5), high - _LEAST_SPAN_DB), high)
        self._energy.setYRange(low, high)
        self._bars.setOpts(y0=low, height=np.fmax(levels[-1] - low, 0))
        if lane := self.lanes.get("energy"):
            colours = pg.colormap.get("viridis").getLookupTable()
            lane.setImage(np.fmax(levels, low), levels=(low, high), lut=colours)
        if np.isnan(levels[-1]).any():
            return ["no measurement: the window had a gap, a retune or clipping"]
        if isinstance(self._setup, Setup):
            return []
        beam, angles = levels[-1].argmax(), self._setup.angles_deg
        where = f"beam <b>{beam}</b>" if angles is None else f"<b>{angles[beam]:.0f}</b> degrees"
        return [f"strongest: {where}, <b>{levels[-1, beam]:.1f}</b> dBm"]

    def _cells(self, shown: Shown) -> Shown:
        """[slot, beam] indices into _CELL_COLOURS."""
        if not isinstance(self._setup, Setup):
            return {}
        primary, cells = self._setup.profile.pbs_beams, {}
        if "true" in shown:
            cells["true"] = bits(shown["true"], primary) * _ON
        if (detected := shown.get("detected")) is not None:
            wrong = bits(shown.get("true", detected) ^ detected, primary)
            cells["detected"] = np.where(wrong, _WRONG, bits(detected, primary) * _ON)
            cells["detected"][detected < 0] = _NO_STATE
        if "sent" in shown:
            cells["sent"] = bits(shown["sent"], self._setup.beams) * _SENT
        return cells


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
