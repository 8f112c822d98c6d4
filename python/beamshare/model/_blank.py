# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup for a radio that knows no site yet: one that surveys, probes or is calibrated."""

from dataclasses import replace

import numpy as np

from .profile import Profile
from .settings import Settings
from .setup import Setup
from .site import PATH_DTYPE, SECONDARY_ID, Site
from .units import from_db

NO_SITE = "none"

_USER_SNR_DB = 100.0
_SECONDARY_GAIN = 1e30


def empty_site(places: int = 1) -> Site:
    """Two stations and some places, with no ray between any of them."""
    ids = ("pbs", SECONDARY_ID, *map(str, range(places)))
    return Site(NO_SITE, ids, np.zeros((len(ids), 3)), np.ones(len(ids)), np.zeros(0, PATH_DTYPE))


class _Blank(Setup):
    def warnings(self) -> list[str]:
        """None, since a radio that was told of no site is not meant to know one."""
        return []


def blank_setup(settings: Settings) -> Setup:
    """It hears no beam, so each may always be on, and each has a user whom any burst harms."""
    beams = settings.pbs_beams
    empty = Profile.from_site(empty_site(beams), settings)
    covered = from_db(settings.noise_dbm + _USER_SNR_DB - settings.primary_dbm)
    profile = replace(
        empty,
        primary_gain=covered * np.eye(beams)[None],
        secondary_gain=np.full_like(empty.secondary_gain, _SECONDARY_GAIN),
        notes=("no site or profile was given, so the station never transmits",),
        traced=False,
    )
    return _Blank(profile, settings)
