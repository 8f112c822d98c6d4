# SPDX-License-Identifier: GPL-3.0-or-later
"""All that the rest of the module needs of a radio."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

import numpy as np

from ...model.calibration import Droop

DeviceTime = tuple[int, float]  # whole seconds and their fraction, as in rx_time

START_LEAD_S = 0.5  # from a flowgraph's start to its first sample


class Transceiver(Protocol):
    """An open, synchronised and tuned radio. Ports and rows are antennas, in the array's order."""

    sample_rate: float
    centre_hz: float
    antennas: int
    droop: Droop | None  # of its digital filters, each way; None if they are flat or unknown
    lead_s: float  # how long before its time a burst must leave the gate
    source: Any  # a block whose streams have rx_time
    sender: Any  # a block that takes timed bursts and reports on async_msgs; None under arm no
    streams: Any  # both of those for a station's own thread, as RadioStreams; or else None
    direct_lead_s: float  # lead_s for a station that uses `streams`

    def now(self) -> DeviceTime: ...

    def start_receiving(self, at: DeviceTime) -> None:
        """For a flowgraph that holds `source` and is about to work."""

    def capture(self, count: int, sent: np.ndarray | None = None, lead_s: float = 0) -> np.ndarray:
        """[antenna, sample] without a gap, from the instant at which `sent` begins."""

    def receiving_on(self, port: str) -> AbstractContextManager[None]:
        """Switches the receive port for a while, which leaves the LOs alone."""

    def deviation(self) -> str | None:
        """How the frequency or a gain has left its setting, if it has."""

    def conditions(self) -> dict[str, Any]:
        """What a calibration depends on."""

    def gain_advice(self) -> str:
        """The gains in use and their ranges, for an error message."""
