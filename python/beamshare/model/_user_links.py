# SPDX-License-Identifier: GPL-3.0-or-later
"""The rays from both stations to single locations, as filters."""

import numpy as np

from ..errors import InputError
from . import propagation
from .beams import array_response, direction_cosine
from .site import Site
from .units import from_db
from .world import World


def location_index(site: Site, name: object) -> int:
    """The place of a node among the site's locations, from its id."""
    names = [site.node_ids[node] for node in site.locations]
    if str(name) not in names:
        raise InputError(f"{site.name}: no location has the id {str(name)!r}; one is {names[0]!r}")
    return names.index(str(name))


def location_name(site: Site, index: int) -> str:
    return site.node_ids[site.locations[index]]


def user_taps(world: World, location: int) -> np.ndarray:
    """[sender, tap] from the first ray on. The secondary's antennas come first, for samples in
    sqrt(mW), and then the primary beams, for signals with a power of 1."""
    site, settings, antennas = world.true_site, world.settings, world.setup.antennas
    paths = site.paths[site.paths["rx"] == site.locations[location]]
    cosine = direction_cosine(paths["aod_az_deg"], paths["aod_zen_deg"], settings.sbs_axis_deg)
    own = propagation._amplitudes(paths) * (paths["tx"] == site.secondary)
    primary = propagation._primary_departures(paths, site, settings)
    amplitudes = np.hstack(
        [
            own[:, None] * array_response(cosine, antennas),
            primary * np.sqrt(from_db(settings.primary_dbm)),
        ]
    )
    delays = propagation._delay_samples(paths, settings)
    return amplitudes.T @ propagation._delay_taps(delays, site.name)
