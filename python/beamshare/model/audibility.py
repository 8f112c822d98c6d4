"""What sensing will not hear or will confuse, worked out before any slot is sensed."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from .units import bits

_RESOLVED_Z = 2.326  # a threshold this many standard deviations from both states errs in 1%
_MAX_SAMPLES = 1_000_000  # the limit of Settings.samples
_LISTED_PAIRS = 3
_ROBUST_MARGIN = 0.5  # robust must also allow for a beam at half its power

# The distance to another state in standard deviations, from their difference [primary beam].
_Distance = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class _Pair:
    states: tuple[int, int]
    samples: float  # the N that tells them apart


def sensing_warnings(model: Any, options: Any) -> list[str]:
    """One line for each hidden primary beam, and for the states most easily confused.

    `model` is a SensingModel and `options` are DetectorOptions. Sample counts come from a normal
    approximation, and aim at an error of 1% between two states.
    """
    separation = _Separation(model, options.method.name)
    hidden = [k for k in range(separation.beams) if separation.twin_samples(0, 1 << k) is not None]
    warnings = [
        f"primary beam {k} is hidden from the secondary at N = {model.samples}, so it always "
        f"counts as possibly on; {_remedy(separation.pair(0, 1 << k))}"
        for k in hidden
    ]
    audible = [k for k in range(separation.beams) if k not in hidden]
    pairs = [separation.pair(*states) for states in _hardest_states(audible, separation.method)]
    confused = sorted((p for p in pairs if p.samples > model.samples), key=lambda p: -p.samples)
    for pair in confused[:_LISTED_PAIRS]:
        first, second = pair.states
        differing = np.flatnonzero(bits(first ^ second, separation.beams))
        warnings.append(
            f"the {separation.method} detector confuses states {first} and {second} (primary "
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


class _Separation:
    """How far apart two states are for one detector."""

    def __init__(self, model: Any, method: str) -> None:
        self.method = method
        self._model = model
        mean, self._covariance_terms = model.energy_moments()
        self._added = mean[:-1]
        self.beams = len(self._added)
        self._gram = model.channel.conj() @ model.channel.swapaxes(1, 2)
        self._distances: dict[int, _Distance] = {}

    def twin_samples(self, first: int, second: int) -> float | None:
        """The N at which two states stop being twins; None if they are not twins."""
        length = np.linalg.norm(self._difference(first, second) @ self._added)
        limit = self._model.twin_distance()
        return self._samples_for(limit, float(length)) + 1 if length <= limit else None

    def pair(self, first: int, second: int) -> _Pair:
        difference = self._difference(first, second)
        near, far = sorted(self._distance_from(state)(difference) for state in (first, second))
        z = near * far / (near + far) if near > 0 else 0.0
        samples = self._samples_for(_RESOLVED_Z, z)
        if self.method == "robust" and samples > self._useful_samples(first | second):
            samples = math.inf
        return _Pair((first, second), max(samples, self.twin_samples(first, second) or 0))

    def _samples_for(self, needed: float, present: float) -> float:
        """Distances in standard deviations grow with the root of N."""
        return self._model.samples * (needed / max(present, 1e-100)) ** 2

    def _difference(self, first: int, second: int) -> np.ndarray:
        return bits(second, self.beams) - bits(first, self.beams).astype(float)

    def _distance_from(self, state: int) -> _Distance:
        if state not in self._distances:
            on = bits(state, self.beams)
            exact = self.method in ("covariance", "robust")
            self._distances[state] = (self._in_covariance if exact else self._in_energy)(on)
        return self._distances[state]

    def _information(self, on: np.ndarray) -> np.ndarray:
        """The levels' Fisher information in one sample of each subcarrier."""
        # Hᴴ R⁻¹ H = (I + G diag(on))⁻¹ G
        whitened = np.linalg.solve(np.eye(self.beams) + self._gram * on, self._gram)
        return np.sum(np.abs(whitened) ** 2, axis=0)

    def _in_covariance(self, on: np.ndarray) -> _Distance:
        information = self._information(on)
        samples = self._model.samples * (_ROBUST_MARGIN**2 if self.method == "robust" else 1)
        return lambda step: math.sqrt(samples * abs(step @ information @ step))

    def _useful_samples(self, state: int) -> float:
        """The N beyond which robust gains nothing in this state."""
        on = bits(state, self.beams)
        prominence = np.max(self._information(on).diagonal() * on)
        return 1 / (_native.robust_precision**2 * max(prominence, 1e-100))

    def _in_energy(self, on: np.ndarray) -> _Distance:
        sources = np.append(on, True)
        covariance = self._covariance_terms[sources][:, sources].sum(axis=(0, 1))
        precision = np.linalg.pinv(covariance, hermitian=True)

        def distance(step: np.ndarray) -> float:
            shift = step @ self._added
            # Each detector is a threshold along one direction.
            directions = {"gaussian": precision @ shift, "presence": np.ones_like(shift)}
            along = directions.get(self.method, shift)
            variance = along @ covariance @ along
            return abs(along @ shift) / math.sqrt(variance) if variance > 0 else 0.0

        return distance
