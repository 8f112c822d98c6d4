# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that the secondary's blocks share."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _native
from ..errors import BeamshareWarning, InputError
from ._margins import RADIO_MAP_ERROR_DB
from .audibility import sensing_warnings
from .beams import for_sensing
from .options import options_of, refuse_unknown
from .policy import Policy
from .profile import Profile
from .settings import MODEL_SETTINGS, Settings
from .site import Site
from .timing import slot_timing
from .units import from_db

_QUICK_STATES, _QUICK_PLAIN_STATES = 2**8, 2**12


@dataclass(frozen=True, eq=False)
class Setup:
    """A Profile and the Settings to run it with. It holds no Site and no true state."""

    profile: Profile
    settings: Settings

    def __post_init__(self) -> None:
        for name, value in self.profile.fixed_settings().items():
            # pbs_beams counts the beams of one primary, and the profile those of all.
            if name != "pbs_beams" and getattr(self.settings, name) != value:
                raise InputError(
                    f"{self.profile.name}: the profile was made with {name} {value:g}, "
                    f"not {getattr(self.settings, name):g}"
                )
        slot_timing(self.settings)

    def __repr__(self) -> str:
        return f"<{self.profile.name} {self.profile.pbs_beams}x{self.beams}>"

    @classmethod
    def from_site(cls, site: Site, settings: Settings | None = None) -> "Setup":
        settings = settings or Settings()
        return cls(Profile.from_site(site, settings), settings)

    @classmethod
    def from_profile(cls, profile: Profile, **options: Any) -> "Setup":
        refuse_unknown(options, options_of(Settings))
        return cls(profile, Settings(**profile.fixed_settings() | options))

    def with_settings(self, **changes: Any) -> "Setup":
        """The same profile under other access, sensing or slot settings."""
        refuse_unknown(changes, options_of(Settings))
        for name in changes.keys() & set(MODEL_SETTINGS):
            raise InputError(f"{name} is fixed by the profile")
        return Setup(self.profile, replace(self.settings, **changes))

    def on_radio(self) -> "Setup":
        """For a real transmitter: traced gains get a map error, unless the settings give one."""
        if self.settings.map_error_db is not None or not self.profile.traced:
            return self
        warnings.warn(
            f"{self.profile.name}: the gains were traced and not measured, so on a radio the masks "
            f"withstand {RADIO_MAP_ERROR_DB:g} dB of map error; set map_error_db to choose another",
            BeamshareWarning,
            stacklevel=2,
        )
        return self.with_settings(map_error_db=RADIO_MAP_ERROR_DB)

    def as_baseline(self, access: str) -> "Setup":
        """Under mdba or bdba, without the settings that these cannot have."""
        plain: dict[str, Any] = {"objective": "beams", "power_control": False}
        if access == "bdba":
            plain |= {"risk": "auto", "tracking": 0}
        return self.with_settings(access=access, **plain)

    @cached_property
    def timing(self) -> _native.SlotTiming:
        return slot_timing(self.settings)

    @cached_property
    def policy(self) -> Policy:
        return Policy(self.profile, self.settings)

    def solved_policy(self) -> _native.AccessPolicy:
        """The policy's kernel, with all states solved if that is quick; else on first sight."""
        plain = self.settings.objective == "beams" and not self.settings.power_control
        if self.states <= (_QUICK_PLAIN_STATES if plain else _QUICK_STATES):
            self.policy.solve()
            self.policy.kernel.tabulate()
        return self.policy.kernel

    @property
    def risk(self) -> float:
        """As the kernels take it: 0 is off."""
        return self.settings.risk_bound or 0.0

    @property
    def beams(self) -> int:
        return self.profile.sbs_beams

    @property
    def antennas(self) -> int:
        return self.profile.antennas

    @property
    def states(self) -> int:
        return 1 << self.profile.pbs_beams

    @property
    def rx_streams(self) -> int:
        return self.beams if self.settings.inputs == "beams" else self.antennas

    @cached_property
    def to_streams(self) -> np.ndarray:
        """[receive stream, antenna] what precedes the receivers, which each add their own noise."""
        formed = self.settings.inputs == "beams"
        return for_sensing(self.profile.sbs_weights) if formed else np.eye(self.antennas)

    @property
    def covariance_size(self) -> int:
        """Complex values per slot on the covariance ports."""
        per_subcarrier = self.detector_options.needs_covariance
        bands = len(self.settings.sensed_subcarriers) if per_subcarrier else 1
        return bands * self.rx_streams**2

    @cached_property
    def detector_options(self) -> _native.DetectorOptions:
        settings = self.settings
        method = "presence" if settings.access == "bdba" else settings.detector
        options = _native.DetectorOptions(
            method=getattr(_native.DetectorMethod, method),
            activity=settings.activity,
            tracking=settings.tracking,
            check_fit=settings.risk_bound is not None,
        )
        options.sub_bands = settings.sub_band_count
        options.subcarriers, options.sensed = settings.subcarriers, settings.sensed_subcarriers
        return options

    @cached_property
    def sensing_model(self) -> _native.SensingModel:
        """The profile on the sensed subcarriers, as the receive streams see it."""
        sensed = self.settings.sensed_subcarriers
        channel = self.profile.channel[sensed] @ self.to_streams.T
        spread = self.to_streams @ self.profile.spread[sensed] @ self.to_streams.conj().T
        formed = self.settings.inputs == "beams"
        weights = np.eye(self.beams) if formed else for_sensing(self.profile.sbs_weights)
        noise_mw = from_db(self.profile.noise_dbm)
        return _native.SensingModel(channel, spread, weights, noise_mw, self.settings.samples)

    def warnings(self) -> list[str]:
        """What the profile does not know, and what sensing will miss or confuse."""
        found = [*self.profile.notes, *sensing_warnings(self.sensing_model, self.detector_options)]
        if not (self.policy.sector_sizes.any() or self.profile.notes):
            found.append(
                "the primary covers no location, so nothing limits the secondary; "
                "check primary_dbm, noise_dbm, coverage_db and the site's paths"
            )
        return found

    def warn(self) -> "Setup":
        """Issues `warnings` as BeamshareWarning, and returns the setup."""
        for message in self.warnings():
            warnings.warn(message, BeamshareWarning, stacklevel=2)
        return self
