# SPDX-License-Identifier: GPL-3.0-or-later
"""What sensing measures on a simulated site, with the truth beside it, for training a detector."""

from collections.abc import Callable

import numpy as np
from gnuradio import gr

from ..blocks.bundle import connect_bundle
from ..blocks.failure import WORK_DONE, guarded, run
from ..blocks.sensing import beam_energy
from ..blocks.simulation import multipath_channel_source
from ..errors import InputError
from ..model.options import integer, parse_value
from ..model.units import from_db
from ..model.world import World


class _array_sink(gr.sync_block):
    """Fills an array, an item to a row."""

    def __init__(self, array: np.ndarray) -> None:
        self._rows, self.count = array.reshape(len(array), -1), 0
        super().__init__("array_sink", [(array.dtype, self._rows.shape[1:])], None)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        taken = inputs[0][: len(self._rows) - self.count]
        self._rows[self.count : self.count + len(taken)] = taken
        self.count += len(taken)
        return len(taken) or WORK_DONE


def labelled_slots(
    world: World,
    slots: int,
    *,
    advance: Callable[[int], object] = lambda slots: None,
    timeout_s: float | None = None,
) -> dict[str, np.ndarray]:
    """`energy` and `covariance` as an own detector gets them, and the true `state`, a row a slot.

    By state, `signatures` has the expected energies in mW, and `masks` what the true site allows.
    `advance` is told now and then how many more slots are done.
    """
    slots, setup = parse_value("slots", integer(1, 2**31), slots), world.setup
    if setup.settings.adapt:
        raise InputError("adapt moves the slots away from their labels; leave it off")
    streams = setup.rx_streams
    bands = setup.covariance_size // streams**2
    found = {
        "energy": np.empty((slots, setup.beams), np.float32),
        "covariance": np.empty((slots, bands, streams, streams), np.complex64),
        "state": np.empty(slots, np.int32),
    }
    flowgraph, sinks = gr.top_block("labelled_slots"), [_array_sink(x) for x in found.values()]
    source, meter = multipath_channel_source(world, slots, sensing_only=True), beam_energy(setup)
    connect_bundle(flowgraph, (source, "rx"), (meter, "rx"))
    for port, sink in zip(
        ((meter, 0), (meter, 1), (source, source.state_port)), sinks, strict=True
    ):
        flowgraph.connect(port, sink)
    reported = 0

    def report_progress() -> None:
        nonlocal reported
        before, reported = reported, sinks[0].count
        advance(reported - before)

    run(flowgraph, timeout_s, report_progress)
    done = min(sink.count for sink in sinks)
    return {name: array[:done] for name, array in found.items()} | {
        "signatures": from_db(setup.profile.noise_dbm) * setup.sensing_model.signatures(),
        "masks": world.reference_policy().masks,
    }
