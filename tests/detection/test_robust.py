# SPDX-License-Identifier: GPL-3.0-or-later
"""The robust detector on channels that depart from its profile."""

import numpy as np
import pytest
from gnuradio.beamshare.model.statistics import draw_statistics
from gnuradio.beamshare.model.units import bits
from support import detection as d

RISK = 0.01
COMBINED = {
    "gain_error_db": -3,
    "noise_error_db": 2,
    "phase_error_deg": 10,
    "min_load": 0.5,
    "channel": "delay-line",
}


def missed(truth, posterior):
    """The share of slots whose true state lies in the posterior's last RISK of mass."""
    true_mass = posterior[np.arange(len(truth)), truth][:, None]
    tail = np.where(posterior <= true_mass, posterior, 0).sum(axis=1)
    return np.mean((tail <= RISK) & posterior.any(axis=1))


@pytest.mark.parametrize("site", d.SITES)
@pytest.mark.parametrize(("samples", "boost_db"), [(100, 0), (100, 50), (1_000_000, 0)])
def test_finds_the_state_under_all_impairments_for_any_seed(site, samples, boost_db):
    model = d.site_model(site, samples=samples, boost_db=boost_db)
    for seed in range(30):
        truth, slots = d.draw(model, 16, states=range(16), seed=seed, **COMBINED)
        np.testing.assert_array_equal(d.detect(model, "robust", slots)[0], truth)


@pytest.mark.parametrize("site", d.SITES)
@pytest.mark.parametrize("samples", [1, 10])
def test_posterior_stays_honest_where_the_exact_likelihood_does_not(site, samples):
    model = d.site_model(site, beams=8, samples=samples)
    truth, slots = d.draw(model, 500, **COMBINED)
    assert missed(truth, d.detect(model, "robust", slots)[1]) <= 2 * RISK
    assert missed(truth, d.detect(model, "covariance", slots, check_fit=False)[1]) > 10 * RISK


def test_one_path_leaves_the_beams_in_doubt_but_not_the_idle_state():
    arrival = np.exp(1j * np.arange(4))
    channel = np.ones((16, 1, 1)) * np.outer([30, 20, 12, 8], arrival)
    model = d.model_of(channel, samples=100)
    truth, slots = d.draw(model, 800, **COMBINED)
    states, posterior = d.detect(model, "robust", slots)
    assert np.mean(states < 0) <= RISK
    assert missed(truth, posterior) <= 2 * RISK
    assert posterior[truth == 0, 0].min() > 1 - RISK


@pytest.mark.parametrize("site", d.SITES)
def test_tolerates_a_sloping_spectrum_and_unequal_antennas(site):
    model, truth = d.site_model(site), np.arange(160) % 16
    slope = 10 ** (np.linspace(-3, 2, 16) / 20)[:, None, None]
    sloping = d.model_of(model.channel * slope, model.samples)
    gains = 10 ** (np.array([1, -1, 0.5, -0.5]) / 20)
    slots = draw_statistics(sloping, bits(truth, 4), np.random.default_rng(0), antenna_gains=gains)
    np.testing.assert_array_equal(d.detect(model, "robust", slots)[0], truth)


def test_a_lightly_loaded_beam_beside_a_full_one_is_on():
    model = d.site_model("etoile")
    levels = np.tile([1, 0.05, 0, 0], (50, 1))
    slots = draw_statistics(model, levels, np.random.default_rng(0))
    assert d.detect(model, "robust", slots)[0].tolist() == [0b0011] * 50


def test_one_dead_antenna_is_refused():
    model = d.site_model("munich")
    _, slots = d.draw(model, 16, states=range(16))
    slots.covariance[:, :, 2, :] = slots.covariance[:, :, :, 2] = 0
    assert (d.detect(model, "robust", slots)[0] < 0).all()


@pytest.mark.parametrize(
    ("subcarriers", "beams", "antennas"), [(1, 1, 1), (3, 2, 32), (37, 5, 2), (300, 3, 3)]
)
def test_any_shape(subcarriers, beams, antennas):
    model = d.random_model(subcarriers, beams, antennas, samples=1000, snr=100)
    truth, slots = d.draw(model, 20, gain_error_db=-2, phase_error_deg=10)
    np.testing.assert_array_equal(d.detect(model, "robust", slots)[0], truth)


def test_a_long_window_hears_beams_far_below_the_noise():
    model = d.site_model("etoile", samples=1_000_000, boost_db=-35)
    truth, slots = d.draw(model, 100)
    np.testing.assert_array_equal(d.detect(model, "robust", slots)[0], truth)


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_survives_a_spread_that_was_estimated_with_noise(channel):
    model = d.site_model("etoile", boost_db=20)
    error = d.complex_normal(np.random.default_rng(0), *model.spread.shape)
    error *= 0.005 * np.mean(np.abs(model.channel) ** 2)
    spread = model.spread + error + error.conj().swapaxes(2, 3)
    truth, slots = d.draw(model, 160, channel=channel)
    states, _ = d.detect(d.model_of(model.channel, 100, spread=spread), "robust", slots)
    assert np.mean(states == truth) > 0.95
