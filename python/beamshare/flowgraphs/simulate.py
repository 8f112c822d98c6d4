# SPDX-License-Identifier: GPL-3.0-or-later
"""The secondary base station on a simulated site, through the real blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks._no_fit import log_no_cause, no_fit_cause
from ..blocks.bundle import connect_bundle
from ..blocks.failure import run
from ..blocks.payload import payload_source
from ..blocks.simulation import coexistence_monitor, multipath_channel_source
from ..blocks.station import secondary_base_station
from ..model.options import integer, parse_value
from ..model.plugins import OwnCode
from ..model.world import World

_PATIENCE_S = 60.0  # the payload never ends, so only a starved host could make it late


@dataclass(frozen=True, eq=False)
class Timeline:
    """One entry per slot. Under `adapt` the station may skip or add slots of `true_states`."""

    true_states: np.ndarray
    detected_states: np.ndarray  # -1 where there is none
    sent_masks: np.ndarray  # as measured in the transmitted samples
    unsafe: np.ndarray | None = None
    served: np.ndarray | None = None  # share of all locations


@dataclass(frozen=True, eq=False)
class Simulation:
    metrics: dict[str, float]
    outcomes: dict[str, int]  # slots that were sent, or silent for each reason
    score: Any  # the sums behind the metrics
    timeline: Timeline | None
    adapt_status: str = ""  # what `adapt` was doing at the end
    no_fit_cause: str = ""  # why the latest such slots fitted no state


def simulate(
    world: World,
    slots: int,
    *,
    keep_timeline: bool = False,
    advance: Callable[[int], object] | None = None,
    timeout_s: float | None = None,
    own_detector: OwnCode | None = None,
    own_rule: OwnCode | None = None,
) -> Simulation:
    """Runs `slots` slots. `advance` is told now and then how many more are done.

    `own_detector` and `own_rule` are those of `secondary_base_station`.
    """
    slots = parse_value("slots", integer(1, 2**53), slots)
    flowgraph = gr.top_block("simulate")
    source = multipath_channel_source(world, slots, sensing_only=True)
    payload = payload_source(world.setup)
    station = secondary_base_station(
        world.setup, patience_s=_PATIENCE_S, own_detector=own_detector, own_rule=own_rule
    )
    log_no_cause(station.detector)
    monitor = coexistence_monitor(world)

    true_state, detected_state = (source, source.state_port), (station, station.state_port)
    connect_bundle(flowgraph, (source, "rx"), (station, "rx"))
    connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    connect_bundle(flowgraph, (station, "tx"), (monitor, "tx"))
    flowgraph.connect(true_state, (monitor, 0))
    flowgraph.connect(detected_state, (monitor, 1))
    sinks = []
    for port in (true_state, detected_state, (monitor, 0)) if keep_timeline else ():
        sinks.append(blocks.vector_sink_i())
        flowgraph.connect(port, sinks[-1])
    if keep_timeline:
        judged = blocks.vector_sink_f(2)
        flowgraph.connect((monitor, 1), blocks.null_sink(4 * gr.sizeof_float))
        flowgraph.connect((monitor, 2), judged)

    reported = 0

    def report_progress() -> None:
        nonlocal reported
        done = monitor.total().slots
        if advance:
            advance(done - reported)
        reported = done

    try:
        run(flowgraph, timeout_s, report_progress)
    finally:
        station.release()
    report_progress()
    timeline = None
    if keep_timeline:
        true, detected, sent = (np.array(sink.data()) for sink in sinks)
        unsafe, served = np.reshape(judged.data(), (-1, 2)).T
        timeline = Timeline(true, detected, sent, unsafe > 0, served)
    counts, status = station.counts(), station.adapt_status()
    cause = no_fit_cause(station.detector)
    return Simulation(monitor.metrics(), counts, monitor.total(), timeline, status, cause)
