# SPDX-License-Identifier: GPL-3.0-or-later
"""One site's study: its grid of points, and the world at each of them."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import __version__, _native
from ..errors import InputError
from ..files.setup import gather_options, load_world
from ..files.text import FilePath
from ..model.options import options_of, pick
from ..model.plugins import OwnCode, OwnDetector, OwnRule, Plugin, plugin_of
from ..model.profile import ARRAY_AXES, Profile
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.site import Site
from ..model.timing import slot_timing
from ..model.world import World
from .sweep import DEFAULT_SLOTS, Sweep

OURS = "beamshare"
_PAPER = {
    "detector": "euclidean",
    "risk": "off",
    "tracking": 0,
    "objective": "beams",
    "power_control": False,
}
# What each method changes in the user's settings.
METHODS: dict[str, dict[str, Any]] = {
    OURS: {},
    "paper": _PAPER | {"access": "per-beam"},
    "mdba": _PAPER | {"access": "mdba"},
    "bdba": _PAPER | {"access": "bdba"},
}
# The user's own code, in place of that part of ours.
OWN_METHODS = {
    "own-detector": ("detector",),
    "own-rule": ("rule",),
    "own-both": ("detector", "rule"),
}
_MAX_PANELS = 6


class Point(NamedTuple):
    method: str
    ratio_db: float
    samples: int


@dataclass(frozen=True, eq=False)
class Study:
    """Plain data, so that a worker needs none of the site's files."""

    site: Site
    profile: Profile  # what the secondary knows
    true_profile: Profile
    settings: Settings
    scenario: Scenario
    sweep: Sweep
    version: str = __version__
    own: tuple[Plugin, ...] = ()

    def __post_init__(self) -> None:
        if len(self.panel_ratios_db) > _MAX_PANELS:
            raise InputError(f"panel_ratios_db may hold at most {_MAX_PANELS} values")
        if self.settings.adapt and self.sweep.engine != "flowgraph":
            raise InputError("adapt learns from samples, so it needs the engine flowgraph")
        for plugin in self.own:  # one that cannot run is refused before any work
            running = OwnDetector if plugin.role == "detector" else OwnRule
            running(plugin, Setup(self.profile, self.settings))

    @classmethod
    def of(cls, world: World, sweep: Sweep | None = None) -> "Study":
        if world.waveform is not None:
            raise InputError("a study models the primary as Gaussian noise, and takes no waveform")
        known, settings = world.setup.profile, world.setup.settings
        return cls(world.site, known, world.profile, settings, world.scenario, sweep or Sweep())

    @property
    def name(self) -> str:
        """The site's, fit to be shown."""
        return "".join(c if c.isprintable() else "?" for c in self.site.name) or "site"

    @property
    def knows_the_site(self) -> bool:
        """False where the secondary runs a profile other than the exact one."""
        known, true = self.profile, self.true_profile
        return all(np.array_equal(getattr(known, a), getattr(true, a)) for a in ARRAY_AXES)

    @property
    def slots(self) -> int:
        return self.sweep.slots or DEFAULT_SLOTS[self.sweep.engine]

    @property
    def panel_ratios_db(self) -> list[float]:
        return sorted(set(self.sweep.panel_ratios_db))

    @property
    def ratios_db(self) -> list[float]:
        return sorted({*self.sweep.sweep_ratios_db, *self.panel_ratios_db, self.settings.ratio_db})

    @cached_property
    def sample_counts(self) -> list[int]:
        """The values of N that fit the slot."""
        return sorted(filter(self._fits_slot, {*self.sweep.sweep_samples, self.settings.samples}))

    @cached_property
    def slot_ms(self) -> float:
        """One length for all N, or a longer window would bring a longer slot with it."""
        timing = slot_timing(replace(self.settings, samples=self.sample_counts[-1]))
        return 1e3 * timing.length / timing.sample_rate

    @property
    def methods(self) -> list[str]:
        roles = {plugin.role for plugin in self.own}
        return [*METHODS, *(name for name, needed in OWN_METHODS.items() if roles >= set(needed))]

    def own_code(self, method: str) -> dict[str, Any]:
        """A method's arguments own_detector and own_rule, where it has them."""
        return {f"own_{p.role}": p for p in self.own if p.role in OWN_METHODS.get(method, ())}

    def points(self, samples: int) -> list[Point]:
        return [Point(name, ratio, samples) for name in self.methods for ratio in self.ratios_db]

    def settings_at(self, point: Point) -> Settings:
        method, ratio_db, samples = point
        return replace(
            self.settings,
            ratio_db=ratio_db,
            samples=samples,
            slot_ms=self.slot_ms,
            **METHODS.get(method, {}),
        )

    def world_at(self, point: Point) -> World:
        setup = Setup(self.profile, self.settings_at(point))
        return World(self.site, setup, self.scenario, exact_profile=self.true_profile)

    def true_states(self) -> np.ndarray:
        """[slot] the same at every point, so that differences between points are not chance."""
        world = self.world_at(Point(OURS, self.settings.ratio_db, self.settings.samples))
        return _native.PrimaryActivity(world.activity_options()).next(self.slots)

    def options(self) -> dict[str, Any]:
        """Every setting, as a config file takes them."""
        sweep = replace(self.sweep, slots=self.slots)
        return asdict(sweep) | asdict(self.settings) | asdict(self.scenario)

    @cached_property
    def site_digest(self) -> str:
        return _digest(self.site.positions_m, self.site.user_weights, self.site.paths)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with everything that a measured number depends on."""
        measured = self.options() | {"pci_limit": None}
        measured |= {f"own_{plugin.role}": (plugin.name, plugin.digest) for plugin in self.own}
        text = repr((self.version, measured, self.site.node_ids, self.site_digest))
        return _digest(np.array(text), *(getattr(self.profile, name) for name in ARRAY_AXES))

    def _fits_slot(self, samples: int) -> bool:
        try:
            slot_timing(replace(self.settings, samples=samples))
        except InputError:
            return False
        return True


def load_study(
    site: FilePath,
    *,
    profile: FilePath | None = None,
    config: FilePath | None = None,
    own_detector: OwnCode | None = None,
    own_rule: OwnCode | None = None,
    **options: Any,
) -> Study:
    """As `load_world`, and the options may also be those of Sweep.

    `own_detector` and `own_rule` each add a method to the study, and together a third.
    """
    given = {"detector": own_detector, "rule": own_rule}
    own = tuple(plugin_of(code, role) for role, code in given.items() if code is not None)
    values = gather_options(site, config, options, Sweep)
    others = {name: value for name, value in values.items() if name not in options_of(Sweep)}
    study = Study.of(load_world(site, profile=profile, **others), pick(Sweep, values))
    return replace(study, own=own)


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()
