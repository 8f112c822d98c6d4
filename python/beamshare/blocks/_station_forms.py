# SPDX-License-Identifier: GPL-3.0-or-later
"""What is inside a Secondary Base Station: one block, or the chain of separate ones."""

from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from ..files.text import FilePath
from ..model.front_end import FrontEnd
from ..model.plugins import OwnCode
from ..model.setup import Setup
from .bundle import BundleEnd, connect_bundle
from .decision import _Detecting
from .failure import fail_at_exit
from .plugins import _detector_block, _selector_block
from .sensing import _Sensing, beam_energy
from .transmit import _gate_options, beam_gate, beamformer, weighter_options

_CHUNK_S = 0.5e-3


@dataclass(frozen=True)
class StationOptions:
    """The arguments of `secondary_base_station`, with its defaults filled in."""

    setup: Setup
    front_end: FrontEnd | None
    radio: bool
    save_adapted: FilePath | None
    prefer_waiting: bool
    gate: dict[str, Any]
    own_detector: OwnCode | None = None
    own_rule: OwnCode | None = None


Parts = tuple[Any, Any, Any, Any, Any]  # energy, detector, selector, gate and beamformer


class base_station(_native.base_station, _Sensing, _Detecting):
    """All five stages in one thread, with the methods of each."""

    def __init__(self, options: StationOptions, streams: Any = None) -> None:
        setup, front_end = options.setup, options.front_end or FrontEnd()
        super().__init__(
            *self._sensing_arguments(setup, front_end, options.radio),
            *self._detection_arguments(setup, options.radio, options.save_adapted),
            setup.solved_policy(),
            setup.risk,
            _gate_options(**options.gate),
            weighter_options(setup.profile.sbs_weights, setup, front_end),
            streams,
        )
        received, sent = (0, 0) if streams else (setup.rx_streams, setup.antennas)
        self.bundles = {
            "rx": range(received),
            "payload": range(received, received + setup.beams),
            "tx": range(sent),
        }
        self.set_prefer_waiting(options.prefer_waiting)
        fail_at_exit()


def connect_one_block(station: Any, options: StationOptions, rx: BundleEnd, tx: BundleEnd) -> Parts:
    block = base_station(options)
    _hand_over_early(options, block)
    connect_bundle(station, rx, (block, "rx"))
    connect_bundle(station, (block, "tx"), tx)
    return _connect_other_ports(station, block)


def connect_direct(station: Any, options: StationOptions, streams: Any) -> Parts:
    """One block that reads and writes a Transceiver's `streams` itself."""
    return _connect_other_ports(station, base_station(options, streams))


def _connect_other_ports(station: Any, block: base_station) -> Parts:
    connect_bundle(station, (station, "payload"), (block, "payload"))
    first = len(block.bundles["tx"])
    for inner, outer in enumerate((station.state_port, station.mask_port, station.energy_port)):
        station.connect((block, first + inner), (station, outer))
    # GNU Radio allows no unconnected output before a connected one.
    drain = blocks.null_sink(gr.sizeof_int)
    for port in range(2):
        station.connect((block, first + port), (drain, port))
    return block, block, block, block, block


def connect_chain(station: Any, options: StationOptions, rx: BundleEnd, tx: BundleEnd) -> Parts:
    setup = options.setup
    energy = beam_energy(setup, options.front_end, require_time=options.radio)
    detector = _detector_block(setup, options.own_detector, options.radio, options.save_adapted)
    selector = _selector_block(setup, options.own_rule, options.prefer_waiting)
    gate = beam_gate(setup, **options.gate)
    former = beamformer(setup, options.front_end)
    _hand_over_early(options, gate, former)

    connect_bundle(station, rx, (energy, "rx"))
    station.connect(energy, detector, selector, gate)
    if detector.input_signature().min_streams() > 1:
        station.connect((energy, 1), (detector, 1))
    connect_bundle(station, (station, "payload"), (gate, "payload"))
    connect_bundle(station, (gate, "beams"), (former, "beams"))
    connect_bundle(station, (former, "tx"), tx)
    station.connect((energy, 0), (station, station.energy_port))
    station.connect((detector, 1), (station, station.state_port))
    station.connect((selector, 1), (station, station.mask_port))
    return energy, detector, selector, gate, former


def _hand_over_early(options: StationOptions, *makers: Any) -> None:
    """So that a burst's head reaches the radio while the rest is still being made."""
    for block in makers if options.radio else ():
        block.set_max_noutput_items(max(512, round(_CHUNK_S * options.setup.timing.sample_rate)))
