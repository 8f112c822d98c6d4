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


def two_groups(values: np.ndarray) -> np.ndarray:
    """Flags the upper of the two groups that leave the least variance."""
    ordered = np.sort(values - values.mean())
    below = np.arange(1, len(ordered))
    between = np.cumsum(ordered)[:-1] ** 2 / (below * (len(ordered) - below))
    return values - values.mean() > ordered[between.argmax()]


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
