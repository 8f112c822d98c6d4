# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secondary's antennas hear on a simulated site, as a SigMF recording."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks.failure import guarded, run
from ..blocks.simulation import multipath_channel_source
from ..files.annotations import MAX_ANNOTATIONS
from ..files.atomic import atomic_write
from ..files.sigmf_store import DATA
from ..model.options import integer, parse_value
from ..model.world import World

_GENERATOR = "beamshare export"


class _interleaving_sink(gr.sync_block):
    def __init__(self, file: IO[Any], streams: int) -> None:
        super().__init__("interleaving_sink", [np.complex64] * streams, None)
        self._file, self.samples = file, 0

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._file.write(np.column_stack(inputs).astype("<c8").tobytes())
        self.samples += len(inputs[0])
        return len(inputs[0])


def record_air(world: World, slots: int, meta: Path, advance: Callable[[int], object]) -> None:
    """Whole slots in sqrt(mW), beside `meta`, which labels each with its true state."""
    slots = parse_value("slots", integer(1, MAX_ANNOTATIONS // 2), slots)  # replay adds its own
    streams, timing = world.setup.rx_streams, world.setup.timing
    flowgraph, states = gr.top_block("record_air"), blocks.vector_sink_i()
    source = multipath_channel_source(world, slots)
    flowgraph.connect((source, source.state_port), states)
    reported = 0

    def report_progress() -> None:
        nonlocal reported
        before, reported = reported, sink.samples // timing.length
        advance(reported - before)

    with atomic_write(meta) as text, atomic_write(meta.with_suffix(DATA), binary=True) as data:
        sink = _interleaving_sink(data, streams)
        for port in range(streams):
            flowgraph.connect((source, port), (sink, port))
        run(flowgraph, None, report_progress)
        about = {
            "version": "1.0.0",
            "datatype": "cf32_le",
            "sample_rate": timing.sample_rate,
            "num_channels": streams,
            "recorder": _GENERATOR,
            "description": f"Simulated on {world.site.name}. A magnitude of 1 is 0 dBm.",
        }
        annotations = [
            {
                "core:sample_start": slot * timing.length,
                "core:sample_count": timing.length,
                "core:label": f"true state {state}",
                "core:generator": _GENERATOR,
            }
            for slot, state in enumerate(states.data())
        ]
        document = {
            "global": {f"core:{key}": value for key, value in about.items()},
            "captures": [{"core:sample_start": 0}],
            "annotations": annotations,
        }
        print(json.dumps(document, indent=2), file=text)
