# SPDX-License-Identifier: GPL-3.0-or-later
"""A first guess at which beams were on in each slot, from the sensing alone.

A slot's covariance is the noise plus one fixed matrix for each beam that is on, and beams switch
independently. So the principal components span those matrices, and independent component
analysis turns them until each follows one beam.
"""

import numpy as np

from .signatures import Slots, pack, unpack

_MOST_SLOTS = 20_000  # more add nothing to a first guess
_ICA_STEPS = 200
_ICA_TOLERANCE = 1e-8
_OVERSAMPLING = 8
_POWER_STEPS = 4
_NOISE_MARGIN = 1.5
_BLENDS_PER_BEAM = 40
_BLEND_STEPS = 15
_LEAST_PURITY = 0.75  # share of a flag's variance that the components explain; 0.64 for noise
_MOST_SHARED = 0.6  # and that the flags already chosen may explain


def guess_beams(slots: Slots, most: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """[slot, beam] flags for up to `most` beams, and the number of components above the noise."""
    features, noise_variance = _whitened(slots)
    training = features[:: -(-len(features) // _MOST_SLOTS)]
    variances, axes = _principal_axes(training, most + _OVERSAMPLING, rng)
    # The largest eigenvalue that noise alone gives a sample covariance matrix.
    edge = noise_variance * (1 + np.sqrt(training.shape[1] / len(training))) ** 2
    rank = int(np.sum(variances > _NOISE_MARGIN * edge))
    if (count := min(rank, most)) == 0:
        return np.zeros((len(features), 0), bool), 0
    scores = features @ axes[:, :count] / np.sqrt(variances[:count])
    sources = scores @ _independent_axes(scores, rng)
    power = features @ np.tile(np.eye(slots.streams).ravel(), slots.bands)
    sources *= np.where(power @ sources < 0, -1, 1)  # a beam that is on adds power
    return np.column_stack([two_groups(source) for source in sources.T]), rank


def _two_valued_beams(slots: Slots, most: int, rng: np.random.Generator) -> np.ndarray:
    """[slot, beam] flags as from `guess_beams`, but for runs too short to look independent.

    Of all blends of the principal components, only a single beam takes just two values. Many
    random blends are each drawn toward their own two groups, and the cleanest are kept.
    """
    features, _ = _whitened(slots)
    axes = _principal_axes(features, most + _OVERSAMPLING, rng)[1][:, :most]
    scores = np.linalg.qr(features @ axes)[0]
    blends = scores @ rng.standard_normal((scores.shape[1], _BLENDS_PER_BEAM * most), np.float32)
    for step in range(_BLEND_STEPS):
        blends /= np.sqrt(np.mean(blends**2, axis=0)) + 1e-30
        if step < _BLEND_STEPS // 3:  # toward a low fourth moment, which has the wider basin
            target = blends.copy()
            target[:, ::2] = (3 * blends - blends * blends * blends)[:, ::2]
        else:
            flags = two_groups(blends)
            target = flags - flags.mean(axis=0, dtype=np.float32)
        blends = scores @ (scores.T @ target)
    purity = np.sum(blends**2, axis=0) / np.maximum(np.sum(target**2, axis=0), 1e-9)

    chosen: list[int] = []
    for _ in range(most):
        if purity[best := int(purity.argmax())] < _LEAST_PURITY:
            break
        chosen.append(best)
        known = np.linalg.qr(target[:, chosen])[0]
        shared = np.sum((known.T @ target) ** 2, axis=0)
        purity[shared >= _MOST_SHARED * np.sum(target**2, axis=0)] = 0
    power = features @ np.tile(np.eye(slots.streams).ravel(), slots.bands)
    return flags[:, chosen] ^ (np.linalg.pinv(target[:, chosen]) @ power < 0)


def _flipping_beams(slots: Slots, most: int, rng: np.random.Generator) -> np.ndarray:
    """[slot, beam] flags for beams that hold their states, and so mostly flip one at a time.

    A short run then has too few states to look independent, but its steps do.
    """
    features, _ = _whitened(slots)
    steps = np.diff(features, axis=0)
    variances, axes = _principal_axes(steps, most + _OVERSAMPLING, rng)
    axes = axes[:, :most] / np.sqrt(np.maximum(variances[:most], 1e-30))
    sources = features @ axes @ _independent_axes(steps @ axes, rng)
    power = features @ np.tile(np.eye(slots.streams).ravel(), slots.bands)
    flags = two_groups(sources * np.where(np.linalg.pinv(sources) @ power < 0, -1, 1))
    purity = np.sum(sources * flags, axis=0) ** 2 / np.maximum(
        len(flags) * flags.var(axis=0) * np.sum(sources**2, axis=0), 1e-30
    )
    return flags[:, purity >= _LEAST_PURITY]


def two_groups(values: np.ndarray) -> np.ndarray:
    """Flags the upper of the two groups that leave the least variance, along the first axis."""
    centred = values - values.mean(axis=0)
    ordered = np.sort(centred, axis=0)
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered, axis=0)[:-1].T ** 2 / (below * (len(ordered) - below))
    return centred > np.take_along_axis(ordered, between.argmax(axis=-1)[None], axis=0)


def _whitened(slots: Slots) -> tuple[np.ndarray, float]:
    """Centred [slot, feature], and a bound on the variance that sampling gives a feature."""
    values, vectors = np.linalg.eigh(unpack(slots.packed.mean(axis=0)))
    root = vectors / np.sqrt(np.maximum(values, 1e-12 * values.max()))[:, None, :]
    features = np.empty(slots.packed.shape, np.float32)
    for band, whitener in enumerate(root):
        features[:, band] = pack(whitener.conj().T @ unpack(slots.packed[:, band]) @ whitener)
    noise_variance = np.mean(features**2) * slots.streams**2 / slots.samples.min()
    features -= features.mean(axis=0, dtype=float)
    return features.reshape(len(features), -1), float(noise_variance)


def _principal_axes(
    centred: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Variances in descending order, and axes [feature, component], by subspace iteration."""
    basis = rng.standard_normal((centred.shape[1], count), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
    _, singular, turn = np.linalg.svd(centred @ basis, full_matrices=False)
    return singular**2 / len(centred), basis @ turn.T


def _independent_axes(white: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Symmetric FastICA. Its contrast is the sum of the kurtosis and the skewness.

    Either alone fails at some activity: an on-off source has no skewness at 50%, and no excess
    kurtosis at 21% and 79%.
    """
    white = white.astype(float)
    axes = np.linalg.qr(rng.standard_normal((white.shape[1],) * 2))[0]
    for _ in range(_ICA_STEPS):
        sources = white @ axes
        squares = sources**2
        skewness, kurtosis = np.mean(squares * sources, axis=0), np.mean(squares**2, axis=0) - 3
        gradient = white.T @ (squares * (3 * skewness + kurtosis * sources)) / len(white)
        left, _, right = np.linalg.svd(gradient - 3 * kurtosis * axes)
        previous, axes = axes, left @ right
        if 1 - np.abs(np.sum(previous * axes, axis=0)).min() < _ICA_TOLERANCE:
            break
    return axes
