# SPDX-License-Identifier: GPL-3.0-or-later
"""Which beams were on in each slot, as a posterior [slot, state].

Sensing labels the beams that it hears apart. Where the reports show more power than those
explain, users who reported in the same slots may label the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import svds
from scipy.special import softmax

from ..errors import InputError
from ..model.units import mask_of
from .components import guess_beams, two_groups
from .gains import Gains, Heard
from .signatures import Signatures, Slots, state_flags

MAX_LEARNED_BEAMS = 10  # every slot is weighed against every state

_LEAST_SEARCHED_SLOTS = 16
_SENSING_STEPS = 12
_JOINT_STEPS = 20
_SEARCHED_REPORTS = 150_000
_SECOND_TRIES = 3  # at a beam whose label turned out to be a blend
_STEPS_PER_SIGNATURE = 5
_SETTLED = 2e-4  # mean change in the probability that a beam was on
_MOST_TRUST = 6.0  # nats by which sensing may outvote the reports while it lacks a beam
_OUTLYING = 8.0  # times its mean, which fading hardly ever makes of a report
_OUTLYING_SHARE = 0.005
_LEAST_IDLE_REPORTS = 200  # to rule out a beam that sensing does not show
_UNEXPLAINED_Z = 4.0
_UNEXPLAINED_SHARE = 0.002  # of the regions; fewer are taken for faulty reports
_NEGLIGIBLE_MISFIT = 0.1  # relative; added as noise, so that precise reports raise no alarm
_SHARED_EXCESS = 1.15  # of the residuals' largest singular value over that of shuffled ones
_MOST_DEPENDENCE = 0.1  # real beams switch independently
_LEAST_AGREEMENT = 0.5  # correlation between the labels from two halves of the regions


def check_beam_count(beams: int) -> None:
    if beams > MAX_LEARNED_BEAMS:
        raise InputError(f"at most {MAX_LEARNED_BEAMS} primary beams can be learned, not {beams}")


def label_by_sensing(slots: Slots, beams: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """The posterior of up to `beams` beams, and the number of sources that sensing shows.

    Strong beams drown weak ones, so the search is repeated in the slots that still look idle.
    """
    posterior = np.ones((len(slots.index), 1))
    sources = found = 0
    while np.sum(idle := posterior[:, 0] > 0.5) >= _LEAST_SEARCHED_SLOTS:
        guess, rank = guess_beams(slots[idle], beams - found, rng)
        sources = max(sources, found + rank)
        if not guess.size:
            break
        found += guess.shape[1]
        known = slots.fit(posterior)
        new = slots[idle].fit(np.eye(1 << guess.shape[1])[mask_of(guess)])
        signatures = Signatures(new.idle, np.vstack([known.added, new.added]))
        posterior = softmax(slots.log_likelihood(signatures), axis=1)
        for _ in range(_SENSING_STEPS):
            previous = posterior
            posterior = _posterior(_sensed(slots, previous, np.inf), previous)
            if _settled(previous, posterior):
                break
    return posterior, sources


@dataclass(frozen=True, eq=False)
class Labelling:
    posterior: np.ndarray
    gains: Gains
    explained: bool  # whether the beams account for what the users heard


def label_with_reports(
    slots: Slots, heard: Heard, posterior: np.ndarray, beams: int, rng: np.random.Generator
) -> Labelling:
    """Adds beams to those of `posterior`, up to `beams`, until the reports are explained."""
    posterior, gains = _refine(slots, heard, posterior, np.inf)
    sound = _shared_residual(heard, posterior, gains, rng) is None
    if not sound and gains.levels.shape[1] < beams:
        sample = heard.sample(_SEARCHED_REPORTS, rng)
        posterior = _search(slots, sample, posterior, beams, rng)
        posterior, gains = _refine(slots, heard, posterior, _MOST_TRUST)
        sound = _shared_residual(heard, posterior, gains, rng) is None
        sound = sound and _dependence(posterior).max(initial=0) < _MOST_DEPENDENCE
        sound = sound and _halves_agree(slots, heard, posterior, gains, rng)
    if gains.levels.shape[1] < beams:
        sound = sound and gains.counts[:, 0].sum() >= _LEAST_IDLE_REPORTS
    return Labelling(posterior, gains, sound and _quiet_when_idle(heard, posterior, gains))


def _search(
    slots: Slots, heard: Heard, posterior: np.ndarray, beams: int, rng: np.random.Generator
) -> np.ndarray:
    """Makes a beam of each misfit that regions share, and starts over on false ones."""
    gains = Gains.fit(heard, posterior)
    for _ in range(beams - gains.levels.shape[1] + _SECOND_TRIES):
        if gains.levels.shape[1] == beams:
            if _shared_residual(heard, posterior, gains, rng) is None:
                break
            posterior, gains = _refine(slots, heard, _without_blend(posterior), _MOST_TRUST)
        if (shared := _shared_residual(heard, posterior, gains, rng)) is None:
            break
        on = np.where(two_groups(shared), 0.9, 0.1)[:, None]
        wider = np.hstack([posterior * (1 - on), posterior * on])
        posterior, gains = _refine(slots, heard, wider, _MOST_TRUST)
    return posterior


def _without_blend(posterior: np.ndarray) -> np.ndarray:
    """Drops the label that is least independent, such as one that means "any beam is on"."""
    blend, slots = int(_dependence(posterior).argmax()), len(posterior)
    return posterior.reshape(slots, -1, 2, 1 << blend).sum(axis=2).reshape(slots, -1)


def _dependence(posterior: np.ndarray) -> np.ndarray:
    """[beam] the sum of its label's squared correlations with the others; 1 if it is constant."""
    unit = _unit_deviations(posterior @ state_flags(posterior))
    return np.sum((unit.T @ unit - np.eye(unit.shape[1])) ** 2, axis=0)


