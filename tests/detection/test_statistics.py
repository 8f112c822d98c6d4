# SPDX-License-Identifier: GPL-3.0-or-later
"""The drawn statistics against those of explicit samples."""

import numpy as np
import pytest
from gnuradio.beamshare.model.statistics import draw_sample_covariance, draw_statistics
from scipy.stats import ks_2samp
from support import detection as d

MIN_P_VALUE = 1e-3
MEAN_TOLERANCE = 5e-3  # of the largest entry, at a million samples


@pytest.mark.parametrize("samples", [1, 2, 3, 20])
def test_wishart_draws_are_distributed_like_sample_covariances(samples):
    rng, draws = np.random.default_rng(0), 4000
    root = d.complex_normal(rng, 3, 3)
    drawn = draw_sample_covariance(np.tile(root @ root.conj().T, (draws, 1, 1)), samples, rng)
    received = root @ d.complex_normal(rng, draws, 3, samples)
    explicit = received @ received.conj().swapaxes(1, 2) / samples
    for feature in (
        lambda s: s[:, 2, 2].real,
        lambda s: s[:, 0, 1].imag,
        lambda s: np.linalg.eigvalsh(s)[:, -min(samples, 3)],
    ):
        assert ks_2samp(feature(drawn), feature(explicit)).pvalue > MIN_P_VALUE
    assert (np.linalg.matrix_rank(drawn, 1e-12) == min(samples, 3)).all()


def test_energies_have_the_models_mean_and_covariance():
    model = d.random_model()
    _, slots = d.draw(model, 20_000, states=[5])
    mean, covariance = d.energy_moments(model)
    energy = slots.energy.astype(float) / model.noise_mw
    np.testing.assert_allclose(energy.mean(axis=0), mean[5], rtol=0.01)
    np.testing.assert_allclose(np.cov(energy.T), covariance[5], atol=0.04 * covariance[5].max())


def test_impairments_shape_the_covariance():
    model = d.site_model("etoile", samples=1_000_000)
    gains, stranger = np.exp(1j * np.arange(4)), np.array([3, 3j, -3, -3j])
    slots = draw_statistics(
        model,
        np.array([[0, 0.1, 0, 0]]),
        np.random.default_rng(0),
        noise_level=2,
        antenna_gains=gains,
        delay_line=True,
        stranger=stranger,
    )
    for j, drawn in enumerate(slots.covariance[0] / model.noise_mw):
        h = model.channel[j, 1]
        expected = 0.1 * (np.outer(h, h.conj()) + model.spread[j, 1]) + 2 * np.eye(4)
        expected += np.outer(stranger, stranger.conj())
        expected = np.diag(gains) @ expected @ np.diag(gains.conj())
        np.testing.assert_allclose(drawn, expected, atol=MEAN_TOLERANCE * np.abs(expected).max())


def test_loads_and_drift_set_the_level():
    model = d.model_of(np.full((1, 1, 1), 1e3), samples=1_000_000)

    def levels(**scenario):
        return d.draw(model, 400, states=[1], **scenario)[1].energy[:, 0] / model.noise_mw / 1e6

    np.testing.assert_allclose(np.quantile(levels(min_load=0.5), [0, 1]), [0.5, 1], atol=0.01)
    drifting = levels(gain_error_db=10, drift_slots=4)
    np.testing.assert_allclose(drifting[:4], [10, 1, 0.1, 1], rtol=MEAN_TOLERANCE)


def test_a_seed_repeats():
    first, again, other = (d.draw(d.random_model(), 5, seed=seed)[1] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.covariance, again.covariance)
    assert (first.energy != other.energy).all()
