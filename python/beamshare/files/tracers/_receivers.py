# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each receiver of a set in the results of all stations."""

import numpy as np

from ...errors import InputError
from .trace import SAME_PLACE_M, Link


def join_receivers(links: list[Link], place: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """[receiver, 3] positions, and for each link the receiver that each of its rows is."""
    positions = links[0].rx_positions_m
    receivers = [np.arange(len(positions))]
    for link in links[1:]:
        other = link.rx_positions_m
        if other.shape == positions.shape and not (np.abs(other - positions) > SAME_PLACE_M).any():
            positions = np.where(np.isnan(positions), other, positions)
            receivers.append(np.arange(len(positions)))
            continue
        found = _find(other, positions, place)
        is_new = found == len(positions)
        found[is_new] += np.arange(is_new.sum())
        # Elsewhere a receiver that is not listed was not traced, and so cannot be judged.
        is_whole = not is_new.any() and len(other) == len(positions)
        may_be_part = link.omits_unreached and not is_new.all()
        if len(np.unique(found)) < len(found) or not (is_whole or may_be_part):
            raise _mixed(place)
        positions = np.concatenate([positions, other[is_new]])
        receivers.append(found)
    return positions, receivers


def _find(wanted_m: np.ndarray, known_m: np.ndarray, place: str) -> np.ndarray:
    """The index of each among the known, or else the number of those."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    if not (np.isfinite(wanted_m).all() and np.isfinite(known_m).all()):
        raise _mixed(place)
    return KDTree(known_m).query(wanted_m, p=np.inf, distance_upper_bound=SAME_PLACE_M)[1]


def _mixed(place: str) -> InputError:
    return InputError(f"{place}: differ from station to station; are these of one run?")
