# SPDX-License-Identifier: GPL-3.0-or-later
"""The health of a run, in memory that does not grow with it."""

import math
from collections import Counter
from typing import Any

from ...files.decision_log import Decision

_BIN_RATIO = 1.01  # percentiles are good to 1 %


class Tally:
    def __init__(self) -> None:
        self.outcomes: Counter[str] = Counter()
        self.missed = 0  # slots that an overflow swallowed whole
        self._turnarounds: Counter[int] = Counter()
        self._last_slot: int | None = None

    def add(self, decision: Decision) -> None:
        self.outcomes[decision.outcome] += 1
        if self._last_slot is not None:
            self.missed += max(decision.slot - self._last_slot - 1, 0)
        self._last_slot = decision.slot
        if decision.turnaround_us is not None:
            self._turnarounds[round(math.log(max(decision.turnaround_us, 1), _BIN_RATIO))] += 1

    @property
    def slots(self) -> int:
        return self.outcomes.total() + self.missed

    def turnaround_us(self, share: float) -> int | None:
        """The time that this share of the decisions stayed within."""
        left = share * self._turnarounds.total()
        for index, count in sorted(self._turnarounds.items()):
            if (left := left - count) <= 0:
                return round(_BIN_RATIO**index)
        return None

    def summary(self) -> dict[str, Any]:
        shares = {"p50": 0.5, "p99": 0.99, "max": 1.0}
        return {
            "slots": self.slots,
            "bursts": self.outcomes["sent"],
            "late": self.outcomes["late"],
            "gaps": self.outcomes["gap"] + self.missed,
            **{f"turnaround_{name}_us": self.turnaround_us(s) for name, s in shares.items()},
            "outcomes": dict(self.outcomes.most_common()),
        }


def summary_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    """Names and values for people: the counts, then why the other slots were silent."""
    rows = [(name, value) for name, value in summary.items() if not isinstance(value, dict)]
    by_antenna = summary.get("by_antenna", {}).items()
    rows += [(f"{n} by antenna", " ".join(map(str, c))) for n, c in by_antenna if len(set(c)) > 1]
    counted = ("sent", "late", "gap")
    rows += [
        (f"silent: {n}", count) for n, count in summary["outcomes"].items() if n not in counted
    ]
    return [
        (name.replace("_us", " (us)").replace("_", " "), value)
        for name, value in rows
        if value is not None
    ]


def summary_text(summary: dict[str, Any]) -> str:
    return "\n".join(f"{name:<28}{value:>10}" for name, value in summary_rows(summary))
