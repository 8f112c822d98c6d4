# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as a flowgraph names it."""

from ..model.setup import Setup
from .device.settings import RadioSettings
from .opened import Device


class Radio(RadioSettings):
    """Settings that open nothing; `open` gives the Device that the radio blocks take."""

    @property
    def armed(self) -> bool:
        return False

    def open(self, setup: Setup) -> Device:
        """Sets the device up at the setup's sample rate, and checks the calibration."""
        return Device(self, setup)
