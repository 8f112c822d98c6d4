# SPDX-License-Identifier: GPL-3.0-or-later
"""From the scoreboard's verdicts to the moments of each metric."""

from collections import Counter
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from .. import _native
from ..model.profile import Profile
from .intervals import moments_of, worst_moments

# Metric: the fields of a Score that are its part and its whole.
TALLIED = {
    "state_error": ("wrong_states", "slots"),
    "pmo": ("missed_beams", "reference_beams"),
    "pci": ("violated_sectors", "active_sectors"),
    "unsafe": ("unsafe_slots", "slots"),
    "throughput": ("served", "slots"),
}
_read = attrgetter(*(field for fields in TALLIED.values() for field in fields))


def largest_wholes(truth: Profile) -> list[int]:
    """[metric] the most that one slot adds to its whole."""
    most = {"slots": 1, "reference_beams": truth.sbs_beams, "active_sectors": truth.pbs_beams}
    return [most[whole] for _, whole in TALLIED.values()]


def distinct_slots(
    states: np.ndarray, powers_mw: np.ndarray
) -> Iterator[tuple[int, np.ndarray, int]]:
    """(true state, [secondary beam] power, how many slots had both)."""
    rows = np.ascontiguousarray(np.column_stack([states, powers_mw]), float)
    for row, count in Counter(rows.view(f"V{rows[0].nbytes}").ravel().tolist()).items():
        values = np.frombuffer(row)
        yield int(values[0]), values[1:], count


def tally_slots(
    board: _native.Scoreboard, states: np.ndarray, powers_mw: np.ndarray, wrong_states: int
) -> np.ndarray:
    """[metric, moment]. Slots that are alike are judged once."""
    verdicts, counts = [], []
    for state, power_mw, count in distinct_slots(states, powers_mw):
        one = np.array([state], np.int32)
        verdicts.append(_read(board.judge(one, one, power_mw[None])))
        counts.append(count)
    pairs = np.array(verdicts).T.reshape(len(TALLIED), 2, -1)
    moments = {
        metric: moments_of(parts, wholes, np.array(counts))
        for metric, (parts, wholes) in zip(TALLIED, pairs, strict=True)
    }
    moments["state_error"] = worst_moments(wrong_states, len(states), 1)
    return np.array(list(moments.values()))


def tally_totals(score: _native.Score, truth: Profile) -> np.ndarray:
    """[metric, moment] where only the sums over slots are known."""
    parts, wholes = np.reshape(_read(score), (-1, 2)).T
    return np.array(list(map(worst_moments, parts, wholes, largest_wholes(truth))))
