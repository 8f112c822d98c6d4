# SPDX-License-Identifier: GPL-3.0-or-later
"""A study's estimates, and the operating point that they recommend."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model._margins import describe_margins, has_margins
from ..model.timing import slot_timing
from .engines import Task
from .intervals import CONFIDENCE, Estimate, estimate
from .study import OURS, Point, Study
from .tally import TALLIED, largest_wholes

_SMALL_LOSS = 0.02


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    estimates: dict[Point, dict[str, Estimate]]  # by metric

    @classmethod
    def from_tasks(
        cls, study: Study, tasks: list[Task], done: Mapping[int, np.ndarray]
    ) -> "Results":
        """Sums in the order of the tasks, so that rounding is the same whoever finished first."""
        totals: dict[Point, Any] = defaultdict(float)
        for index, task in enumerate(tasks):
            for point, moments in zip(task.points, done[index], strict=True):
                totals[point] += moments
        return cls(study, {point: _estimates(study, point, m) for point, m in totals.items()})

    def best(self, method: str = OURS) -> Point | None:
        """The most airtime throughput among points whose PCI is confidently within the limit."""
        return max(
            self._within_limit(method),
            key=lambda p: (self.estimates[p]["airtime_throughput"].value, -p.ratio_db),
            default=None,
        )

    @property
    def operating_point(self) -> Point:
        """The recommended one, or else that of the settings."""
        settings = self.study.settings
        return self.best() or Point(OURS, settings.ratio_db, settings.samples)

    def describe(self, point: Point) -> dict[str, Any]:
        return {
            **point._asdict(),
            "power_dbm": self.study.settings.primary_dbm + point.ratio_db,
            "slot_ms": self.study.slot_ms,
            **{metric: e._asdict() for metric, e in self.estimates[point].items()},
        }

    def headline(self) -> str:
        limit = f"PCI limit of {self.study.sweep.pci_limit:g}"
        if (point := self.best()) is None:
            return f"No power and N that serve anyone are shown to meet the {limit}."
        return (
            f"For a {limit}, use {self.describe(point)['power_dbm']:g} dBm EIRP per beam "
            f"(ratio {point.ratio_db:g} dB) and N = {point.samples}."
        )

    def explanation(self) -> str:
        if (point := self.best()) is None:
            return self._why_none()
        pci, airtime = self._pci(point), self.estimates[point]["airtime_throughput"]
        return (
            f"There PCI is at most {pci.high:.2g} (measured {pci.value:.2g}), and airtime "
            f"throughput is {airtime.value:.3g} ({airtime.low:.3g} to {airtime.high:.3g}) in slots "
            f"of {self.study.slot_ms:g} ms. Intervals are {CONFIDENCE:.0%}.{self._margin(point)}"
        )

    @cached_property
    def margin_cost(self) -> dict[str, float] | None:
        """Throughput with perfect sensing at the operating point; None without margins."""
        if not has_margins(self.study.settings):
            return None
        policy = self.study.world_at(self.operating_point).setup.policy
        return {
            "ratio_db": self.operating_point.ratio_db,
            "throughput_with_true_state": policy.ideal_throughput(),
            "throughput_without_margins": policy.plain().ideal_throughput(),
        }

    def cost(self) -> str:
        """`margin_cost` as a sentence; empty if there is none."""
        if not (cost := self.margin_cost):
            return ""
        ratio_db, kept, plain = cost.values()
        return (
            f"The masks of every method withstand {describe_margins(self.study.settings)}. At "
            f"ratio {ratio_db:g} dB and with perfect sensing, that leaves a throughput of "
            f"{kept:.3g} out of {plain:.3g}" + (f", or {kept / plain:.0%}." if plain else ".")
        )

    def flags(self) -> str:
        """The recommendation as other commands take it; empty if there is none."""
        if (point := self.best()) is None:
            return ""
        slot = f"--slot-ms {self.study.slot_ms:.15g}"
        return f"--ratio-db {point.ratio_db:g} --samples {point.samples} {slot}"

    @cached_property
    def warnings(self) -> list[str]:
        study, point = self.study, self.operating_point
        world = study.world_at(point)
        notes = world.setup.warnings()
        if empty := np.flatnonzero(world.reference_policy().sector_sizes == 0).tolist():
            notes.append(
                f"no location lies in the sector of primary beam {', '.join(map(str, empty))}, "
                "so PCI counts no harm there"
            )
        if unfit := sorted(set(study.sweep.sweep_samples) - set(study.sample_counts)):
            notes.append(f"N of {unfit[0]} and more does not fit slot_ms, and is left out")
        if self.best() and point.ratio_db in (study.ratios_db[0], study.ratios_db[-1]):
            notes.append(
                "the recommended power is at the end of the sweep, and a better one may lie "
                "beyond it; widen sweep_ratios_db"
            )
        return notes

    def _pci(self, point: Point) -> Estimate:
        return self.estimates[point]["pci"]

    def _serving(self, method: str) -> list[Point]:
        return [
            p for p, e in self.estimates.items() if p.method == method and e["throughput"].value
        ]

    def _within_limit(self, method: str) -> list[Point]:
        return [p for p in self._serving(method) if self._pci(p).high <= self.study.sweep.pci_limit]

    def _margin(self, best: Point) -> str:
        """The optimum is often flat, and then a longer window is nearly free."""
        enough = (1 - _SMALL_LOSS) * self.estimates[best]["airtime_throughput"].value
        longest = max(
            point.samples
            for point in self._within_limit(OURS)
            if point.ratio_db == best.ratio_db
            and self.estimates[point]["airtime_throughput"].value >= enough
        )
        if longest == best.samples:
            return ""
        return (
            f" N = {longest} also meets the limit and loses less than {_SMALL_LOSS:.0%} of that "
            "throughput, with more margin against what was not simulated."
        )

    def _why_none(self) -> str:
        if not (serving := self._serving(OURS)):
            return "The secondary served no location at any point of the sweep."
        nearest = min(serving, key=lambda point: self._pci(point).high)
        pci, limit = self._pci(nearest), self.study.sweep.pci_limit
        remedy = "Try lower powers, larger N or a smaller risk."
        if pci.value == 0:
            needed = math.ceil(1.1 * self.study.slots * pci.high / limit)  # the bound falls as 1/n
            remedy = f"Showing the limit takes at least about {float(f'{needed:.2g}'):.0f} slots."
        elif pci.value < limit:
            remedy = "More slots may show that it meets the limit."
        return (
            f"The lowest upper bound on PCI is {pci.high:.2g} (measured {pci.value:.2g}), at ratio "
            f"{nearest.ratio_db:g} dB and N = {nearest.samples}. {remedy}"
        )


def _estimates(study: Study, point: Point, moments: np.ndarray) -> dict[str, Estimate]:
    settings = study.settings_at(point)
    correlation = max(study.scenario.burstiness, settings.tracking)
    rows = zip(TALLIED, moments, largest_wholes(study.true_profile), strict=True)
    found = {metric: estimate(sums, largest, correlation) for metric, sums, largest in rows}
    airtime = slot_timing(settings).airtime
    return found | {"airtime_throughput": Estimate(*(airtime * x for x in found["throughput"]))}
