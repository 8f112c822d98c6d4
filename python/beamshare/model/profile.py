# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secondary knows: each primary beam's signature and each location's gains."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from . import propagation
from .beams import station_weights
from .settings import MAX_ANTENNAS, MAX_PBS_BEAMS, MAX_SBS_BEAMS, Settings
from .site import Site

_MAX_SIGNATURE_ELEMENTS = 2**24

# The axes of each array. Equal names must have equal lengths.
ARRAY_AXES = {
    "sbs_weights": ("secondary beam", "antenna"),
    "channel": ("subcarrier", "primary beam", "antenna"),
    "spread": ("subcarrier", "primary beam", "antenna", "antenna"),
    "positions_m": ("location", "coordinate"),
    "user_weights": ("location",),
    "primary_gain": ("draw", "location", "primary beam"),
    "secondary_gain": ("draw", "location", "secondary beam"),
}
# The same for the arrays that a profile may lack. They come together, and may hold no ray.
RAY_AXES = {"ray_delays": ("ray",), "ray_amplitudes": ("ray", "primary beam", "antenna")}


@dataclass(frozen=True, eq=False)
class Profile:
    """Computed from a Site or learned from the air. ARRAY_AXES gives the shapes.

    Primary beam k adds h hᴴ to a subcarrier's antenna covariance, in units of the noise power,
    where h is `channel`. On a real channel it also adds `spread`: what leaks between subcarriers.

    Gains are linear power gains. Draw 0 is the best estimate; further draws are other values that
    the evidence allows, and a mask must be admissible under all of them.

    `traced` says that the gains come from a ray tracer and not from measurements. Left out, it
    follows from the draws, of which a learned profile always has several.
    """

    name: str
    bandwidth_hz: float
    primary_dbm: float
    noise_dbm: float
    sbs_weights: np.ndarray
    channel: np.ndarray
    spread: np.ndarray
    positions_m: np.ndarray
    user_weights: np.ndarray
    primary_gain: np.ndarray
    secondary_gain: np.ndarray
    notes: tuple[str, ...] = ()  # what its maker could not determine
    traced: bool | None = None
    ray_delays: np.ndarray | None = None  # of the traced rays between the stations, in samples
    ray_amplitudes: np.ndarray | None = None  # in the units of `channel`

    def __post_init__(self) -> None:
        self._check_shapes()
        if self.traced is None:
            object.__setattr__(self, "traced", len(self.primary_gain) == 1)
        for name in ("user_weights", "primary_gain", "secondary_gain"):
            if (getattr(self, name) < 0).any():
                raise InputError(f"{self.name}: {name} has a negative value")
        for what, count, limit in (
            ("primary beams", self.pbs_beams, MAX_PBS_BEAMS),
            ("secondary beams", self.sbs_beams, MAX_SBS_BEAMS),
            ("antennas", self.antennas, MAX_ANTENNAS),
        ):
            if count > limit:
                raise InputError(f"{self.name}: {count} {what} exceed the limit of {limit}")
        if np.linalg.matrix_rank(self.sbs_weights) < self.sbs_beams:
            raise InputError(
                f"{self.name}: the secondary's beams are not linearly independent; "
                "check sbs_steering_deg or sbs_weights"
            )

    def _check_shapes(self) -> None:
        lengths = {"coordinate": 3}
        has_rays = self.ray_delays is not None or self.ray_amplitudes is not None
        for name, axes in (ARRAY_AXES | RAY_AXES if has_rays else ARRAY_AXES).items():
            array = getattr(self, name)
            if np.ndim(array) != len(axes) or (array.size == 0 and name in ARRAY_AXES):
                raise InputError(f"{self.name}: {name} must have the axes {', '.join(axes)}")
            for axis, length in zip(axes, array.shape, strict=True):
                if lengths.setdefault(axis, length) != length:
                    raise InputError(
                        f"{self.name}: the {axis} axis of {name} has length {length}, "
                        f"not {lengths[axis]}"
                    )
            if not np.isfinite(array).all():
                raise InputError(f"{self.name}: {name} has a value that is not finite")

    @classmethod
    def from_site(cls, site: Site, settings: Settings | None = None) -> "Profile":
        """The exact profile. Only the model group of `settings` matters."""
        settings = settings or Settings()
        weights = station_weights(settings, "sbs")
        channel = propagation.sensing_channel(site, settings)
        if channel.size * weights.shape[1] > _MAX_SIGNATURE_ELEMENTS:
            raise InputError(
                f"subcarriers x primary beams x antennas squared exceeds the limit of "
                f"{_MAX_SIGNATURE_ELEMENTS}; use fewer subcarriers"
            )
        taps = propagation.sensing_taps(site, settings)
        ray_delays, ray_amplitudes = propagation._sensing_rays(site, settings)
        return cls(
            name=site.name,
            bandwidth_hz=settings.bandwidth_hz,
            primary_dbm=settings.primary_dbm,
            noise_dbm=settings.noise_dbm,
            sbs_weights=weights,
            channel=channel,
            spread=propagation.delay_line_covariance(taps, settings.subcarriers)
            - channel[..., :, None] * channel[..., None, :].conj(),
            positions_m=site.positions_m[site.locations],
            user_weights=site.user_weights[site.locations],
            primary_gain=propagation.primary_gains(site, settings)[None],
            secondary_gain=propagation.secondary_gains(site, settings)[None],
            traced=True,
            ray_delays=ray_delays,
            ray_amplitudes=ray_amplitudes,
        )

    @property
    def subcarriers(self) -> int:
        return self.channel.shape[0]

    @property
    def pbs_beams(self) -> int:
        """Over all primaries."""
        return self.channel.shape[1]

    @property
    def sbs_beams(self) -> int:
        return self.sbs_weights.shape[0]

    @property
    def antennas(self) -> int:
        return self.sbs_weights.shape[1]

    @property
    def locations(self) -> int:
        return len(self.positions_m)

    def fixed_settings(self) -> dict[str, Any]:
        """The settings that this profile has decided."""
        names = (
            "pbs_beams",
            "sbs_beams",
            "subcarriers",
            "bandwidth_hz",
            "primary_dbm",
            "noise_dbm",
        )
        return {name: getattr(self, name) for name in names}
