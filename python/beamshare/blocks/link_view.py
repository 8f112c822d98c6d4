# SPDX-License-Identifier: GPL-3.0-or-later
"""A live Qt view of a link."""

from collections import deque
from typing import Any

import numpy as np
import pmt
import pyqtgraph as pg
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from ..model.setup import Setup
from ..plots.style import BLUE, GREEN, GREY, VERMILION
from ._link_probes import Constellation, PacketLoss
from ._modems import PRIMARY, SECONDARY
from ._window import WholeView
from .dashboard import plain_plot
from .failure import guarded

_REFRESH_MS = 150
_HISTORY_SLOTS, _GOODPUT_SLOTS, _FORGET_SLOTS = 400, 40, 20
_MIN_CANVAS = (900, 400)  # pixels


class link_view(gr.hier_block2):
    """Shows both users' constellations, the delivered bits and the primary's packet loss.

    The inputs are the secondary user's samples, the primary user's samples, and the bytes that
    the primary user decodes with the secondary and without it. The message ports take the User
    Channel's `report` and the File Receiver's `ack`. `qwidget()` goes into the window.
    """

    def __init__(self, setup: Setup) -> None:
        sizes = [gr.sizeof_gr_complex] * 2 + [gr.sizeof_char] * 2
        super().__init__("link_view", gr.io_signature.makev(4, 4, sizes), gr.io_signature(0, 0, 0))
        forget = _FORGET_SLOTS * setup.timing.length
        self._constellations = [Constellation(modem, forget) for modem in (SECONDARY, PRIMARY)]
        self._history = _History()
        for port, constellation in enumerate(self._constellations):
            constellation.connect_to(self, (self, port))
        for port, loss in enumerate(self._history.losses, 2):
            self.connect((self, port), loss)
        for name in ("report", "ack"):
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, self._history, name)
        self._view = _View(setup.timing.length / setup.timing.sample_rate)
        self._timer = QtCore.QTimer(self._view)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def qwidget(self) -> QtWidgets.QWidget:
        return self._view

    def refresh(self) -> None:
        """Redraws, in Qt's thread."""
        if rows := list(self._history.rows):
            self._view.show_link(np.array(rows), [each.points for each in self._constellations])


class _History(gr.basic_block):
    """A row per slot: its number, the bits so far, and the loss with and without the secondary."""

    def __init__(self) -> None:
        super().__init__("link_history", None, None)
        self.losses = PacketLoss(), PacketLoss()
        self.rows: deque[tuple[float, ...]] = deque(maxlen=_HISTORY_SLOTS)
        self._bits = 0
        for port, handler in (("report", self._on_report), ("ack", self._on_ack)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    @guarded
    def _on_report(self, message: Any) -> None:
        report = pmt.to_python(message)
        sent = next(iter(report["primary_packets"]), 0)
        self.rows.append((report["slot"], self._bits, *(x.end_slot(sent) for x in self.losses)))

    @guarded
    def _on_ack(self, message: Any) -> None:
        self._bits = 8 * pmt.to_python(message)["delivered_bytes"]


class _View(WholeView):
    def __init__(self, slot_s: float) -> None:
        super().__init__()
        self._slot_s = slot_s
        self.summary = QtWidgets.QLabel("waiting for the first slot")
        canvas = pg.GraphicsLayoutWidget()
        canvas.setBackground("w")
        canvas.setMinimumSize(*_MIN_CANVAS)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(canvas)
        layout.addWidget(self.summary)

        self._points = []
        for row, (who, colour) in enumerate((("Secondary", GREEN), ("Primary", BLUE))):
            plot = plain_plot(canvas, f"{who} user's constellation", "Q", row=row, col=0)
            plot.setRange(xRange=(-2.2, 2.2), yRange=(-2, 2), padding=0)
            self._points.append(pg.ScatterPlotItem(size=3, pen=None, brush=colour))
            plot.addItem(self._points[-1])
        bits = plain_plot(canvas, "Delivered to the secondary user", "kbit", row=0, col=1)
        loss = plain_plot(canvas, "The primary user's packet loss", "%", row=1, col=1)
        loss.setLabel("bottom", "slot", color="k")
        loss.setYRange(0, 100)
        loss.setXLink(bits)
        loss.addLegend(offset=(10, 5), labelTextColor="k", brush="w")
        self._bits = bits.plot(pen=pg.mkPen(GREEN, width=2))
        self._without = loss.plot(pen=pg.mkPen(GREY, width=5), name="without us", connect="finite")
        self._with = loss.plot(pen=pg.mkPen(VERMILION, width=2), name="with us", connect="finite")
        canvas.ci.layout.setColumnStretchFactor(0, 1)
        canvas.ci.layout.setColumnStretchFactor(1, 2)

    def show_link(self, rows: np.ndarray, constellations: list[np.ndarray]) -> None:
        for item, points in zip(self._points, constellations, strict=True):
            item.setData(points.real, points.imag)
        slots, bits, with_us, without = rows.T
        self._bits.setData(slots, bits / 1e3)
        if np.isfinite(with_us).any():
            self._with.setData(slots, 100 * with_us)
            self._without.setData(slots, 100 * without)
        recent = bits[-_GOODPUT_SLOTS:]
        goodput = (recent[-1] - recent[0]) / max(len(recent) - 1, 1) / self._slot_s
        lost = [f"{x[-1]:.0%}" if np.isfinite(x[-1]) else "-" for x in (with_us, without)]
        self.summary.setText(
            f"slot <b>{slots[-1]:.0f}</b> &nbsp; | &nbsp; goodput <b>{goodput / 1e3:.0f}</b> kbit/s"
            f" &nbsp; | &nbsp; the primary loses <b>{lost[0]}</b> of its packets, "
            f"and <b>{lost[1]}</b> without us"
        )
