# SPDX-License-Identifier: GPL-3.0-or-later
"""Signatures as heard on the air, with no regard to which beam each belongs to.

A source is a matrix that is added to each subcarrier's covariance while it is on. Two steps
alternate: the robust detector labels slots with the sources, and a regression on those labels
gives the sources again. Covariances are over the profile's noise power throughout.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from ..model.setup import Setup
from .signatures import state_flags

LEAST_SEEN = 3.0  # slots in which a source was surely on, and likewise off
PLAIN_RESIDUAL = 1.0  # a lone beam leaves this if about -23 dB of it is not in its signature

_RESIDUAL_RANGE = (0.4, 20.0)
_RESIDUAL_MARGIN, _DECIDING_MARGIN = 4.0, 6.0  # over the usual one
_SURE = 0.9
_MOST_OVERLAP = 0.4
_LEVEL_SD = 0.3  # of a source that is on, before its slot is looked at
_LOADING = 1e-3  # of a subcarrier's power; no signature is expected to hold below that
_ANCHOR = 1e-3  # pulls what the slots do not determine toward its last value
_NOISE_SAMPLES = 60  # per stream, for the noise of one subcarrier
_NOISE_RANGE = (0.01, 100.0)


@dataclass(frozen=True, eq=False)
class Labels:
    """What the detector made of each slot."""

    on: np.ndarray  # [slot, source] probability
    fitted: np.ndarray  # [slot, source] level, which may be negative
    sd: np.ndarray  # [slot, source] of that level
    residual: np.ndarray  # [slot] as the kernel's level_fit has it
    fits: np.ndarray  # [slot]

    def __getitem__(self, slots: np.ndarray | slice) -> "Labels":
        return Labels(*(values[slots] for values in vars(self).values()))

    def __add__(self, later: "Labels") -> "Labels":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Labels(*(np.concatenate(pair) for pair in pairs))

    def of(self, sources: np.ndarray) -> "Labels":
        on, fitted, sd = (values[:, sources] for values in (self.on, self.fitted, self.sd))
        return Labels(on, fitted, sd, self.residual, self.fits)

    def over(self, scale: np.ndarray) -> "Labels":
        """For sources that have been multiplied by `scale` [source]."""
        return replace(self, fitted=self.fitted / scale, sd=self.sd / scale)

    def levels(self, level_sd: float = _LEVEL_SD) -> np.ndarray:
        """[slot, source] the level if on: the fitted one, drawn toward 1."""
        trust = level_sd**2 / (level_sd**2 + self.sd**2)
        return np.maximum(1 + trust * (self.fitted - 1), 0)

    @property
    def surely_on(self) -> np.ndarray:
        return (self.on > _SURE) & self.fits[:, None]

    @property
    def surely_off(self) -> np.ndarray:
        return (self.on < 1 - _SURE) & self.fits[:, None]

    def full_levels(self) -> np.ndarray:
        """[source] its level at full load, which is to count as 1."""
        levels, on = self.levels(), self.surely_on
        recent = [levels[on[:, j], j][-64:] for j in range(on.shape[1])]
        return np.array([np.sort(x)[3 * len(x) // 4] if len(x) else 1 for x in recent]).clip(0.05)

    def usual_residual(self) -> float:
        """What the sources leave in most of the slots that hold one."""
        busy = self.residual[(self.on > _SURE).any(axis=1)]
        return float(np.sort(busy)[3 * len(busy) // 4]) if len(busy) else 0.0

    def switched(self) -> np.ndarray:
        """[source] whether it has switched often enough, and apart from the others."""
        flags = self.on[self.fits]
        alone = 1 / np.diag(np.linalg.inv(flags.T @ flags + 1e-6 * np.eye(flags.shape[1])))
        return (alone > LEAST_SEEN / 2) & (self.surely_off.sum(axis=0) >= LEAST_SEEN)


@dataclass(frozen=True, eq=False)
class Sources:
    setup: Setup
    added: np.ndarray  # [source, sensed subcarrier, stream, stream]
    noise: np.ndarray  # [sensed subcarrier]
    most_residual: float = PLAIN_RESIDUAL  # of a slot that fits

    @classmethod
    def of_profile(cls, setup: Setup) -> "Sources":
        model = setup.sensing_model
        added = (outer(model.channel) + model.spread).swapaxes(0, 1)
        return cls(setup, added, np.ones(added.shape[1]))

    def __len__(self) -> int:
        return len(self.added)

    def of(self, sources: np.ndarray) -> "Sources":
        return replace(self, added=self.added[sources])

    def times(self, scale: np.ndarray) -> "Sources":
        return replace(self, added=self.added * scale[:, None, None, None])

    def tolerating(self, usual_residual: float) -> "Sources":
        """With a test of fit for learning. It is wide if the sources cannot be confused.

        While a beam is still missing, a large residual may be that beam.
        """
        least, most = _RESIDUAL_RANGE
        wanted = _RESIDUAL_MARGIN * usual_residual
        if len(self) < self.setup.profile.pbs_beams:
            most = PLAIN_RESIDUAL
        elif len(self) > 1:
            nearest = self.distances(self)[np.triu_indices(len(self), 1)].min()
            wanted = max(wanted, most * nearest**2)
        return replace(self, most_residual=min(max(wanted, least), most))

    def for_deciding(self, usual_residual: float) -> "Sources":
        """An unusual slot is worth learning from, but its state must not be acted on."""
        wanted = max(_DECIDING_MARGIN * usual_residual, _RESIDUAL_RANGE[0])
        return replace(self, most_residual=min(wanted, self.most_residual))

    def resolved(self, labels: Labels) -> np.ndarray:
        """[source] whether it is one beam. Otherwise it may be several, or no beam at all.

        Two sources that were never on together may have a beam in common.
        """
        resolved, on = labels.switched(), labels.surely_on.astype(float)
        for pair in np.argwhere(np.triu(on.T @ on < LEAST_SEEN, 1)):
            if self._overlap(*pair) > _MOST_OVERLAP:
                resolved[pair] = False
        return resolved

    def _overlap(self, first: int, second: int) -> float:
        """The share of the weaker one's power that the other holds too, by their parallel sum."""
        a, b = self.added[first], self.added[second]
        power = np.einsum("fmm->f", a + b).real + self.noise
        loading = _LOADING * power[:, None, None] * np.eye(a.shape[-1])
        common = 2 * np.einsum("fmn,fnm->", a, np.linalg.solve(a + b + loading, b)).real
        return float(common / max(min(np.einsum("fmm->", x).real for x in (a, b)), 1e-30))

    def distances(self, other: "Sources") -> np.ndarray:
        """[source, other's source] from 0 for the same shape to 1 for nothing in common."""
        flat = (each.added.reshape(len(each), each.added[:1].size) for each in (self, other))
        ours, theirs = (x / np.linalg.norm(x, axis=1, keepdims=True).clip(1e-30) for x in flat)
        return 1 - (ours.conj() @ theirs.T).real

    @cached_property
    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """A profile's `channel` and `spread`, [subcarrier, source, ...]."""
        values, vectors = np.linalg.eigh(self.added.swapaxes(0, 1))
        roots = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
        return roots[..., -1], roots[..., :-1] @ _adjoint(roots[..., :-1])

    def model(self, crosstalk: np.ndarray | float, noise_mw: float = 1) -> _native.SensingModel:
        """For covariances divided by `noise`. With no source, it has one that cannot be heard."""
        if not len(self):
            silent = np.zeros((1, *self.added.shape[1:]))
            return replace(self, added=silent).model(0, noise_mw)
        (channel, spread), known = self.parts, self.setup.sensing_model
        return _native.SensingModel(
            channel / np.sqrt(self.noise)[:, None, None],
            spread / self.noise[:, None, None, None],
            known.weights,
            noise_mw,
            known.samples,
            np.broadcast_to(crosstalk, len(self)).tolist(),
            self.most_residual,
        )

    def label(self, covariance: np.ndarray, crosstalk: np.ndarray | float) -> Labels:
        """Of slots [slot, subcarrier, stream, stream]."""
        options = _native.DetectorOptions(_native.DetectorMethod.robust, check_fit=False)
        detector = _native.StateDetector(self.model(crosstalk), options)
        equalised = covariance / np.float32(self.noise[:, None, None])
        posterior, fitted, sd, residual, fits = detector.examine(equalised)
        on = posterior @ state_flags(posterior)
        return Labels(on, fitted, sd, residual, np.array(fits, bool)).of(np.arange(len(self)))

    def expected(self, levels: np.ndarray) -> np.ndarray:
        """[slot, subcarrier, stream, stream] at `levels` [slot, source]."""
        streams = self.added.shape[-1]
        return np.tensordot(levels, self.added, 1) + self.noise[:, None, None] * np.eye(streams)

    def refit(
        self,
        covariance: np.ndarray,
        labels: Labels,
        weights: np.ndarray,
        level_sd: float = _LEVEL_SD,
    ) -> "Sources":
        """By least squares, with `weights` [slot].

        An entry of a covariance errs in proportion to the powers of its row and its column. So in
        the eigenvectors of the mean, a weak direction is measured well beside a strong one.
        """
        if not len(self) or not (used := weights > 0).any():
            return self
        covariance, labels, weights = covariance[used], labels[used], weights[used]
        slots, _, streams, _ = covariance.shape
        basis = np.linalg.eigh(self.added.sum(axis=0))[1]
        heard = _turned(covariance, basis.astype(np.complex64))
        heard -= np.float32(self.noise[:, None, None] * np.eye(streams))
        before = _turned(self.added, basis)

        if_on = labels.levels(level_sd)
        levels = labels.on * if_on
        power = np.tensordot(levels, np.einsum("jfmm->jfm", before).real.clip(0), 1)
        power += _LOADING * power.sum(axis=-1, keepdims=True) + self.noise[:, None]
        inverse = (np.sqrt(weights)[:, None, None] / power).astype(np.float32)
        precision = (inverse[..., :, None] * inverse[..., None, :]).reshape(slots, -1)

        products = levels[:, :, None] * levels[:, None, :]
        np.einsum("tjj->tj", products)[:] = levels * if_on
        normal = (precision.T @ products.reshape(slots, -1)).reshape(-1, len(self), len(self))
        right = (precision * heard.reshape(slots, -1)).T @ levels
        anchor = _ANCHOR * np.einsum("ejj->ej", normal) + 1e-9 * precision.mean(axis=0)[:, None]
        last = before.reshape(len(self), -1).T
        step = np.linalg.solve(
            normal + anchor[..., None] * np.eye(len(self)),
            right[..., None] - normal @ last[..., None],
        )
        added = (last + step[..., 0]).T.reshape(before.shape)
        values, vectors = np.linalg.eigh(_turned(added, _adjoint(basis)))
        return replace(self, added=(vectors * values.clip(0)[..., None, :]) @ _adjoint(vectors))


