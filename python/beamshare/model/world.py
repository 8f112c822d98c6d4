# SPDX-License-Identifier: GPL-3.0-or-later
"""The truth of a simulation, which only the channel and the scorer may see."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from ..errors import InputError
from . import propagation
from ._beam_pairing import state_names
from ._cell import SYMBOLS_PER_SLOT, Grants, make_cell
from ._true_site import true_site, with_ray_factors
from ._world_channel import channel_options, ray_motion
from .policy import Policy
from .profile import Profile
from .scenario import Scenario
from .settings import MODEL_SETTINGS, Settings
from .setup import Setup
from .site import Site

_MAX_PRIMARY_SLOTS = 1000  # in one of the secondary's
_MAX_BANDS = 64  # in which the monitor compares the beams' signals
# What decides who is harmed. The other access settings are the station's own choices.
_HARM_SETTINGS = ("ratio_db", "theta_db", "max_harmed", "coverage_db", "harm", "activity")


@dataclass(frozen=True, eq=False)
class World:
    """A site, the secondary that stands in it, and what happens there.

    The scenario may make the truth, `true_site`, differ from `site`.
    `waveform` holds complex samples that the primary sends in place of Gaussian noise.
    `exact_profile` spares computing `profile` again, for many worlds of one site.
    `grants` are those of the scenario's `schedule`, as `load_world` reads them.
    """

    site: Site
    setup: Setup
    scenario: Scenario = Scenario()
    waveform: np.ndarray | None = None
    exact_profile: Profile | None = None
    grants: Grants | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", self.scenario._facing(self.setup.settings))
        if self.scenario.schedule and self.grants is None:
            raise InputError("a schedule needs a World from load_world, which reads the file")
        if (highest := max(self.scenario.script or [0])) >> self.pbs_beams:
            raise InputError(
                f"script has the state {highest}, but {self.pbs_beams} primary beams "
                f"allow only 0 to {2**self.pbs_beams - 1}"
            )
        timing = self.setup.timing
        shortest_ms = 1e3 * max(1, timing.length / _MAX_PRIMARY_SLOTS) / timing.sample_rate
        if (self.scenario.primary_slot_ms or shortest_ms) < shortest_ms:
            raise InputError(f"primary_slot_ms must be at least {shortest_ms:g} with this slot")

    def __repr__(self) -> str:
        return f"<{self.site.name}>"

    @property
    def pbs_beams(self) -> int:
        return self.setup.settings.pbs_beams * len(self.site.primaries)

    @cached_property
    def settings(self) -> Settings:
        """The setup's, with the beams that its profile really forms."""
        weights = self.setup.profile.sbs_weights.tolist()
        return replace(self.setup.settings, sbs_weights=weights, sbs_steering_deg=None)

    @cached_property
    def true_site(self) -> Site:
        """The site with the scenario's errors, at slot 0."""
        return true_site(self.site, self.scenario)

    @cached_property
    def profile(self) -> Profile:
        """The exact profile, which the secondary's own may only approximate."""
        return self.exact_profile or Profile.from_site(self.true_site, self.settings)

    def profile_at(self, slot: int) -> Profile:
        """The exact profile once the rays have moved for `slot` slots."""
        if not self.scenario.rays_move:
            return self.profile
        motion = ray_motion(self.true_site, self.settings, self.scenario, self.setup.to_streams)
        factors = np.array(motion.factors(slot))
        return Profile.from_site(with_ray_factors(self.true_site, factors), self.settings)

    @cached_property
    def cell(self) -> _native.PrimaryCell | None:
        """None unless the primary is nr."""
        if self.scenario.primary != "nr":
            return None
        return make_cell(self.scenario, self.settings, self.profile, self.grants)

    def schedule(self) -> _native.PrimarySchedule:
        scenario, timing = self.scenario, self.setup.timing
        per_ms = timing.sample_rate / 1e3
        length = scenario.primary_slot_ms * per_ms if scenario.primary_slot_ms else timing.length
        if self.cell:
            length = self.cell.symbol_start(SYMBOLS_PER_SLOT)
        return _native.PrimarySchedule(
            slot_samples=length * (1 + 1e-6 * scenario.clock_ppm),
            offset_samples=scenario.boundary_ms * per_ms,
        )

    def activity_options(self) -> _native.ActivityOptions:
        options = self.scenario.activity_options(self.pbs_beams)
        options.cell = self.cell
        return options

    def timeline(self) -> _native.PrimaryTimeline:
        """The primary's slots, as the channel source plays them from tick 0."""
        length = self.setup.timing.length
        return _native.PrimaryTimeline(self.activity_options(), self.schedule(), length)

    def channel_options(self) -> _native.ChannelOptions:
        """For samples in sqrt(mW)."""
        options = channel_options(
            self.true_site, self.profile, self.settings, self.scenario, self.setup.to_streams
        )
        options.quarters, options.cell = self.scenario.primary == "quarters", self.cell
        if self.waveform is not None:
            options.waveform = self.waveform
        return options

    def reference_policy(self) -> Policy:
        """Plain per-beam access on the true site, against which opportunities count as missed."""
        kept = {name: getattr(self.settings, name) for name in (*MODEL_SETTINGS, *_HARM_SETTINGS)}
        return Policy(self.profile, Settings(**kept, map_error_db=0))

    def _rays_to_locations(self) -> np.ndarray:
        """[location, band, secondary beam] amplitude gain."""
        bands = min(self.settings.subcarriers, _MAX_BANDS)
        return propagation._secondary_channels(self.true_site, self.settings, bands)

    def scoreboard(self) -> _native.Scoreboard:
        traced = propagation.sensing_channel(self.site, self.settings)
        return _native.Scoreboard(
            reference=self.reference_policy().kernel,
            state_names=state_names(self.setup.profile.channel, self.profile.channel, traced),
            presence_only=self.settings.access == "bdba",
        )
