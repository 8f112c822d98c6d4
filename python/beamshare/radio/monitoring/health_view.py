# SPDX-License-Identifier: GPL-3.0-or-later
"""A live Qt view of a Radio Monitor."""

from typing import Any, Protocol

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtWidgets

from ...blocks._window import WholeView
from ...blocks.dashboard import beam_ticks, plain_plot
from ...files.decision_log import Decision
from ...model.units import bits
from ...plots.style import BLUE, GREEN, GREY, VERMILION
from ..opened import Device
from .tally import summary_rows

_REFRESH_MS = 250
_NOTABLE_MISFITS = 3  # among the slots shown
_WIDEST_ROW = "silent: stale calibration  00000000"
_COLOURS = np.array([pg.mkColor(c).getRgb() for c in ("#F0F0F0", BLUE, GREEN, GREY, VERMILION)])
_ON, _SENT, _HELD, _FAULT = range(1, 5)
_HEALTHY = ("sent", "blocked", "disarmed", "listening", "starved", "ssb", "uplink")


class _Monitor(Protocol):
    device: Device
    status: str

    @property
    def station(self) -> Any: ...

    def summary(self) -> dict[str, Any]: ...

    def recent(self) -> list[Decision]: ...


class HealthView(WholeView):
    def __init__(self, monitor: _Monitor, history: int) -> None:
        super().__init__()
        self._monitor, self._history = monitor, history
        self.armed = QtWidgets.QCheckBox("Armed")
        self.armed.clicked.connect(self._arm)
        self.status, self.counts = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.status.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.counts.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)
        canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(640, 520)
        layout = QtWidgets.QGridLayout(self)
        layout.addWidget(self.status, 0, 0)
        layout.addWidget(self.armed, 0, 1)
        layout.addWidget(canvas, 1, 0)
        layout.addWidget(self.counts, 1, 1)
        layout.setColumnStretch(0, 1)
        # Room for the longest row from the start: without a window manager nothing grows later.
        layout.setColumnMinimumWidth(1, self.fontMetrics().horizontalAdvance(_WIDEST_ROW))
        self._add_plots(canvas)

        timer = QtCore.QTimer(self)
        timer.timeout.connect(self.refresh)
        timer.start(_REFRESH_MS)
        self.refresh()

    def _arm(self, armed: bool) -> None:
        self._monitor.device.armed = armed
        if self._monitor.station:
            self._monitor.station.set_armed(armed)

    def _add_plots(self, canvas: pg.GraphicsLayoutWidget) -> None:
        setup = self._monitor.device.setup
        self._lanes = []
        lanes = {
            "Detected primary beams": setup.profile.pbs_beams,
            "Own beams (green: sent, grey: disarmed, orange: fault)": setup.beams,
        }
        for row, (title, beams) in enumerate(lanes.items()):
            plot = plain_plot(canvas, title, "beam", row=row, col=0)
            plot.getAxis("left").setTicks([beam_ticks(beams, 0.5)])
            plot.setRange(xRange=(-self._history, 0), yRange=(0, beams), padding=0)
            self._lanes.append(pg.ImageItem(axisOrder="col-major"))
            plot.addItem(self._lanes[-1])

        guard_ms = setup.settings.guard_ms
        plot = plain_plot(canvas, "Turnaround against the guard", "ms", row=2, col=0)
        plot.setLabel("bottom", "slots before now", color="k")
        plot.setRange(xRange=(-self._history, 0), yRange=(0, 1.2 * guard_ms), padding=0)
        plot.getAxis("left").setTicks([[(ms, f"{ms:g}") for ms in (0, guard_ms / 2, guard_ms)]])
        plot.addLine(y=guard_ms, pen=VERMILION)
        self._turnaround = plot.plot(pen=BLUE)

    def refresh(self) -> None:
        monitor, radio = self._monitor, self._monitor.device.radio
        station = monitor.station
        self.armed.setChecked(station.gate.armed() if station else monitor.device.armed)
        self.armed.setEnabled(monitor.device.may_transmit)
        listening = "" if monitor.device.may_transmit else "; only listening"
        lines = [f"{radio.frequency_hz / 1e6:g} MHz: {monitor.status}{listening}"]
        if station and (status := station.adapt_status()):
            lines.append(status)
        if station and sum(d.outcome == "no_fit" for d in monitor.recent()) >= _NOTABLE_MISFITS:
            lines.append(f"no fit: {station.no_fit_cause()}")
        self.status.setText("\n".join(lines))
        rows = (
            f"<tr><td>{name}&emsp;</td><td align=right><b>{value}</b></td></tr>"
            for name, value in summary_rows(monitor.summary())
        )
        self.counts.setText(f"<table>{''.join(rows)}</table>")
        if recent := monitor.recent():
            self._draw(recent)

    def _draw(self, recent: list[Decision]) -> None:
        setup = self._monitor.device.setup
        detected = bits([max(d.state, 0) for d in recent], setup.profile.pbs_beams) * _ON
        own = bits([d.allowed for d in recent], setup.beams) * _HELD
        own[bits([d.mask for d in recent], setup.beams)] = _SENT
        own[[d.outcome not in _HEALTHY for d in recent]] = _FAULT
        for lane, kinds in zip(self._lanes, (detected, own), strict=True):
            lane.setImage(_COLOURS[kinds].astype(np.uint8), levels=(0, 255))
            lane.setPos(-len(recent), 0)
        milliseconds = [(d.turnaround_us or 0) / 1e3 for d in recent]
        self._turnaround.setData(np.arange(-len(recent), 0) + 0.5, milliseconds)
