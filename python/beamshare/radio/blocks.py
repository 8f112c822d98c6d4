# SPDX-License-Identifier: GPL-3.0-or-later
"""A Device's antennas as flowgraph blocks."""

from typing import Any

import pmt
from gnuradio import blocks, gr

from ..blocks.failure import guarded
from ..errors import InputError
from .device.transceiver import START_LEAD_S
from .opened import Device

EVENTS = "async_msgs"


class radio_source(gr.hier_block2):
    """One stream per antenna, with rx_time. It starts with a slot, half a second after start().

    There is no command port, because gr-uhd does not tag a retune that comes by message.
    """

    def __init__(self, device: Device) -> None:
        antennas = _antennas(device)
        super().__init__("radio_source", gr.io_signature(0, 0, 0), _streams(antennas))
        self.bundles = {"rx": antennas}
        for port in antennas:
            self.connect((device.transceiver.source, port), (self, port))
        self._starter = _starter(device)
        self.msg_connect(device.transceiver.source, EVENTS, self._starter, EVENTS)


class radio_sink(gr.hier_block2):
    """Takes timed bursts, and reports UHD's events on `async_msgs`. Under arm no it discards.

    A burst that is not early enough to reach every antenna is dropped, or cut short.
    """

    def __init__(self, device: Device) -> None:
        antennas = _antennas(device)
        super().__init__("radio_sink", _streams(antennas), gr.io_signature(0, 0, 0))
        self.bundles = {"tx": antennas}
        self.message_port_register_hier_out(EVENTS)
        sink = device.transceiver.sender or blocks.null_sink(gr.sizeof_gr_complex)
        for port in antennas:
            self.connect((self, port), (sink, port))
        if device.transceiver.sender is None:  # a hierarchical port must lead somewhere
            sink.message_port_register_out(pmt.intern(EVENTS))
        self.msg_connect(sink, EVENTS, self, EVENTS)
        self._unsubscriber = _unsubscriber(sink)
        self.msg_connect(sink, EVENTS, self._unsubscriber, EVENTS)


class _bystander(gr.basic_block):
    """Takes messages only to be part of the flowgraph, and so be started and stopped."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None, None)
        self.message_port_register_in(pmt.intern(EVENTS))
        self.set_msg_handler(pmt.intern(EVENTS), self.ignore)

    def ignore(self, message: Any) -> None:
        pass


class _unsubscriber(_bystander):
    """gr-uhd's event thread outlives the run, and aborts the process if a listener is gone."""

    def __init__(self, sink: Any) -> None:
        super().__init__("radio_unsubscriber")
        self._sink = sink

    def stop(self) -> bool:
        port = pmt.intern(EVENTS)
        listeners = self._sink.message_subscribers(port)
        for index in range(pmt.length(listeners)):
            self._sink.message_port_unsub(port, pmt.nth(index, listeners))
        return True


class _starter(_bystander):
    """Times the stream's start when the flowgraph starts, however long it took to build."""

    def __init__(self, device: Device) -> None:
        super().__init__("radio_starter")
        self._radio, self._timing = device.transceiver, device.setup.timing

    def start(self) -> bool:
        self._command()
        return True

    @guarded
    def _command(self) -> None:
        timing = self._timing
        earliest = timing.tick_at(self._radio.now()) + round(START_LEAD_S * timing.sample_rate)
        self._radio.start_receiving(timing.time_at((timing.slot_at(earliest) + 1) * timing.length))


def _antennas(device: Device) -> range:
    if not isinstance(device, Device):
        raise InputError("a radio block takes an open radio: Radio(...).open(setup)")
    return range(device.transceiver.antennas)


def _streams(ports: range) -> Any:
    return gr.io_signature(len(ports), len(ports), gr.sizeof_gr_complex)
