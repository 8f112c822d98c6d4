# SPDX-License-Identifier: GPL-3.0-or-later
"""What sensing will not hear or will confuse, worked out before any slot is sensed."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .units import bits

_MAX_SAMPLES = 1_000_000  # the limit of Settings.samples
_LISTED_PAIRS = 3


@dataclass(frozen=True)
class _Pair:
    states: tuple[int, ...]
    samples: float  # the N that tells them apart


def sensing_warnings(model: Any, options: Any) -> list[str]:
    """One line for each hidden primary beam, and for the states most easily confused.

    `model` is a SensingModel and `options` are DetectorOptions. Sample counts come from a normal
    approximation, and aim at an error of 1% between two states.
    """
    separation, method = _native.StateSeparation(model, options.method), options.method.name
    beams = model.channel.shape[1]

    def pair_of(*states: int) -> _Pair:
        return _Pair(states, separation.resolving_samples(*states))

    hidden = [k for k in range(beams) if separation.twin_samples(0, 1 << k)]
    warnings = [
        f"primary beam {k} is hidden from the secondary at N = {model.samples}, so it always "
        f"counts as possibly on; {_remedy(pair_of(0, 1 << k))}"
        for k in hidden
    ]
    audible = [k for k in range(beams) if k not in hidden]
    pairs = [pair_of(*states) for states in _hardest_states(audible, method)]
    confused = sorted((p for p in pairs if p.samples > model.samples), key=lambda p: -p.samples)
    for pair in confused[:_LISTED_PAIRS]:
        first, second = pair.states
        differing = np.flatnonzero(bits(first ^ second, beams))
        warnings.append(
            f"the {method} detector confuses states {first} and {second} (primary "
            f"beam {' against '.join(map(str, differing))}) at N = {model.samples}; {_remedy(pair)}"
        )
    if len(confused) > _LISTED_PAIRS:
        warnings[-1] += f" (the worst {_LISTED_PAIRS} of {len(confused)} such pairs are listed)"
    return warnings


def _hardest_states(audible: list[int], method: str) -> list[tuple[int, int]]:
    """Pairs that differ in one beam or exchange two, behind all the other beams."""
    if method == "presence":
        return [(0, 1 << k) for k in audible]
    full = sum(1 << k for k in audible)
    one_off = [full ^ 1 << k for k in reversed(audible)]
    return list(itertools.combinations([*one_off, full], 2))


def _remedy(pair: _Pair) -> str:
    if pair.samples > _MAX_SAMPLES:
        return "no N would resolve it"
    step = 10 ** max(0, math.floor(math.log10(pair.samples)) - 1)
    return f"N = {math.ceil(pair.samples / step) * step} would resolve it"
