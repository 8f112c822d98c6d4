# SPDX-License-Identifier: GPL-3.0-or-later
"""What the secondary may do in each state of the primary."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _native
from ._margins import draw_maps, has_margins
from .profile import Profile
from .settings import Settings
from .units import bits, from_db, mask_of

_STATES_PER_STEP = 256  # between progress reports, and so between chances for Ctrl-C


class Policy:
    """Follows from a Profile and the access group of the settings.

    A mask is admissible under every draw of the profile's gains, and under the maps that
    map_error_db and primary_margin_db add to those.

    States are solved when first asked for. `model` and `kernel` are the C++ objects that the
    blocks use; `search` forces the "exact" or the "heuristic" search.
    """

    def __init__(self, profile: Profile, settings: Settings, search: str = "automatic") -> None:
        self._profile, self._settings, self._search = profile, settings, search
        budget = _native.LinkBudget(
            primary_mw=profile.primary_gain * from_db(profile.primary_dbm),
            secondary_gain=profile.secondary_gain,
            user_weights=profile.user_weights.tolist(),
            noise_mw=from_db(profile.noise_dbm),
            theta=from_db(settings.theta_db),
            coverage=from_db(settings.coverage_db),
            max_harmed=settings.max_harmed,
            literal=settings.harm == "literal",
        )
        if has_margins(settings):
            maps = draw_maps(profile, settings)
            budget.further_primary_mw = maps.primary_gain * from_db(profile.primary_dbm)
            budget.further_secondary_gain = maps.secondary_gain
            budget.further_weights = maps.user_weights.tolist()
        steps = np.arange(settings.power_levels if settings.power_control else 1)
        levels_dbm = profile.primary_dbm + settings.ratio_db - steps * settings.power_step_db
        objective = "served" if settings.power_control else settings.objective
        rule = _native.AccessRule(
            method=getattr(_native.AccessMethod, settings.access.replace("-", "_")),
            objective=getattr(_native.AccessObjective, objective),
            levels_mw=from_db(levels_dbm).tolist(),
            search=getattr(_native.SearchMethod, search),
        )
        self.model = _native.CoexistenceModel(budget)
        self.kernel = _native.AccessPolicy(self.model, rule)

    def plain(self) -> "Policy":
        """The same without a map error or a margin for the primary's power."""
        if not has_margins(self._settings):
            return self
        settings = replace(self._settings, map_error_db=0, primary_margin_db=0)
        return Policy(self._profile, settings, self._search)

    @property
    def states(self) -> int:
        return 1 << self._profile.pbs_beams

    @property
    def exact(self) -> bool:
        """False where the heuristic stands in for the exact search."""
        return self.kernel.exact

    @property
    def sectors(self) -> np.ndarray:
        """[location] its primary sector, or -1 where the primary does not cover it."""
        return np.array(self.model.sectors())

    @property
    def sector_sizes(self) -> np.ndarray:
        return np.bincount(self.sectors + 1, minlength=self._profile.pbs_beams + 1)[1:]

    def solve(self, advance: Callable[[int], object] = lambda states: None) -> None:
        """Solves every state, telling `advance` how many more are done."""
        while (solved := self.kernel.solved) < self.states:
            self.kernel.solve_up_to(solved + _STATES_PER_STEP)
            advance(self.kernel.solved - solved)

    @property
    def powers_mw(self) -> np.ndarray:
        """[state, secondary beam] EIRP; 0 is closed."""
        self.solve()
        return self.kernel.solved_powers()

    @property
    def masks(self) -> np.ndarray:
        """[state] the transmit mask."""
        return mask_of(self.powers_mw)

    def state_probabilities(self) -> np.ndarray:
        on = bits(np.arange(self.states), self._profile.pbs_beams)
        return np.where(on, self._settings.activity, 1 - self._settings.activity).prod(axis=1)

    def ideal_throughput(self) -> float:
        """The throughput of a secondary that always knew the state."""
        served = [self.model.assess(state, power)[1] for state, power in enumerate(self.powers_mw)]
        return float(self.state_probabilities() @ served)
