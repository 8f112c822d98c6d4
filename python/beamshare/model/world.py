"""The truth of a simulation, which only the channel and the scorer may see."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from .. import _native
from ..errors import InputError
from . import propagation
from ._true_site import true_site, with_ray_factors
from .impairments import antenna_phase_errors, stranger_amplitudes
from .policy import Policy
from .profile import Profile
from .scenario import Scenario
from .settings import MODEL_SETTINGS, Settings
from .setup import Setup
from .site import Site
from .units import bits, from_db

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
    """

    site: Site
    setup: Setup
    scenario: Scenario = Scenario()
    waveform: np.ndarray | None = None
    exact_profile: Profile | None = None

    def __post_init__(self) -> None:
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
        factors = np.array(self._motion().factors(slot))
        return Profile.from_site(with_ray_factors(self.true_site, factors), self.settings)

    def schedule(self) -> _native.PrimarySchedule:
        scenario, timing = self.scenario, self.setup.timing
        per_ms = timing.sample_rate / 1e3
        length = scenario.primary_slot_ms * per_ms if scenario.primary_slot_ms else timing.length
        return _native.PrimarySchedule(
            slot_samples=length * (1 + 1e-6 * scenario.clock_ppm),
            offset_samples=scenario.boundary_ms * per_ms,
        )

    def activity_options(self) -> _native.ActivityOptions:
        return self.scenario.activity_options(self.pbs_beams)

    def channel_options(self) -> _native.ChannelOptions:
        """For samples in sqrt(mW)."""
        scenario = self.scenario
        options = _native.ChannelOptions(
            strangers=int(scenario.stranger_db is not None),
            noise_power=from_db(self.settings.noise_dbm),
            gain_error_db=scenario.gain_error_db,
            noise_error_db=scenario.noise_error_db,
            drift_slots=scenario.drift_slots,
            min_load=scenario.min_load,
            seed=scenario.seed,
        )
        if self.waveform is not None:
            options.waveform = self.waveform
        if scenario.channel == "delay-line":
            taps = np.moveaxis(propagation.sensing_taps(self.true_site, self.settings), 2, 0)
            options.taps = np.moveaxis(self._as_received(taps, np.arange(len(taps)) == 0), 0, 2)
        else:
            channel = self.profile.channel
            options.response = self._as_received(channel, np.ones(len(channel)))
        if scenario.rays_move:
            options.motion = self._motion()
        return options

    def _motion(self) -> _native.RayMotion:
        scenario = self.scenario
        delay_line = scenario.channel == "delay-line"
        shapes, amplitudes = propagation._sensing_parts(self.true_site, self.settings, delay_line)
        return _native.RayMotion(
            amplitudes=self._on_streams(amplitudes),
            shapes=shapes,
            walk_deg=scenario.ray_walk_deg,
            walk_db=scenario.ray_walk_db,
            jump_slot=scenario.jump_slot,
            seed=scenario.seed,
        )

    def _as_received(self, channel: np.ndarray, flat: np.ndarray) -> np.ndarray:
        """[subcarrier or tap, emitter, stream], where `flat` is a channel of one ray."""
        stranger = stranger_amplitudes(self.scenario, self.profile.antennas)
        if stranger is not None:
            channel = np.concatenate([channel, flat[:, None, None] * stranger], axis=1)
        return self._on_streams(channel)

    def _on_streams(self, channel: np.ndarray) -> np.ndarray:
        errors = antenna_phase_errors(self.scenario, self.setup.rx_streams)
        return channel @ self.setup.to_streams.T * errors

    def reference_policy(self) -> Policy:
        """Plain per-beam access on the true site, against which opportunities count as missed."""
        kept = {name: getattr(self.settings, name) for name in (*MODEL_SETTINGS, *_HARM_SETTINGS)}
        return Policy(self.profile, Settings(**kept, map_error_db=0))

    def _rays_to_locations(self) -> np.ndarray:
        """[location, band, secondary beam] amplitude gain."""
        bands = min(self.settings.subcarriers, _MAX_BANDS)
        return propagation._secondary_channels(self.true_site, self.settings, bands)

    def scoreboard(self) -> _native.Scoreboard:
        return _native.Scoreboard(
            reference=self.reference_policy().kernel,
            state_names=self._state_names(),
            presence_only=self.settings.access == "bdba",
        )

    def _state_names(self) -> list[int]:
        """A learned profile orders its beams freely, so pair them with the true ones."""
        known, true = self.setup.profile.channel, self.profile.channel
        traced = propagation.sensing_channel(self.site, self.settings)
        if known.shape == true.shape and (np.allclose(known, true) or np.allclose(known, traced)):
            return []
        overlap = np.sum(np.abs(known.conj() @ true.swapaxes(1, 2)) ** 2, axis=0)
        size = [np.sum(np.sum(np.abs(h) ** 2, axis=2) ** 2, axis=0) for h in (known, true)]
        # The squared distance between two covariances h hᴴ, relative to their sizes.
        distance = 1 - 2 * overlap / np.maximum(size[0][:, None] + size[1], 1e-300)
        known_beams, true_beams = linear_sum_assignment(distance)
        on = bits(np.arange(self.setup.states), known.shape[1])
        names = on[:, known_beams] @ (1 << true_beams)
        names[np.delete(on, known_beams, axis=1).any(axis=1)] = _native.no_state
        return names.tolist()
