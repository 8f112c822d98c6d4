# SPDX-License-Identifier: GPL-3.0-or-later
"""From labelled slots to what each primary beam adds to the covariance, and back."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.survey import Sensing
from ..model.units import bits

_MOST_BANDS = 16  # neighbouring subcarriers are pooled to this many while slots are labelled
_BLOCK_ELEMENTS = 2**21
_SIGNIFICANT_Z = 3.0  # plus the root of the streams, for having picked the largest eigenvalues
_LEAST_SLOTS = 1e-6  # a state with less posterior mass was not seen


def pack(hermitian: np.ndarray) -> np.ndarray:
    """Real matrices of the same shape, whose dot product is the trace of the product."""
    return hermitian.real + hermitian.imag


def unpack(packed: np.ndarray) -> np.ndarray:
    transposed = packed.swapaxes(-1, -2)
    return (packed + transposed + 1j * (packed - transposed)) / 2


def state_flags(posterior: np.ndarray) -> np.ndarray:
    """[state, beam] 0 or 1, for an array [..., state]."""
    states = posterior.shape[-1]
    return bits(np.arange(states), states.bit_length() - 1).astype(float)


@dataclass(frozen=True, eq=False)
class Slots:
    """The usable slots of a survey, on the sensed subcarriers."""

    index: np.ndarray  # [slot] its place in the survey
    packed: np.ndarray  # [slot, band, stream, stream] in mW
    samples: np.ndarray  # [band]

    @classmethod
    def of(cls, sensing: Sensing) -> "Slots":
        sensed = np.array(sensing.settings.sensed_subcarriers)
        bands = np.array_split(sensed, min(len(sensed), _MOST_BANDS))
        packed = np.empty((len(sensing.times_s), len(bands), *sensing.covariance.shape[2:]))
        usable = np.isfinite(sensing.times_s)
        for part in _blocks(sensing):
            block = pack(sensing.covariance[part].astype(complex))
            usable[part] &= np.isfinite(block).all(axis=(1, 2, 3))
            packed[part] = np.stack([block[:, band].mean(axis=1) for band in bands], axis=1)
        usable &= (np.einsum("tbmm->tbm", packed) > 0).all(axis=(1, 2))
        if not usable.any():
            raise InputError("no slot has finite power on every stream; is an antenna dead?")
        samples = sensing.samples * np.array([len(band) for band in bands])
        return cls(np.flatnonzero(usable), packed if usable.all() else packed[usable], samples)

    def __getitem__(self, chosen: np.ndarray) -> "Slots":
        return Slots(self.index[chosen], self.packed[chosen], self.samples)

    @property
    def bands(self) -> int:
        return self.packed.shape[1]

    @property
    def streams(self) -> int:
        return self.packed.shape[2]

    def fit(self, posterior: np.ndarray) -> "Signatures":
        sums = unpack(np.tensordot(posterior, self.packed, (0, 0)))
        return Signatures.fit(sums, posterior.sum(axis=0), self.samples)

    def log_likelihood(self, signatures: "Signatures") -> np.ndarray:
        """[slot, state], with the best state of each slot at 0.

        The detectors' kernels do not serve here: they take the noise as known and white, and a
        signature as of rank one, and neither holds while labels are still wrong.
        """
        beams = len(signatures.added)
        expected = signatures.idle + np.tensordot(
            bits(np.arange(1 << beams), beams), signatures.added, 1
        )
        precision = pack(np.linalg.inv(expected)) * self.samples[:, None, None]
        cost = np.tensordot(self.packed, precision, ((1, 2, 3), (1, 2, 3)))
        cost += np.linalg.slogdet(expected)[1] @ self.samples
        return cost.min(axis=1, keepdims=True) - cost


@dataclass(frozen=True, eq=False)
class Signatures:
    """In mW. What sampling error could explain is taken out of `added`."""

    idle: np.ndarray  # [band, stream, stream] with every beam off
    added: np.ndarray  # [beam, band, stream, stream]

    @classmethod
    def fit(cls, sums: np.ndarray, counts: np.ndarray, samples: np.ndarray) -> "Signatures":
        """From each state's summed covariance [state, band, stream, stream] and count of slots.

        Weighted least squares: the error of a covariance grows with its power, so that a weak
        beam is best measured in the states that have the strong ones off.
        """
        design = np.column_stack([np.ones(len(counts)), state_flags(counts)])
        seen = counts > _LEAST_SLOTS
        design, counts = design[seen], counts[seen]
        means = sums[seen] / counts[:, None, None, None]
        root_weights = np.sqrt(counts) / np.einsum("sbmm->s", means).real
        solver = np.linalg.pinv(design * root_weights[:, None]) * root_weights  # [term, state]
        values, vectors = np.linalg.eigh(np.tensordot(solver, means, 1))
        # No state has less noise than the weakest direction of any that was seen.
        floor = np.linalg.eigvalsh(means[root_weights.argmax()].mean(axis=0))
        values[0] = np.maximum(values[0], max(floor[0] / 10, floor[-1] * 1e-9))
        limit = _SIGNIFICANT_Z + np.sqrt(means.shape[-1])
        for term in range(1, len(values)):
            along = np.sum(vectors[term].conj() * (means @ vectors[term]), axis=-2).real
            variance = np.tensordot(solver[term] ** 2 / counts, along**2, 1) / samples[:, None]
            z = values[term] / np.sqrt(np.maximum(variance, 1e-300))
            keep = z > limit
            keep[:, -1] |= (z[:, -1] > 0) & (z[:, -1].mean() > limit)  # a beam fades in some bands
            values[term] *= keep
        terms = (vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
        return cls(terms[0], terms[1:])

    @classmethod
    def per_subcarrier(cls, sensing: Sensing, slots: Slots, posterior: np.ndarray) -> "Signatures":
        """Over the whole band, and not pooled."""
        sums = np.zeros((posterior.shape[1], *sensing.covariance.shape[1:]))
        for part in _blocks(sensing):
            block = pack(sensing.covariance[slots.index[part]].astype(complex))
            sums += np.tensordot(posterior[part], block, (0, 0))
        return cls.fit(unpack(sums), posterior.sum(axis=0), np.full(sums.shape[1], sensing.samples))

    @property
    def noise_mw(self) -> float:
        """Per stream. A steady transmitter raises one direction, which is then left out."""
        values = np.linalg.eigvalsh(self.idle.mean(axis=0))
        return float(values[values < 2 * values[0]].mean())


def _blocks(sensing: Sensing) -> list[slice]:
    step = max(1, _BLOCK_ELEMENTS // sensing.covariance[0].size)
    return [slice(first, first + step) for first in range(0, len(sensing.times_s), step)]
