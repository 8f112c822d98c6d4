# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user reads off the learned profile: a power, a beam, and where to put the receiver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks._modems import NEEDED_SINR_DB
from ...errors import BlockError
from ...model.profile import Profile
from ...model.setup import Setup
from ...model.units import bits, from_db, to_db

_RATIOS_DB = range(-10, -46, -1)  # from the most that a B210 sends undistorted
# A few visited places stand for many others, so it is better to harm fewer than the limit allows.
_MAX_HARMED = (0.05, 0.1)


@dataclass(frozen=True)
class Choice:
    ratio_db: int
    max_harmed: float
    beam: int
    position_m: np.ndarray


def choose_link(profile: Profile) -> Choice:
    """A beam that is open beside the primary, at the least power that works in the most states."""
    links = [link for share in _MAX_HARMED for link in _links(profile, share)]
    if not links:
        raise BlockError(
            f"by the learned profile, no place gets {NEEDED_SINR_DB:g} dB of SINR at a safe power"
            + "".join(f"; {note}" for note in profile.notes)
        )
    return max(links, key=lambda link: link[0])[1]


def _links(profile: Profile, max_harmed: float) -> Iterator[tuple[tuple[Any, ...], Choice]]:
    """Each with its merits, the weightiest first."""
    on = bits(np.arange(1 << profile.pbs_beams), profile.pbs_beams)
    primary_mw = on @ profile.primary_gain[0].T * from_db(profile.primary_dbm)  # [state, place]
    for ratio_db in _RATIOS_DB:
        setup = Setup.from_profile(profile, ratio_db=ratio_db, max_harmed=max_harmed)
        is_open = bits(setup.policy.masks, profile.sbs_beams)  # [state, beam]
        signal_mw = profile.secondary_gain[0] * from_db(profile.primary_dbm + ratio_db)
        sinr_db = to_db(signal_mw / (primary_mw[..., None] + from_db(profile.noise_dbm)))
        states = (is_open[:, None] & (sinr_db >= NEEDED_SINR_DB)).sum(axis=0)  # [place, beam]
        for place, beam in np.argwhere(states):
            merits = (is_open[1:, beam].any(), -max_harmed, states[place, beam], -ratio_db)
            choice = Choice(ratio_db, max_harmed, int(beam), profile.positions_m[place])
            yield (*merits, sinr_db[0, place, beam]), choice
