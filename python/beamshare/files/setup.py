# SPDX-License-Identifier: GPL-3.0-or-later
"""A Setup or a World from files. Keywords override a config file, which overrides site.yaml."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model._blank import NO_SITE, blank_setup
from ..model._doubts import warn_of_doubts
from ..model.beams import station_weights
from ..model.options import options_of, parse_value, pick, refuse_unknown
from ..model.profile import Profile
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.site import Site
from ..model.world import World
from ._signature import takes_settings
from .config import read_config, site_options
from .profile import load_profile
from .schedule import load_schedule
from .site import load_site
from .text import FilePath, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import SetupKeywords, WorldKeywords

DEFAULT_SITE = "munich"

_SPENT_ON_A_PROFILE = ("pbs_axis_deg", "sbs_axis_deg", "pbs_steering_deg", "pbs_weights")
_SAME_NOISE_DB = 0.05  # a learned floor is a measurement, and never quite the site's setting


def gather_options(
    source: FilePath, config: FilePath | None, given: Mapping[str, Any], *more: Any
) -> dict[str, Any]:
    """Values for Settings, Scenario and the option dataclasses in `more`. None is no value."""
    known = {n: o for cls in (Settings, Scenario, *more) for n, o in options_of(cls).items()}
    refuse_unknown(given, known)
    parsed = {n: parse_value(n, known[n].parse, v) for n, v in given.items() if v is not None}
    warn_of_doubts(parsed)
    return {
        **({} if os.path.isfile(source) or _is_no_site(source) else site_options(source, *more)),
        **(read_config(config, *more) if config else {}),
        **parsed,
    }


@takes_settings(Settings)
def load_setup(
    source: FilePath = DEFAULT_SITE,
    config: FilePath | None = None,
    **options: "Unpack[SetupKeywords]",
) -> Setup:
    """`source` is a site's folder, the name of a shipped site, or a profile file.

    "none" gives a setup that knows no site, and with which a station never transmits.
    """
    values = gather_options(source, config, options)
    if _is_no_site(source):
        return blank_setup(pick(Settings, values))
    if not os.path.isfile(source):
        return Setup.from_site(load_site(source), pick(Settings, values))
    setup = _setup_for(load_profile(source), values)
    known, asked = setup.profile.pbs_beams, setup.settings.pbs_beams
    if known % asked:  # several primaries give a multiple
        raise InputError(f"{source}: the profile has {known} primary beams, not {asked}")
    for name in _SPENT_ON_A_PROFILE:
        if options.get(name) is not None and values[name] != getattr(Settings, name):
            warn(f"{source}: {name} has no effect on a finished profile; give it with the site")
    return setup


@takes_settings(Settings, Scenario)
def load_world(
    site: FilePath = DEFAULT_SITE,
    setup: Setup | None = None,
    *,
    profile: FilePath | None = None,
    config: FilePath | None = None,
    waveform: np.ndarray | None = None,
    **options: "Unpack[WorldKeywords]",
) -> World:
    """The secondary runs `setup`, or else the file `profile`, or else the site's exact profile."""
    loaded = load_site(site)
    values = gather_options(site, config, options)
    if setup is None:
        setup = _setup_in(loaded, profile, values)
    elif setup.profile.pbs_beams == setup.settings.pbs_beams:
        setup = _split_among_primaries(setup, loaded)
    scenario = pick(Scenario, values)
    grants = load_schedule(scenario.schedule) if scenario.schedule else None
    return World(loaded, setup, scenario, waveform, grants=grants)


def _is_no_site(source: FilePath) -> bool:
    return source == NO_SITE and not os.path.exists(source)


def _setup_in(site: Site, profile_file: FilePath | None, values: dict[str, Any]) -> Setup:
    if profile_file is None:
        return Setup.from_site(site, pick(Settings, values))
    setup = _setup_for(load_profile(profile_file), values)
    return setup if "pbs_beams" in values else _split_among_primaries(setup, site)


def _split_among_primaries(setup: Setup, site: Site) -> Setup:
    """A profile counts the beams of all primaries together."""
    each = max(1, setup.profile.pbs_beams // len(site.primaries))
    return Setup(setup.profile, replace(setup.settings, pbs_beams=each))


def _setup_for(profile: Profile, values: dict[str, Any]) -> Setup:
    settings = pick(Settings, profile.fixed_settings() | values)
    if abs(settings.noise_dbm - profile.noise_dbm) <= _SAME_NOISE_DB:
        profile = replace(profile, noise_dbm=settings.noise_dbm)
    if settings.sbs_steering_deg or settings.sbs_weights:
        weights = station_weights(settings, "sbs")
        if weights.shape != profile.sbs_weights.shape or not np.allclose(
            weights, profile.sbs_weights
        ):
            raise InputError(f"{profile.name}: the profile was made with other secondary beams")
    return Setup(profile, settings)
