# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a simulation: the air that the secondary hears, and the judge of its bursts."""

from typing import Any

import numpy as np

from .. import _native
from ..model.beams import for_transmit
from ..model.options import integer, parse_value
from ..model.setup import Setup
from ..model.world import World
from .failure import fail_at_exit

METRICS = ("state_error", "pmo", "pci", "unsafe", "throughput", "beams_per_slot")


def metrics_of(score: Any, setup: Setup) -> dict[str, float]:
    """The metrics of a kernel's Score, by their names in the model."""
    return {
        "slots": score.slots,
        **{name: getattr(score, name) for name in METRICS},
        "airtime_throughput": score.throughput * setup.timing.airtime,
    }


class multipath_channel_source(_native.multipath_channel_source):
    """The receive streams in sqrt(mW), then the true state at `state_port`.

    `slots` of 0 never ends, and `slots_per_second` of 0 runs as fast as it can. `sensing_only`
    leaves zeros where nothing is sensed, which is faster and changes no decision. It is ignored
    under `adapt` and `nr_spacing_khz`, which listen at other times too.
    """

    def __init__(
        self, world: World, slots: int = 0, slots_per_second: float = 0, sensing_only: bool = False
    ) -> None:
        setup = world.setup
        options = _native.SourceOptions(
            slots=parse_value("slots", integer(0, 2**53), slots),
            slots_per_second=slots_per_second,
            sensing_only=sensing_only
            and not (setup.settings.adapt or setup.settings.nr_spacing_khz),
            schedule=world.schedule(),
        )
        super().__init__(setup.timing, world.channel_options(), world.activity_options(), options)
        self.bundles = {"rx": range(setup.rx_streams)}
        self.state_port = setup.rx_streams
        fail_at_exit()


class coexistence_monitor(_native.coexistence_monitor):
    """The true state, the detected state and the transmitted antenna streams in."""

    def __init__(self, world: World) -> None:
        setup = world.setup
        to_beams = np.linalg.pinv(for_transmit(setup.profile.sbs_weights).T)
        super().__init__(setup.timing, to_beams, world.scoreboard(), world._rays_to_locations())
        self.bundles = {"tx": range(2, 2 + setup.antennas)}
        self._world = world
        fail_at_exit()

    def set_world(self, world: World) -> None:
        """Follows a change of the access settings, and starts the metrics again."""
        self.set_scoreboard(world.scoreboard())

    def metrics(self) -> dict[str, float]:
        """The results so far."""
        return metrics_of(self.total(), self._world.setup) | {"intrusions": self.intrusions()}
