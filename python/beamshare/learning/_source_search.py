# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the sources that explain a run of slots, from a guess or from nothing."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.units import mask_of
from ._sources import LEAST_SEEN, PLAIN_RESIDUAL, Labels, Sources, noise_floor, outer
from .components import _flipping_beams, _two_valued_beams
from .signatures import Slots, pack

FIRST_CROSSTALK = 0.08  # of signatures that no later slot has tested yet

_STEPS = 6
_SETTLED = 0.01  # mean change of the labels
_ROUGH_LEVEL_SD = 0.01  # keeps levels near 0 or 1, so that no source can hide in another
_LOADING = 3e-3
_MOST_BANDS = 16
_TRIES_TO_GROW = 2
_STEADY = 2.0  # over the noise; what is always on is a source from this power on


@dataclass(frozen=True, eq=False)
class Explanation:
    sources: Sources
    labels: Labels

    @property
    def misfits(self) -> int:
        return int(np.sum(~self.labels.fits))

    def cost(self, covariance: np.ndarray) -> float:
        """Minus the log-likelihood, for one sample of each slot and subcarrier."""
        expected = self.sources.expected(self.labels.on * self.labels.levels())
        loading = _loading(covariance)
        ratio = np.linalg.solve(expected + loading, covariance + loading)
        logs = np.linalg.slogdet(expected + loading)[1]
        return float(np.mean(np.einsum("tfmm->tf", ratio).real + logs))


def explain(covariance: np.ndarray, guess: Sources) -> Explanation:
    """Refines `guess`, and adds sources for the slots that it leaves unexplained."""
    noise = noise_floor(covariance, guess.setup.settings.samples)
    best = _refined(covariance, Sources(guess.setup, guess.added, noise), trust_misfits=True)
    best = grown(covariance, best)
    sources = best.sources.tolerating(best.labels.usual_residual())
    if sources.most_residual <= PLAIN_RESIDUAL:
        return best
    return _refined(covariance, sources, trust_misfits=False)


def blind_guess(covariance: np.ndarray, like: Sources, by_steps: bool = False) -> Sources:
    """By independent component analysis of the slots, or of the steps between them."""
    setup, subcarriers = like.setup, covariance.shape[1]
    bands = np.array_split(np.arange(subcarriers), min(subcarriers, _MOST_BANDS))
    pooled = np.stack([covariance[:, band].mean(axis=1, dtype=complex) for band in bands], axis=1)
    widths = np.array([len(band) for band in bands])
    slots = Slots(np.arange(len(pooled)), pack(pooled), setup.settings.samples * widths)
    beams = setup.profile.pbs_beams
    flags = (_flipping_beams if by_steps else _two_valued_beams)(
        slots, beams, np.random.default_rng(len(pooled))
    )
    found = slots.fit(np.eye(1 << flags.shape[1])[mask_of(flags)])
    added = np.repeat(found.added, widths, axis=1)
    noise = noise_floor(covariance, setup.settings.samples)
    steady = np.repeat(found.idle, widths, axis=0) - noise[:, None, None] * np.eye(slots.streams)
    if len(added) < beams and np.median(np.linalg.eigvalsh(steady)[:, -1] / noise) > _STEADY:
        added = np.concatenate([added, steady[None]])
    return Sources(setup, added, noise)


def grown(covariance: np.ndarray, best: Explanation) -> Explanation:
    """With more sources, while the profile has beams to spare and each explains more slots."""
    failures = 0
    while len(best.sources) < best.sources.setup.profile.pbs_beams and failures < _TRIES_TO_GROW:
        if best.misfits < LEAST_SEEN + failures:
            break
        unexplained = np.flatnonzero(~best.labels.fits)
        # The quietest such slot is the likeliest to hold only one new beam.
        by_power = np.argsort(np.einsum("tfmm->t", covariance[unexplained]).real)
        slot = unexplained[by_power[failures * len(unexplained) // 3]]
        labels = best.labels[slot : slot + 1]
        known = best.sources.expected(labels.on * labels.levels().clip(max=1))[0]
        added = np.concatenate([best.sources.added, _excess(covariance[slot], known)[None]])
        wider = _refined(covariance, replace(best.sources, added=added), trust_misfits=False)
        if wider.misfits < best.misfits:
            best = wider
        else:
            failures += 1
    return best


def _excess(heard: np.ndarray, known: np.ndarray) -> np.ndarray:
    """[subcarrier, stream, stream] the one beam that stands out most from what is known."""
    root = np.linalg.cholesky(known + 10 * _loading(heard))
    whitener = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(whitener @ heard @ whitener.conj().swapaxes(1, 2))
    beam = (root @ vectors[..., -1:])[..., 0] * np.sqrt(np.maximum(values[:, -1:] - 1, 0))
    return outer(beam)


def _refined(covariance: np.ndarray, sources: Sources, trust_misfits: bool) -> Explanation:
    """Labels and refits in turn, and drops the sources that are never surely on.

    A rough guess fits few slots, and so with `trust_misfits` the first steps use all of them.
    """
    labels = sources.label(covariance, FIRST_CROSSTALK)
    while len(sources):
        for step in range(_STEPS):
            rough = trust_misfits and step < _STEPS // 2
            weights = np.where(labels.fits, 1, 0.3 if rough else 0)
            sources = sources.refit(covariance, labels, weights, _ROUGH_LEVEL_SD)
            before, labels = labels, sources.label(covariance, FIRST_CROSSTALK)
            same = np.abs(labels.on - before.on).mean(axis=0).max() < _SETTLED
            if same and step and (labels.fits == before.fits).all():
                break
        seen = labels.surely_on.sum(axis=0)
        if seen.min() >= LEAST_SEEN:
            scale = labels.full_levels()
            sources = sources.times(scale).refit(covariance, labels.over(scale), labels.fits * 1.0)
            labels = sources.label(covariance, FIRST_CROSSTALK)
            break
        # Of two sources that are the same, neither is ever sure until one has gone.
        unused = labels.on.max(axis=0) < 0.3
        unused[seen.argmin()] = True
        sources = sources.of(~unused)
        labels = sources.label(covariance, FIRST_CROSSTALK)
    return Explanation(sources, labels)


def _loading(covariance: np.ndarray) -> np.ndarray:
    power = np.einsum("...mm->...", covariance).real
    return _LOADING * power[..., None, None] * np.eye(covariance.shape[-1]) / covariance.shape[-1]
