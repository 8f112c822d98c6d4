# SPDX-License-Identifier: GPL-3.0-or-later
"""A Secondary Base Station joined to its radio."""

from dataclasses import replace
from typing import Any

from .. import _native
from ..blocks._station_forms import (
    Parts,
    StationOptions,
    connect_chain,
    connect_direct,
    connect_one_block,
)
from ..blocks.station import secondary_base_station
from ..model.setup import Setup
from .blocks import EVENTS, _antennas, radio_sink, radio_source
from .opened import Device


class radio_station(secondary_base_station):
    """Radio Source, Secondary Base Station and Radio Sink in one block, for the least turnaround.

    Its only inputs are the payloads. It has the station's per-slot outputs, messages, methods and
    `options`, and the sink's `async_msgs`. `setup` and `armed` are the device's unless given.

    One thread receives, decides and sends, and `direct` is then true. With `chain`, or if the
    build lacked UHD's headers, the three blocks are used instead.
    """

    def __init__(
        self,
        device: Device,
        setup: Setup | None = None,
        armed: bool | None = None,
        **options: Any,
    ) -> None:
        _antennas(device)  # refuses anything else
        self._device, self._lead_was_given = device, options.get("lead_s") is not None
        armed = device.armed if armed is None else armed
        super().__init__(setup or device.setup, device.front_end, True, armed=armed, **options)

    def _antenna_ports(self, setup: Setup) -> tuple[int, int]:
        return 0, 0

    def _connect_parts(self, options: StationOptions, chain: bool) -> Parts:
        streams = None if chain else self._device.transceiver.streams
        self.direct = streams is not None
        if self.direct:
            if not self._lead_was_given:
                lead_s = self._device.transceiver.direct_lead_s
                options = replace(options, gate=options.gate | {"lead_s": lead_s})
            parts = connect_direct(self, options, streams)
            reporter = parts[0]
        else:
            self._source, self._sink = radio_source(self._device), radio_sink(self._device)
            connect = connect_chain if chain else connect_one_block
            parts = connect(self, options, (self._source, "rx"), (self._sink, "tx"))
            reporter = self._sink
        _native.expose_message_port(
            self.to_basic_block(), reporter.to_basic_block(), EVENTS, inward=False
        )
        return parts
