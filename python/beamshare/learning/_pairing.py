# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the profile's beams each learned signature belongs to, as probabilities.

No ray tracer knows a ray's phase, so a signature on the air is not the profile's. But the energy
that a beam brings from each direction stays within a range, and beams that share a ray rise and
fade together. Worlds are drawn around the profile, and a heavy-tailed normal is fitted to those
energies in dB. It scores every way to pair signatures with beams.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import logsumexp

from ..model.beams import array_response
from ..model.propagation import subcarrier_offsets
from ..model.setup import Setup
from ..model.units import from_db, to_db

MAX_PAIRED_BEAMS = 8  # every one of the K! pairings is scored

_DRAWS = 2000
_MOST_SUBCARRIERS = 8
_MOST_RAYS = 48
_UNTRACED_RAYS = 4
_LOOKS_PER_ANTENNA = 2  # directions between the beams show the phases between them
_TAIL = 6.0  # degrees of freedom of Student's t
_DEPTH = 0.003  # of a beam's mean energy; a deeper null says no more than this one
_FLOOR = 0.1  # of the noise
# Standard deviations that all kinds of world share.
_LEVEL_DB, _LOAD_DB, _ENERGY_DB, _ANTENNA_DEG = 4.0, 1.0, 0.7, 6.0
_WRONG_LEVEL_DB = 12.0  # one more kind of world has this deviation of its level
_AUDIBLE = 3.0  # over the noise; a weaker beam may pass for an idle slot


@dataclass(frozen=True)
class _RayErrors:
    gain_db: float
    angle_deg: float
    missing: float  # share of the rays
    untraced_db: float  # power of other rays, relative to the traced ones


_RAY_WORLDS = (_RayErrors(3, 0.5, 0, -35), _RayErrors(4, 3, 0.15, -18))
# The share of a signature's power that has changed since the profile was made.
_CHANGES = (0.02,)
_CHANGES_WITHOUT_RAYS = (0.02, 0.2, 0.7)


@dataclass(frozen=True, eq=False)
class Pairings:
    beams: np.ndarray  # [pairing, signature] its beam
    log_likelihood: np.ndarray  # [pairing]
    misfit: float  # of the best; about 1 in the worlds drawn
    plausible: bool


class Pairer:
    """The worlds that a profile allows, reduced to what pairing needs."""

    def __init__(self, setup: Setup) -> None:
        profile, rng = setup.profile, np.random.default_rng(0)
        sensed = np.array(setup.settings.sensed_subcarriers)
        self._used = np.unique(np.linspace(0, len(sensed) - 1, _MOST_SUBCARRIERS).round()).astype(
            int
        )
        subcarriers = sensed[self._used]
        directions = array_response(
            np.linspace(-1, 1, _LOOKS_PER_ANTENNA * profile.antennas, endpoint=False)
            + 1 / profile.antennas,
            profile.antennas,
        )
        self._looks = (
            directions.conj() @ np.linalg.pinv(setup.to_streams) / np.sqrt(profile.antennas)
        )

        has_rays = profile.ray_amplitudes is not None and profile.ray_amplitudes.any()
        changes = _CHANGES if has_rays else _CHANGES_WITHOUT_RAYS
        worlds = [_changed(profile.channel[subcarriers], share, rng) for share in changes]
        if has_rays:
            worlds += [_retraced(setup, subcarriers, errors, rng) for errors in _RAY_WORLDS]

        self.beams = profile.pbs_beams
        self._normals, powers = [], []
        for channel in worlds:
            antennas = np.exp(
                1j * np.radians(rng.normal(0, _ANTENNA_DEG, (_DRAWS, 1, 1, profile.antennas)))
            )
            streams = (channel * antennas) @ setup.to_streams.T
            level = from_db(
                rng.normal(0, _LEVEL_DB, (_DRAWS, 1))
                + rng.normal(0, _LOAD_DB, (_DRAWS, profile.pbs_beams))
            )
            energies = np.mean(np.abs(streams @ self._looks.T) ** 2, axis=1) * level[..., None]
            features = _in_db(energies).reshape(_DRAWS, -1)
            covariance = np.cov(features.T) + _ENERGY_DB**2 * np.eye(features.shape[1])
            self._normals.append((features.mean(axis=0).reshape(energies.shape[1:]), covariance))
            powers.append(np.mean(np.sum(np.abs(streams) ** 2, axis=-1), axis=1) * level)
        self._normals.append((self._normals[-1][0], covariance + _WRONG_LEVEL_DB**2))
        self._powers = np.concatenate(powers)
        self._usual_powers = np.sort(np.median(self._powers, axis=0))
        self._audible = _AUDIBLE * max(1, 4 / np.sqrt(setup.settings.samples))

    def faint(self, noise: float) -> np.ndarray:
        """[beam] the probability that it would pass for noise of this power."""
        return np.mean(self._powers < self._audible * noise, axis=0)

    def weakness_db(self, added: np.ndarray) -> tuple[float, float]:
        """How far these signatures lie below the profile's weakest beams, and its strongest."""
        heard = np.einsum("jfmm->", added).real / added.shape[1]
        least, most = (
            to_db(max(powers[: len(added)].sum() / heard, 1e-30))
            for powers in (self._usual_powers, self._usual_powers[::-1])
        )
        return float(least), float(most)

    def score(self, added: np.ndarray) -> Pairings:
        """Of signatures [signature, subcarrier, stream, stream], over the profile's noise."""
        if not len(added):
            return Pairings(np.zeros((1, 0), int), np.zeros(1), 0, True)
        mean = added[:, self._used].mean(axis=1)
        seen = _in_db(np.einsum("dm,jmn,dn->jd", self._looks, mean, self._looks.conj()).real)
        count, width = seen.shape
        orders = _orders(count)
        beams, scores, misfit = [], [], np.inf
        for chosen in itertools.combinations(range(self.beams), count):
            rows = (np.array(chosen)[:, None] * width + np.arange(width)).ravel()
            kinds = []
            for centre, covariance in self._normals:
                part = covariance[np.ix_(rows, rows)]
                distance = _distances(seen - centre[list(chosen), None], part, orders)
                misfit = min(misfit, distance.min() / len(rows))
                tail = (_TAIL + len(rows)) / 2 * np.log1p(distance / (_TAIL - 2))
                kinds.append(-np.linalg.slogdet(part)[1] / 2 - tail)
            beams.append(np.array(chosen)[np.argsort(orders, axis=1)])
            scores.append(logsumexp(kinds, axis=0))
        return Pairings(
            np.concatenate(beams),
            np.concatenate(scores),
            float(misfit),
            bool(misfit < 3 + 8 / np.sqrt(seen.size)),
        )


