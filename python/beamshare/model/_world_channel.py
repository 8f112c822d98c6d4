# SPDX-License-Identifier: GPL-3.0-or-later
"""From a true site and a scenario to the options of the channel's kernel."""

import numpy as np

from .. import _native
from . import propagation
from .impairments import antenna_phase_errors, level_errors, stranger_amplitudes
from .profile import Profile
from .scenario import Scenario
from .settings import Settings
from .site import Site
from .units import from_db


def channel_options(
    site: Site, profile: Profile, settings: Settings, scenario: Scenario, to_streams: np.ndarray
) -> _native.ChannelOptions:
    """For samples in sqrt(mW). `profile` is the site's, and `to_streams` the Setup's."""
    stranger = stranger_amplitudes(scenario, profile.antennas)

    def as_received(channel: np.ndarray, flat: np.ndarray) -> np.ndarray:
        """[subcarrier or tap, emitter, stream], where `flat` is a channel of one ray."""
        if stranger is not None:
            channel = np.concatenate([channel, flat[:, None, None] * stranger], axis=1)
        return _on_streams(channel, scenario, to_streams)

    options = level_errors(scenario)
    options.strangers = int(stranger is not None)
    options.noise_power = from_db(settings.noise_dbm)
    options.seed = scenario.seed
    if scenario.has_delay_line:
        taps = np.moveaxis(propagation.sensing_taps(site, settings), 2, 0)
        options.taps = np.moveaxis(as_received(taps, np.arange(len(taps)) == 0), 0, 2)
        options.prompt_tap = propagation._SINC_HALF_WIDTH
    else:
        options.response = as_received(profile.channel, np.ones(profile.subcarriers))
    if scenario.rays_move:
        options.motion = ray_motion(site, settings, scenario, to_streams)
    return options


def ray_motion(
    site: Site, settings: Settings, scenario: Scenario, to_streams: np.ndarray
) -> _native.RayMotion:
    shapes, amplitudes = propagation._sensing_parts(site, settings, scenario.has_delay_line)
    return _native.RayMotion(
        amplitudes=_on_streams(amplitudes, scenario, to_streams),
        shapes=shapes,
        walk_deg=scenario.ray_walk_deg,
        walk_db=scenario.ray_walk_db,
        jump_slot=scenario.jump_slot,
        seed=scenario.seed,
    )


def _on_streams(channel: np.ndarray, scenario: Scenario, to_streams: np.ndarray) -> np.ndarray:
    return channel @ to_streams.T * antenna_phase_errors(scenario, len(to_streams))
