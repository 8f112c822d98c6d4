# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of our Qt views."""

from PyQt5 import QtCore, QtWidgets

_FRAME = QtCore.QSize(48, 48)  # GRC's margins around its scroll area


class WholeView(QtWidgets.QWidget):
    """A view that opens its window wide enough for all that is in it, as far as the screen allows.

    GRC's window scrolls its content, and would open too small to show it.
    """

    def showEvent(self, event: QtCore.QEvent) -> None:
        if event.spontaneous():
            return
        window = self.window()
        scroller = window.findChild(QtWidgets.QScrollArea)
        content = scroller.widget() if isinstance(scroller, QtWidgets.QScrollArea) else self
        wanted = content.sizeHint().expandedTo(content.minimumSizeHint()) + _FRAME
        screen = self.screen().availableSize()
        window.resize(window.size().expandedTo(wanted.boundedTo(screen)))
