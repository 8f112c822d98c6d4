# SPDX-License-Identifier: GPL-3.0-or-later
"""The probe's window."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

from ...blocks._window import WholeView
from ...errors import InputError

_REFRESH_MS = 250


class ProbeView(WholeView):
    def __init__(
        self,
        set_position: Callable[[str], None],
        status: Callable[[], str],
        measured: list[str],
        typed: bool,
    ) -> None:
        super().__init__()
        self._set_position, self._status, self._measured = set_position, status, measured
        self.position = QtWidgets.QLineEdit()
        self.position.setPlaceholderText(
            "x y in metres, then Enter" if typed else "from the GPS log"
        )
        self.position.setEnabled(typed)
        self.position.returnPressed.connect(self._measure)
        self.status, self.refusal = QtWidgets.QLabel(), QtWidgets.QLabel()
        for label in (self.status, self.refusal):
            label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.status.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.places = QtWidgets.QListWidget()
        self.places.setMinimumWidth(75 * self.fontMetrics().averageCharWidth())
        layout = QtWidgets.QFormLayout(self)
        layout.addRow("Position", self.position)
        for widget in (self.refusal, self.status, self.places):
            layout.addRow(widget)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        self.status.setText(self._status())
        if new := self._measured[self.places.count() :]:
            self.places.addItems(new)
            self.places.scrollToBottom()

    def _measure(self) -> None:
        try:
            self._set_position(self.position.text())
        except InputError as error:
            self.refusal.setText(str(error))
        else:
            self.refusal.clear()
            self.position.selectAll()
