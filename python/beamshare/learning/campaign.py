# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated survey. The rest of learning never sees a site or a true state."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _native
from ..errors import InputError
from ..model._sampled_survey import recorded_shares, sampled_sensing
from ..model.options import choice, integer, option, parse_fields, real
from ..model.setup import Setup
from ..model.statistics import draw_scenario
from ..model.survey import (
    Area,
    Reports,
    Sensing,
    listening_samples,
    listening_timing,
    survey_settings,
)
from ..model.units import bits, from_db
from ..model.world import World
from ._routes import Stops, drive, stand, visited_places
from .labels import check_beam_count

MAX_REPORTS = 2_000_000  # the rows that a table may have
MAX_SENSING_BYTES = 2**31

_SURVEY = "survey"
_USUAL_REPORTS = 1000  # per location
_USUAL_TOTAL = 1_000_000
_USUAL_UPLINKS = 8_000_000  # fewer reports with many beams, which keeps the file small
_USUAL_SLOTS = 4000
_SLOTS_PER_STATE = 24
_MORE_IN_PARTS = 3  # times the slots, since only those with whole carriers teach


@dataclass(frozen=True)
class Campaign:
    """How a simulated survey is run. Each field is also a command-line flag and a YAML key."""

    slots: int | None = option(
        None,
        integer(1, 10**7),
        _SURVEY,
        f"slots to sense; by default {_USUAL_SLOTS}, or {_SLOTS_PER_STATE} per primary state",
    )
    reports: int | None = option(
        None,
        integer(1, MAX_REPORTS),
        _SURVEY,
        f"reports from each location; by default {_USUAL_REPORTS}, to {_USUAL_TOTAL} in all",
    )
    rice_db: float = option(
        10.0, real(-100, 100), _SURVEY, "Rice factor of the fading in a report; -100 is Rayleigh"
    )
    report_error_db: float = option(
        1.0, real(0, 10), _SURVEY, "standard deviation of the error in each reported level"
    )
    position_error_m: float = option(
        0.0, real(0, 1000), _SURVEY, "standard deviation of the error in a reported x and y"
    )
    uplink_floor_db: float = option(
        -150.0, real(-290, -50), _SURVEY, "the uplink gain that noise alone appears as"
    )
    visited: float = option(
        1.0, real(1e-6, 1), _SURVEY, "share of the locations that users report from"
    )
    unvisited: str = option(
        "scattered",
        choice("scattered", "side"),
        _SURVEY,
        "where the other locations lie: scattered at random, or together on one side",
    )
    drive: int | None = option(
        None,
        integer(1, MAX_REPORTS),
        _SURVEY,
        "reports in all from users who drive past the locations, in place of standing at them",
    )

    def __post_init__(self) -> None:
        parse_fields(self)
        if self.drive and self.reports:
            raise InputError("give reports for users who stand, or drive, but not both")


def simulate_survey(world: World, campaign: Campaign | None = None) -> tuple[Sensing, Reports]:
    """What a listening secondary would sense in this world, and what its users would report."""
    campaign = campaign or Campaign()
    check_beam_count(world.pbs_beams)
    usual = max(_USUAL_SLOTS, _SLOTS_PER_STATE << world.pbs_beams)
    slots = campaign.slots or usual * (1 if world.scenario.fills_band else _MORE_IN_PARTS)
    # Not the stream that `simulate` draws from the same seed, or it would replay the survey.
    rng = np.random.default_rng([world.scenario.seed, 1])
    activity = world.activity_options()
    activity.seed = int(rng.integers(2**53))
    _check_size(world, slots)
    if world.scenario.fills_band:
        states = _native.PrimaryActivity(activity).next(slots)
        sensing, shares = _sense(world, states, rng), bits(states, world.pbs_beams)
    else:
        sensing, shares = sampled_sensing(world, slots, activity.seed)
    return sensing, _report(world, campaign, shares, sensing.times_s, rng)