@cache
def _orders(count: int) -> np.ndarray:
    return np.array(list(itertools.permutations(range(count))))


def _distances(offsets: np.ndarray, covariance: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Squared Mahalanobis distances [order], from offsets [beam, signature, direction]."""
    count, _, width = offsets.shape
    precision = np.linalg.inv(covariance).reshape(count, width, count, width).swapaxes(1, 2)
    terms = offsets[:, None] @ precision @ offsets.swapaxes(1, 2)
    distances = np.zeros(len(orders))
    for a, b in itertools.combinations_with_replacement(range(count), 2):
        distances += (1 if a == b else 2) * terms[a, b][orders[:, a], orders[:, b]]
    return distances


def _in_db(energies: np.ndarray) -> np.ndarray:
    energies = np.maximum(energies, 0)
    return to_db(energies + _DEPTH * energies.mean(axis=-1, keepdims=True) + _FLOOR)


def _complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.normal(0, np.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def _changed(channel: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """[draw, subcarrier, beam, antenna] where all that is known is one earlier channel."""
    _, beams, antennas = channel.shape
    # What changes comes half from where the primary is heard, and half from anywhere.
    unit = channel / np.maximum(np.linalg.norm(channel, axis=-1, keepdims=True), 1e-30)
    size = np.sqrt(np.mean(np.sum(np.abs(channel) ** 2, axis=-1), axis=0))[:, None]
    known = _complex_normal(rng, _DRAWS, 1, beams, beams) @ unit / np.sqrt(beams)
    anywhere = _complex_normal(rng, _DRAWS, 1, beams, antennas) / np.sqrt(antennas)
    return np.sqrt(1 - share) * channel + np.sqrt(share / 2) * size * (known + anywhere)


def _retraced(
    setup: Setup, subcarriers: np.ndarray, errors: _RayErrors, rng: np.random.Generator
) -> np.ndarray:
    """[draw, subcarrier, beam, antenna] from the profile's rays, with phases drawn afresh."""
    profile = setup.profile
    assert profile.ray_amplitudes is not None and profile.ray_delays is not None
    power = np.sum(np.abs(profile.ray_amplitudes[..., 0]) ** 2, axis=1)
    kept = np.argsort(-power)[: min(_MOST_RAYS, np.count_nonzero(power))]
    amplitudes, rays = profile.ray_amplitudes[kept], len(kept)
    beams, antennas = amplitudes.shape[1:]
    departures = amplitudes[..., 0]
    loudest = amplitudes[np.arange(rays), np.abs(departures).argmax(axis=1)]

    # The primary's array is not known here, so an error of angle spills into any of its beams.
    turn = np.radians(errors.angle_deg)
    spill = turn * np.pi * np.sqrt(beams / 12 * power[kept, None]) * (departures != 0)
    departures = departures + spill * _complex_normal(rng, _DRAWS, rays, beams)
    arrivals = (
        loudest / loudest[:, :1] * array_response(rng.normal(0, turn, (_DRAWS, rays)), antennas)
    )
    gains = np.sqrt(from_db(rng.normal(0, errors.gain_db, (_DRAWS, rays))))
    gains = (
        gains
        * np.exp(2j * np.pi * rng.random(gains.shape))
        * (rng.random(gains.shape) >= errors.missing)
    )
    offsets = subcarrier_offsets(profile.subcarriers)[subcarriers]
    delayed = gains[:, None] * np.exp(-2j * np.pi * np.outer(offsets, profile.ray_delays[kept]))
    traced = (delayed[:, :, None] * departures.swapaxes(1, 2)[:, None]) @ arrivals[:, None]

    size = np.sqrt(from_db(errors.untraced_db) * power.sum() / (beams * _UNTRACED_RAYS))
    from_anywhere = array_response(rng.uniform(-1, 1, (_DRAWS, 1, _UNTRACED_RAYS)), antennas)
    return traced + size * _complex_normal(rng, _DRAWS, 1, beams, _UNTRACED_RAYS) @ from_anywhere
