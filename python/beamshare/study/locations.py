# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens at each location at one point of a study."""

from dataclasses import dataclass

import numpy as np

from .engines import Task, batch_slots, choose, detect, draw
from .study import Point, Study
from .tally import distinct_slots


@dataclass(frozen=True, eq=False)
class Locations:
    """Arrays are [location]."""

    point: Point
    slots: int
    sectors: np.ndarray  # -1 where the primary does not cover it
    harmed: np.ndarray  # share of slots
    served: np.ndarray


def locations_at(study: Study, point: Point) -> Locations:
    """Over the first batch of the fast engine's slots."""
    world = study.world_at(point)
    states = study.true_states()[: batch_slots(study)]
    _, posterior = detect(world.setup, draw(world, Task([point], 0, states)))
    truth = world.reference_policy()
    harmed, served = np.zeros((2, study.true_profile.locations))
    for state, power_mw, count in distinct_slots(states, choose(world.setup, posterior)):
        harmed += count * np.array(truth.model.harmed_locations(state, power_mw))
        served += count * np.array(truth.model.served_locations(state, power_mw))
    return Locations(point, len(states), truth.sectors, harmed / len(states), served / len(states))