def _reports_for(world: World, campaign: Campaign, states: np.ndarray, sensing: Sensing) -> Reports:
    """What users would have heard during a recorded sensing, whose true states are known."""
    rng = np.random.default_rng([world.scenario.seed, 1])
    shares = bits(states, world.pbs_beams)
    if not world.scenario.fills_band:
        timing = world.setup.timing
        ticks = (sensing.times_s - sum(timing.time_at(0))) * timing.sample_rate
        shares = recorded_shares(world, np.rint(ticks / timing.length).astype(int), states)
    return _report(world, campaign, shares, sensing.times_s, rng)


def _check_size(world: World, slots: int) -> None:
    size = 8 * slots * world.settings.subcarriers * world.setup.rx_streams**2
    if size > MAX_SENSING_BYTES:
        raise InputError(
            f"{slots} slots take {size >> 20} MiB, and the limit of a simulated survey is "
            f"{MAX_SENSING_BYTES >> 20} MiB; lower slots or subcarriers"
        )


def _sense(world: World, states: np.ndarray, rng: np.random.Generator) -> Sensing:
    settings = survey_settings(world.setup)
    timing, samples = listening_timing(settings), listening_samples(settings)
    whole_band = Setup(world.profile, replace(world.settings, drop_dc=False, guard_subcarriers=0))
    online = whole_band.sensing_model
    model = _native.SensingModel(
        online.channel, online.spread, online.weights, online.noise_mw, samples
    )
    times_s = sum(timing.time_at(0)) + np.arange(len(states)) * timing.length / timing.sample_rate
    covariance = draw_scenario(model, states, world.scenario, rng, whole_band.to_streams).covariance
    return Sensing(settings, samples, times_s, covariance)


def _report(
    world: World,
    campaign: Campaign,
    shares: np.ndarray,  # [slot, primary beam] of the band
    starts_s: np.ndarray,
    rng: np.random.Generator,
) -> Reports:
    truth, timing = world.profile, world.setup.timing
    stops = _stops(world, campaign, len(shares), rng)
    slot, count = stops.slot, len(stops.slot)

    def faded(mean: np.ndarray) -> np.ndarray:
        scattered = 1 / (1 + from_db(campaign.rice_db))
        centre = 2 * from_db(campaign.rice_db)
        return mean * scattered / 2 * rng.noncentral_chisquare(2, centre, mean.shape)

    def measured(level: np.ndarray) -> np.ndarray:
        sd = np.log(from_db(campaign.report_error_db))
        return level * rng.lognormal(-(sd**2) / 2, sd, level.shape)  # calibrated in mean power

    gains = stops.gains(truth.primary_gain[0]) * shares[slot]
    heard = faded(gains).sum(axis=1) * from_db(truth.primary_dbm) + from_db(truth.noise_dbm)
    uplink = faded(stops.gains(truth.secondary_gain[0])) + from_db(campaign.uplink_floor_db)
    error_m = rng.normal(0, campaign.position_error_m, (count, 3)) * [1, 1, 0]
    return Reports(
        times_s=starts_s[slot] + timing.length / timing.sample_rate / 2,
        positions_m=stops.blend(truth.positions_m) + error_m,
        power_mw=measured(heard),
        uplink_gain=np.minimum(measured(uplink), 1),
        weights=truth.user_weights[stops.place],
        area=Area(truth.positions_m, truth.user_weights),
    )


def _stops(world: World, campaign: Campaign, slots: int, rng: np.random.Generator) -> Stops:
    truth = world.profile
    places = visited_places(truth.positions_m, campaign.visited, campaign.unvisited, rng)
    if campaign.drive:
        return drive(truth.positions_m, places, campaign.drive, slots, rng)
    total = min(_USUAL_TOTAL, _USUAL_UPLINKS // truth.sbs_beams)
    each = campaign.reports or int(np.clip(total // len(places), 1, _USUAL_REPORTS))
    if each * len(places) > MAX_REPORTS:
        raise InputError(
            f"{each} reports from each of {len(places)} locations exceed the limit of "
            f"{MAX_REPORTS}; lower reports"
        )
    return stand(places, each, slots, rng)