def noise_floor(
    covariance: np.ndarray, samples: int, limits: tuple[float, float] = _NOISE_RANGE
) -> np.ndarray:
    """[subcarrier] from the quietest slots, less the directions in which they hold a signal."""
    streams = covariance.shape[-1]
    power = np.einsum("tfmm->t", covariance).real
    spread = 4 / np.sqrt(samples * covariance.shape[1])
    enough = np.sort(power)[: -(-_NOISE_SAMPLES * streams // samples)][-1]
    quiet = power <= max(min(enough, 2 * power.min()), power.min() * (1 + spread))
    mean = covariance[quiet].mean(axis=0, dtype=complex)
    values = np.linalg.eigvalsh(mean)
    # With few samples, noise alone spreads the eigenvalues.
    reach = np.sqrt(streams / (quiet.sum() * samples))
    if reach > 0.5:
        values = np.broadcast_to(np.linalg.eigvalsh(mean.mean(axis=0)), values.shape)
        reach = min(reach / np.sqrt(len(values)), 0.5)
    is_noise = values <= 1.5 * ((1 + reach) / (1 - reach)) ** 2 * np.maximum(values[:, :1], 0)
    is_noise[:, 0] = True
    return np.clip(np.sum(values * is_noise, axis=1) / is_noise.sum(axis=1), *limits)


def outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :].conj()


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _turned(hermitian: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Uᴴ S U for [any, subcarrier, stream, stream], as two large products for each subcarrier."""
    count, subcarriers, streams, _ = hermitian.shape
    turned = hermitian.swapaxes(0, 1)
    for _ in range(2):
        turned = turned.reshape(subcarriers, -1, streams) @ basis
        turned = _adjoint(turned.reshape(subcarriers, count, streams, streams))
    return np.ascontiguousarray(turned.swapaxes(0, 1))
