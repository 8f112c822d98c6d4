# SPDX-License-Identifier: GPL-3.0-or-later
"""Who takes part in a link, and the size of their packets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..blocks._modems import NEEDED_SINR_DB, PRIMARY, SECONDARY
from ..errors import InputError
from ..model._user_links import location_index, location_name
from ..model.setup import Setup
from ..model.world import World
from ._link_users import Forecast, exposed_locations

_HOPELESS_SINR_DB = 11.0  # below it the stock receiver finds next to no packet
_GOOD_SHARE = 0.1  # of the slots; with fewer, another power is worth a search
_RATIOS_DB = range(-60, 61, 5)


@dataclass(frozen=True, eq=False)
class LinkPlan:
    """A secondary user and some primary users, by the ids of their locations.

    With `always_send` the station ignores the primary, and is still judged by the world's rules.
    """

    world: World
    user: str
    primary_users: tuple[str, ...]
    always_send: bool = False

    secondary_modem = SECONDARY
    primary_modem = PRIMARY

    def __repr__(self) -> str:
        return f"<{self.user}>"

    @cached_property
    def setup(self) -> Setup:
        """What the station runs."""
        return _station_setup(self.world, self.always_send)

    @cached_property
    def beam(self) -> int:
        """The secondary beam that reaches the user best."""
        gains = self.world.profile.secondary_gain[0]
        return int(gains[location_index(self.world.site, self.user)].argmax())

    @cached_property
    def primary_beams(self) -> list[int]:
        """The same for each primary user."""
        site, gains = self.world.site, self.world.profile.primary_gain[0]
        return [int(gains[location_index(site, name)].argmax()) for name in self.primary_users]

    @property
    def packet_bytes(self) -> int:
        return SECONDARY.packet_bytes(self.world.setup.timing.payload)

    @property
    def queue(self) -> int:
        """The fewest packets that are more than a burst holds."""
        return self.world.setup.timing.payload // SECONDARY.samples(self.packet_bytes) + 1

    @property
    def primary_packet_bytes(self) -> int:
        return PRIMARY.packet_bytes(int(self.world.schedule().slot_samples))


def plan_link(
    world: World,
    user: str | None = None,
    primary_users: Sequence[str] | None = None,
    always_send: bool = False,
    choose_power: bool = False,
) -> LinkPlan:
    """Picks the users that are not named. Raises InputError if no packet could arrive.

    The secondary user is the location that can be served in the most slots. The primary users are
    two who decode steadily, and the most exposed to its beam after the share max_harmed of those.
    With `choose_power`, the plan's world has another ratio_db if the given one serves too rarely.
    """
    site, given = world.site, world.settings.ratio_db
    named = None if user is None else location_index(site, user)
    for name in primary_users or ():
        location_index(site, name)
    _ = LinkPlan(world, "", ()).packet_bytes  # refuses a slot that holds no packet
    forecast = Forecast(world, _station_setup(world, always_send))
    location, share = _prospect(forecast, named)
    if share < (_GOOD_SHARE if choose_power else 1e-9):
        ratio_db = _best_ratio(forecast, named, given, share)
        if choose_power and ratio_db is not None:
            setup = world.setup.with_settings(ratio_db=ratio_db)
            world = replace(world, setup=setup, exact_profile=world.profile)
            location, share = _prospect(forecast.at_ratio(ratio_db), named)
        if not share:
            who = "no user can" if user is None else f"the user {str(user)!r} cannot"
            remedy = f"no ratio_db from {_RATIOS_DB[0]} to {_RATIOS_DB[-1]} does either"
            raise InputError(
                f"{site.name}: {who} be served: the modem needs an SINR of {NEEDED_SINR_DB:g} dB "
                f"in a slot in which the beam is allowed, and ratio_db {given:g} gives none; "
                + (remedy if ratio_db is None else f"try ratio_db {ratio_db}")
            )
    plan = LinkPlan(world, location_name(site, location), (), always_send)
    if primary_users is None:
        primary_users = [location_name(site, at) for at in exposed_locations(world, plan.beam)]
    return replace(plan, primary_users=tuple(map(str, primary_users)))


def _prospect(forecast: Forecast, named: int | None) -> tuple[int, float]:
    """The secondary user's location, and the share of slots in which it may be served."""
    if named is None:
        return forecast.best_user()
    return named, float(forecast.shares(_HOPELESS_SINR_DB)[named])


def _best_ratio(forecast: Forecast, named: int | None, given: float, to_beat: float) -> int | None:
    """The nearest ratio_db with a good share, or else the best; None if none beats `to_beat`."""
    best = None
    for ratio_db in sorted(_RATIOS_DB, key=lambda ratio: abs(ratio - given)):
        share = _prospect(forecast.at_ratio(ratio_db), named)[1]
        if share > to_beat:
            best, to_beat = ratio_db, share
        if share >= _GOOD_SHARE:
            break
    return best


def _station_setup(world: World, always_send: bool) -> Setup:
    if not always_send:
        return world.setup
    return world.setup.with_settings(access="per-beam", max_harmed=1, risk="off", adapt=False)
