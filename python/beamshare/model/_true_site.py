# SPDX-License-Identifier: GPL-3.0-or-later
"""How a scenario makes the world differ from the site that was traced."""

from dataclasses import replace

import numpy as np

from .propagation import _between_stations
from .scenario import Scenario
from .site import Site
from .units import from_db

_ANGLES = ("aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg")
_EXTRA_RAYS = 4  # for each primary
_WAVES = 2048  # whose sum makes the shadowing
_POINTS_AT_ONCE = 512
# Each error has a random stream of its own, so that adding one leaves the others as they were.
_PHASE, _GAIN, _ANGLE, _MISSING, _EXTRA, _SHADOW = range(101, 107)


def true_site(site: Site, scenario: Scenario) -> Site:
    paths, between = site.paths.copy(), _between_stations(site)
    paths["gain_db"][np.isin(paths["tx"], site.primaries)] += scenario.primary_error_db
    if scenario.shadowing_db:
        _shadow(paths, site, scenario)

    rays = paths[between]
    extra = _extra_rays(rays, scenario)
    rays["phase_deg"] += _random(scenario, _PHASE).normal(0, scenario.ray_phase_deg, len(rays))
    rays["gain_db"] += _random(scenario, _GAIN).normal(0, scenario.ray_gain_db, len(rays))
    for index, name in enumerate(_ANGLES):
        rays[name] += _random(scenario, _ANGLE, index).normal(0, scenario.ray_angle_deg, len(rays))
    paths[between] = rays
    missing = _random(scenario, _MISSING).random(len(rays)) < scenario.missing_rays
    paths = np.concatenate([np.delete(paths, np.flatnonzero(between)[missing]), *extra])
    return site if np.array_equal(paths, site.paths) else replace(site, paths=paths)


def with_ray_factors(site: Site, factors: np.ndarray) -> Site:
    """Each ray between the stations times its complex factor."""
    paths, between = site.paths.copy(), _between_stations(site)
    paths["gain_db"][between] += 20 * np.log10(np.abs(factors))
    paths["phase_deg"][between] += np.degrees(np.angle(factors))
    return replace(site, paths=paths)


def shadowing(positions_m: np.ndarray, distance_m: float, rng: np.random.Generator) -> np.ndarray:
    """[position] standard normal values whose correlation is exp(-distance / distance_m).

    That correlation has a Cauchy spectrum, so a sum of plane waves drawn from it gives the field
    at a cost that grows only with the number of positions.
    """
    wave_vectors = rng.normal(size=(3, _WAVES)) / np.abs(rng.normal(size=_WAVES)) / distance_m
    phases = rng.uniform(0, 2 * np.pi, _WAVES)
    parts = np.split(positions_m, range(_POINTS_AT_ONCE, len(positions_m), _POINTS_AT_ONCE))
    sums = [np.cos(part @ wave_vectors + phases).sum(axis=1) for part in parts]
    return np.sqrt(2 / _WAVES) * np.concatenate(sums)


def _random(scenario: Scenario, *stream: int) -> np.random.Generator:
    return np.random.default_rng([scenario.seed, *stream])


def _shadow(paths: np.ndarray, site: Site, scenario: Scenario) -> None:
    for index, station in enumerate([site.secondary, *site.primaries]):
        rng = _random(scenario, _SHADOW, index)
        field = np.zeros(len(site.node_ids))
        field[site.locations] = shadowing(
            site.positions_m[site.locations], scenario.shadowing_m, rng
        )
        own = paths["tx"] == station
        paths["gain_db"][own] += scenario.shadowing_db * field[paths["rx"][own]]


def _extra_rays(rays: np.ndarray, scenario: Scenario) -> list[np.ndarray]:
    """Level rays from any direction, with delays among those of the traced ones."""
    if scenario.extra_rays_db is None:
        return []
    rng, found = _random(scenario, _EXTRA), []
    for primary in np.unique(rays["tx"]):
        traced = rays[rays["tx"] == primary]
        extra = rng.choice(traced, _EXTRA_RAYS)
        each = from_db(traced["gain_db"]).sum() / _EXTRA_RAYS
        extra["gain_db"] = 10 * np.log10(each) + scenario.extra_rays_db
        extra["aod_zen_deg"] = extra["aoa_zen_deg"] = 90
        for name in ("phase_deg", "aod_az_deg", "aoa_az_deg"):
            extra[name] = rng.uniform(-180, 180, _EXTRA_RAYS)
        found.append(extra)
    return found