def _unit_deviations(columns: np.ndarray) -> np.ndarray:
    """Dot products of these are correlations."""
    deviations = columns - columns.mean(axis=0)
    return deviations / np.maximum(np.linalg.norm(deviations, axis=0), 1e-12)


def _posterior(log_likelihood: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Under independent beams, each as often on as in `previous`."""
    flags = state_flags(previous)
    activity = np.clip(previous.mean(axis=0) @ flags, 1e-6, 1 - 1e-6)
    return softmax(log_likelihood + flags @ np.log(activity / (1 - activity)), axis=1)


def _settled(previous: np.ndarray, posterior: np.ndarray) -> bool:
    change = np.abs((posterior - previous) @ state_flags(posterior))
    return change.mean(axis=0).max(initial=0) < _SETTLED


def _refine(
    slots: Slots, heard: Heard, posterior: np.ndarray, trust: float
) -> tuple[np.ndarray, Gains]:
    for step in range(_JOINT_STEPS):
        previous, gains = posterior, Gains.fit(heard, posterior)
        if step % _STEPS_PER_SIGNATURE == 0:
            sensed = _sensed(slots, previous, trust)
        reported = gains.log_likelihood(heard, 1 / gains.dispersions(heard)[:, None])
        posterior = _posterior(sensed + reported, previous)
        if _settled(previous, posterior):
            break
    return posterior, Gains.fit(heard, posterior)


def _sensed(slots: Slots, posterior: np.ndarray, trust: float) -> np.ndarray:
    return np.maximum(slots.log_likelihood(slots.fit(posterior)), -trust)


def _quiet_when_idle(heard: Heard, posterior: np.ndarray, gains: Gains) -> bool:
    """Whether users hear only noise while every beam is off: one by one, and region by region."""
    idle = posterior[heard.slot, 0]
    loud_reports = idle[heard.power > _OUTLYING].sum() > 1 + _OUTLYING_SHARE * idle.sum()
    loud_regions = np.mean(gains.unexplained(_UNEXPLAINED_Z) > 1) > _UNEXPLAINED_SHARE
    return not (loud_reports or loud_regions)


def _shared_residual(
    heard: Heard, posterior: np.ndarray, gains: Gains, rng: np.random.Generator
) -> np.ndarray | None:
    """[slot] the strongest misfit that regions have in common; None if there is none.

    Fading is independent between regions, whereas a missing or wrong label is shared.
    """
    if min(heard.shape) < 2:
        return None
    likeliest = posterior.argmax(axis=1)[heard.slot]
    residual = np.minimum(heard.power / gains.expected[heard.region, likeliest], _OUTLYING)
    residual += rng.normal(0, _NEGLIGIBLE_MISFIT, len(residual))
    reports = np.bincount(heard.region)
    residual -= (np.bincount(heard.region, residual) / reports)[heard.region]
    if not residual.any():  # one report a region leaves no misfit, and ARPACK refuses that
        return None
    residual /= np.sqrt(np.bincount(heard.region, residual**2) + 1e-12)[heard.region]
    start = rng.standard_normal(min(heard.shape))
    slot_axis, strength, region_axis = svds(heard.table(residual), 1, tol=1e-3, v0=start)
    shuffled = heard.table(residual * rng.choice([-1, 1], len(residual)))
    if strength[0] <= _SHARED_EXCESS * svds(shuffled, 1, tol=1e-3, v0=start)[1][0]:
        return None
    return slot_axis[:, 0] * np.sign(region_axis.sum())


def _halves_agree(
    slots: Slots, heard: Heard, posterior: np.ndarray, gains: Gains, rng: np.random.Generator
) -> bool:
    """A label that only one region vouches for says nothing about which regions share a beam."""
    sensed, flags = _sensed(slots, posterior, _MOST_TRUST), state_flags(posterior)
    half = rng.random((heard.shape[1], 1)) < 0.5
    precision = 1 / gains.dispersions(heard)[:, None]
    first, second = (
        _posterior(sensed + gains.log_likelihood(heard, regions * precision), posterior) @ flags
        for regions in (half, ~half)
    )
    agreement = np.sum(_unit_deviations(first) * _unit_deviations(second), axis=0)
    return bool((agreement > _LEAST_AGREEMENT).all())
