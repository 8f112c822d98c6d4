"""A Device's antennas as flowgraph blocks."""

from typing import Any

import pmt
from gnuradio import blocks, gr, uhd

from ..blocks.failure import guarded
from ..errors import InputError
from .device.usrp import START_LEAD_S, time_pair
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
            self.connect((device.usrp.source, port), (self, port))
        self._starter = _starter(device)
        self.msg_connect(device.usrp.source, EVENTS, self._starter, EVENTS)


class radio_sink(gr.hier_block2):
    """Takes timed bursts, and reports UHD's events on `async_msgs`. Under arm no it discards."""

    def __init__(self, device: Device) -> None:
        antennas = _antennas(device)
        super().__init__("radio_sink", _streams(antennas), gr.io_signature(0, 0, 0))
        self.bundles = {"tx": antennas}
        self.message_port_register_hier_out(EVENTS)
        sink = device.usrp.sink or blocks.null_sink(gr.sizeof_gr_complex)
        for port in antennas:
            self.connect((self, port), (sink, port))
        if not device.may_transmit:  # a hierarchical port must lead somewhere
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
        self._usrp, self._timing = device.usrp, device.setup.timing

    def start(self) -> bool:
        self._command()
        return True

    @guarded
    def _command(self) -> None:
        timing = self._timing
        slot = timing.slot_at(timing.tick_at(time_pair(self._usrp.time_in(START_LEAD_S)))) + 1
        self._usrp.start_stream(uhd.time_spec(*timing.time_at(slot * timing.length)))


def _antennas(device: Device) -> range:
    if not isinstance(device, Device):
        raise InputError("a radio block takes an open radio: Radio(...).open(setup)")
    return range(len(device.usrp.channels))


def _streams(ports: range) -> Any:
    return gr.io_signature(len(ports), len(ports), gr.sizeof_gr_complex)
