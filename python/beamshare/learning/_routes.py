# SPDX-License-Identifier: GPL-3.0-or-later
"""Where and when the users of a simulated survey report."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..model.units import from_db, to_db

_LONGEST_LEG = 1.5  # times the usual spacing; a longer one may cross a building
_LEAST_GAIN = 1e-30


@dataclass(frozen=True, eq=False)
class Stops:
    """Arrays are [report]. Each is made `way` of the distance from `place` to `toward`."""

    slot: np.ndarray
    place: np.ndarray
    toward: np.ndarray
    way: np.ndarray

    def blend(self, values: np.ndarray) -> np.ndarray:
        """[report, column] from [location, column]."""
        here = values[self.place]
        return here + self.way[:, None] * (values[self.toward] - here) if self.way.any() else here

    def gains(self, gains: np.ndarray) -> np.ndarray:
        """Between two locations, they are interpolated in dB."""
        if not self.way.any():
            return gains[self.place]
        return from_db(self.blend(to_db(np.maximum(gains, _LEAST_GAIN))))


def visited_places(
    positions_m: np.ndarray, share: float, unvisited: str, rng: np.random.Generator
) -> np.ndarray:
    order = np.arange(len(positions_m))
    if share < 1 and unvisited == "side":
        angle = rng.uniform(0, 2 * np.pi)
        order = np.argsort(positions_m @ [np.cos(angle), np.sin(angle), 0])
    elif share < 1:
        order = rng.permutation(order)
    return np.sort(order[: max(1, round(share * len(order)))])


def stand(places: np.ndarray, each: int, slots: int, rng: np.random.Generator) -> Stops:
    count = each * len(places)
    slot = np.sort(rng.integers(slots, size=count))
    place = places[rng.permutation(count) % len(places)]
    return Stops(slot, place, place, np.zeros(count))


def drive(
    positions_m: np.ndarray, places: np.ndarray, count: int, slots: int, rng: np.random.Generator
) -> Stops:
    """Users go once around one tour, as few as can report `count` times at once a slot."""
    tour = places[_tour(positions_m[places], rng)]
    users = -(-count // slots)
    progress = (np.arange(count) + rng.random(count)) / count
    along = (progress + np.arange(count) % users / users) * len(tour)
    nearest = np.rint(along).astype(int)
    place = tour[nearest % len(tour)]
    toward = tour[(nearest + np.where(along < nearest, -1, 1)) % len(tour)]
    length_m = np.linalg.norm(positions_m[toward] - positions_m[place], axis=1)
    # On a long leg, users report only near its ends, where the site has gains to give.
    reach_m = _LONGEST_LEG * np.median(length_m)
    way = np.abs(along - nearest) * np.minimum(reach_m / np.maximum(length_m, 1e-9), 1)
    return Stops(np.minimum(progress * slots, slots - 1).astype(int), place, toward, way)


def _tour(positions_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Always on to the nearest place that is left."""
    tree, left = cKDTree(positions_m), np.ones(len(positions_m), bool)
    tour = [int(rng.integers(len(left)))]
    for _ in range(len(left) - 1):
        left[tour[-1]], searched = False, 8
        while True:
            near = tree.query(positions_m[tour[-1]], min(searched, len(left)))[1]
            if left[near].any():
                break
            searched *= 8
        tour.append(int(near[left[near].argmax()]))
    return np.array(tour)
