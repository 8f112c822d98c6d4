# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample rates of whole flowgraphs, in MS/s per antenna.

With `time.process_time` as the clock, a rate is per second of processor time over all threads.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.bundle import connect_bundle
from ..blocks.failure import run
from ..blocks.payload import looped, payload_source
from ..blocks.sensing import meter_options
from ..blocks.station import secondary_base_station
from ..files.setup import load_setup
from ..model.setup import Setup
from ..model.units import from_db
from .stock import stock_sensing

Clock = Callable[[], float]

CARRIER_RATE = 122.88e6
SENSING_DUTY = 0.1
MASK = {"drop_dc": True, "guard_subcarriers": 5}

_SUBCARRIERS, _SAMPLES = 64, 100
_PERIOD = 8192  # samples of a source; longer than a window, which then holds no repeat
_WARM_UP_S = 0.2
_LARGE_BUFFER = 65536


def carrier_setup(antennas: int, **options: Any) -> Setup:
    """Munich at the sample rate of a 100 MHz carrier."""
    return load_setup(
        sbs_beams=antennas,
        bandwidth_hz=CARRIER_RATE,
        subcarriers=_SUBCARRIERS,
        samples=_SAMPLES,
        slot_ms=_SUBCARRIERS * _SAMPLES / SENSING_DUTY / CARRIER_RATE * 1e3,
        guard_ms=0.005,
        tail_ms=0.001,
        **options,
    )


def sensing_only(setup: Setup) -> _native.beam_energy:
    """Beam Energy on slots that are all sensing window."""
    timing = _native.SlotTiming(CARRIER_RATE, setup.timing.sensing, guard=0, burst=0, tail=0)
    return _native.beam_energy(timing, meter_options(setup))


def ceiling_rate(setup: Setup, seconds: float) -> float:
    """The sources alone, into null sinks."""

    def build(flowgraph: gr.top_block, sources: list[Any]) -> list[Any]:
        for source in sources:
            _discard(flowgraph, source)
        return []

    return _best_of_buffers(setup, build, seconds, time.perf_counter)


def stock_rate(setup: Setup, seconds: float, clock: Clock = time.perf_counter) -> float:
    def build(flowgraph: gr.top_block, sources: list[Any]) -> list[Any]:
        chains = stock_sensing(flowgraph, sources, setup)
        for chain in chains:
            _discard(flowgraph, chain[-1])
        return [block for chain in chains for block in chain[:-1]]

    return _best_of_buffers(setup, build, seconds, clock)


def sensing_rate(setup: Setup, seconds: float, clock: Clock = time.perf_counter) -> float:
    flowgraph, sources, energy = gr.top_block(), _noise_sources(setup), sensing_only(setup)
    for port, source in enumerate(sources):
        flowgraph.connect(source, (energy, port))
    _discard(flowgraph, energy)
    return _rate(flowgraph, sources, seconds, clock)


def loop_rate(
    setup: Setup, seconds: float, clock: Clock = time.perf_counter, chain: bool = False
) -> float:
    """From sensing to beamformed bursts. The primary is idle, so every beam carries payload."""
    flowgraph, sources, payload = gr.top_block(), _noise_sources(setup), payload_source(setup)
    station = secondary_base_station(setup, bursts=True, armed=True, patience_s=60, chain=chain)
    for port, source in enumerate(sources):
        flowgraph.connect(source, (station, port))
    connect_bundle(flowgraph, (payload, "payload"), (station, "payload"))
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    for port in station.bundles["tx"]:
        flowgraph.connect((station, port), (sink, port))

    if chain:
        _keep_in_step(flowgraph, station, setup)

    def samples() -> float:
        return sink.nitems_read(0) * setup.timing.length / setup.timing.burst

    try:
        return _measure(flowgraph, samples, seconds, clock)
    finally:
        station.release()


def _keep_in_step(flowgraph: gr.top_block, station: secondary_base_station, setup: Setup) -> None:
    """Without a radio's pace, sensing would race ahead and take the processor from the bursts.

    A sink takes one covariance for each burst, and only a few covariances fit their buffer.
    """
    sample, size = gr.sizeof_gr_complex, setup.covariance_size
    part = blocks.keep_m_in_n(sample, size, setup.timing.burst, 0)
    pair = blocks.null_sink(sample * size)
    flowgraph.connect((station, 0), part, blocks.stream_to_vector(sample, size), (pair, 0))
    flowgraph.connect((station.energy, 1), (pair, 1))


def _noise_sources(setup: Setup) -> list[Any]:
    deviation = np.sqrt(from_db(setup.profile.noise_dbm) / 2)
    parts = np.random.default_rng(0).normal(0, deviation, (setup.antennas, 2 * _PERIOD))
    return [looped(row) for row in parts.view(complex)]


def _discard(flowgraph: gr.top_block, block: Any) -> None:
    flowgraph.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))


def _best_of_buffers(
    setup: Setup,
    build: Callable[[gr.top_block, list[Any]], list[Any]],
    seconds: float,
    clock: Clock,
) -> float:
    """Our blocks ask for large buffers, so the others get the better of large and default ones."""
    rates = []
    for large in (False, True):
        flowgraph, sources = gr.top_block(), _noise_sources(setup)
        for block in [*sources, *build(flowgraph, sources)]:
            item = block.output_signature().sizeof_stream_item(0)
            for port in range(setup.beams if large else 0):
                block.set_min_output_buffer(port, _LARGE_BUFFER * gr.sizeof_gr_complex // item)
        rates.append(_rate(flowgraph, sources, seconds, clock))
    return max(rates)


def _rate(flowgraph: gr.top_block, sources: list[Any], seconds: float, clock: Clock) -> float:
    return _measure(
        flowgraph, lambda: np.mean([s.nitems_written(0) for s in sources]), seconds, clock
    )


def _measure(
    flowgraph: gr.top_block, samples: Callable[[], Any], seconds: float, clock: Clock
) -> float:
    marks: list[tuple[float, float]] = []

    def mark() -> bool:
        time.sleep(seconds if marks else _WARM_UP_S)
        marks.append((clock(), samples()))
        return marks[-1][1] > marks[0][1]  # a busy host may need longer for any sample at all

    run(flowgraph, poll=mark)
    (start_s, first), (end_s, last) = marks[0], marks[-1]
    return float((last - first) / (end_s - start_s) / 1e6)
