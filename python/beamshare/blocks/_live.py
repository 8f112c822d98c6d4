# SPDX-License-Identifier: GPL-3.0-or-later
"""Which changes of a Setup running blocks can take. Each is applied whole, or refused."""

from dataclasses import fields

import numpy as np

from ..errors import InputError
from ..learning._adapter import check_adaptable
from ..model.profile import Profile
from ..model.settings import ACCESS_SETTINGS
from ..model.setup import Setup
from ._adaptation import learns_signatures


def check_live_change(running: Setup, new: Setup) -> None:
    """Raises InputError unless only the detector and the selector would have to change."""
    if not isinstance(new, Setup):
        raise InputError(f"set_setup takes a Setup, not {type(new).__name__}")
    for field in fields(running.settings):
        name = field.name
        if name not in ACCESS_SETTINGS and getattr(new.settings, name) != getattr(
            running.settings, name
        ):
            raise InputError(f"{name} cannot change while the flowgraph runs")
    if new.settings.adapt and new.detector_options.method != running.detector_options.method:
        raise InputError(
            "with adapt, access cannot change to or from bdba while the flowgraph runs"
        )
    if learns_signatures(new):
        check_adaptable(new)
    if new.states != running.states:
        raise InputError("the number of primary beams cannot change while the flowgraph runs")
    if not np.array_equal(new.profile.sbs_weights, running.profile.sbs_weights):
        raise InputError("the secondary's beams cannot change while the flowgraph runs")


def detector_change(running: Setup, new: Setup) -> str | None:
    """Names what the detector must change together with the selector, if anything."""
    if not same_profile(running.profile, new.profile):
        return "the profile"
    if new.detector_options.method != running.detector_options.method:
        return "access to or from bdba"
    if new.detector_options.check_fit != running.detector_options.check_fit:
        return "the risk to or from off"
    return None


def same_profile(first: Profile, second: Profile) -> bool:
    """By value, since a GRC script loads the profile again for every change of a setting."""
    compared = (field.name for field in fields(first) if field.name not in ("name", "notes"))
    return first is second or all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in compared
    )
