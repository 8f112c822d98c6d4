# SPDX-License-Identifier: GPL-3.0-or-later
"""Where more reports would help most."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..model.policy import Policy
from ..model.setup import Setup
from ..model.units import from_db

_NEIGHBOURHOOD_M = 15.0  # that reports from one spot tell something about
_MOST_PLACES = 4096  # searched for the best spots


def doubt_of(setup: Setup) -> np.ndarray:
    """[location] how much of a sector's allowance of harm hangs on what is not known there.

    It is the location's share of its sector, summed over the draws that count it as harmed by a
    single beam where the best estimate does not, and averaged over draws and beams.
    """
    profile, settings = setup.profile, replace(setup.settings, map_error_db=0, primary_margin_db=0)
    powers_mw = np.eye(setup.beams) * from_db(settings.primary_dbm + settings.ratio_db)
    shares = []
    for primary, secondary in zip(profile.primary_gain, profile.secondary_gain, strict=True):
        drawn = replace(profile, primary_gain=primary[None], secondary_gain=secondary[None])
        policy = Policy(drawn, settings)
        harmed = [policy.model.harmed_locations(setup.states - 1, power) for power in powers_mw]
        sector = policy.sectors + 1
        totals = np.maximum(np.bincount(sector, profile.user_weights), 1e-300)
        shares.append(np.mean(harmed, axis=0) * profile.user_weights / totals[sector])
    excess = np.maximum(np.array(shares[1:]) - shares[0], 0).mean(axis=0)
    return excess / max(settings.max_harmed, 1e-3)


def best_spots(positions_m: np.ndarray, doubt: np.ndarray, count: int) -> list[int]:
    """Locations, best first: each has the most doubt around it that the earlier ones leave."""
    searched = np.argsort(-doubt, kind="stable")[:_MOST_PLACES]
    left = doubt[searched]
    spots: list[int] = []
    around = cKDTree(positions_m[searched]).query_ball_point(
        positions_m[searched], _NEIGHBOURHOOD_M
    )
    while len(spots) < count and left.any():
        best = int(
            np.argmax([left[near].sum() + own for near, own in zip(around, left, strict=True)])
        )
        spots.append(int(searched[best]))
        left[around[best]] = 0
    return spots
