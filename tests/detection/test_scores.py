# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors against the model's formulas."""

import dataclasses

import numpy as np
import pytest
from gnuradio.beamshare import _native
from gnuradio.beamshare.model.units import bits
from scipy.special import softmax
from support import detection as d

POSTERIOR_TOLERANCE = 1e-5
POSTERIOR_METHODS = ["gaussian", "covariance", "robust"]
METHODS = ["euclidean", "presence", *POSTERIOR_METHODS]
SHAPES = [
    {},
    {"subcarriers": 1, "beams": 1, "antennas": 1, "samples": 1, "snr": 3},
    {"subcarriers": 19, "beams": 7, "antennas": 3, "samples": 2, "snr": 4},
    {"subcarriers": 4, "beams": 2, "antennas": 32, "secondary_beams": 5, "samples": 9, "snr": 0.3},
    {"beams": 6, "antennas": 2, "samples": 1, "snr": 1e4},
]


def independent_prior(beams, activity):
    return np.where(bits(np.arange(2**beams), beams), activity, 1 - activity).prod(axis=1)


@pytest.mark.parametrize("shape", SHAPES)
def test_signatures_are_the_expected_energies(shape):
    model = d.random_model(**shape)
    np.testing.assert_allclose(model.signatures(), d.energy_moments(model)[0], rtol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["gaussian", "covariance"])
def test_posterior_is_likelihood_times_prior(method, shape):
    model = d.random_model(**shape)
    _, slots = d.draw(model, 50)
    states, posterior = d.detect(model, method, slots, activity=0.3, check_fit=False)
    prior = independent_prior(model.channel.shape[1], 0.3)
    expected = softmax(d.reference_scores(model, method, slots) + np.log(prior), axis=1)
    np.testing.assert_allclose(posterior, expected, atol=POSTERIOR_TOLERANCE)
    np.testing.assert_array_equal(states, expected.argmax(axis=1))


@pytest.mark.parametrize("shape", SHAPES)
def test_euclidean_gives_all_to_the_nearest_signature(shape):
    model = d.random_model(**shape)
    _, slots = d.draw(model, 50)
    states, posterior = d.detect(model, "euclidean", slots, activity=0.01)
    nearest = d.reference_scores(model, "euclidean", slots).argmax(axis=1)
    np.testing.assert_array_equal(states, nearest)
    np.testing.assert_array_equal(posterior, np.eye(posterior.shape[1])[nearest])


def test_presence_puts_its_threshold_at_equal_z_scores():
    model = d.random_model(samples=30)
    mean, covariance = d.energy_moments(model)
    total, sd = mean.sum(axis=1), np.sqrt(covariance.sum(axis=(1, 2)))
    weakest = min((1, 2, 4), key=lambda state: total[state])
    threshold = (total[0] * sd[weakest] + total[weakest] * sd[0]) / (sd[0] + sd[weakest])
    energy = np.outer([0.9999, 1.0001], np.full(4, threshold * model.noise_mw / 4))
    states, posterior = _native.StateDetector(model, d.options("presence")).detect(energy)
    assert states.tolist() == [0, 7]
    np.testing.assert_array_equal(posterior, np.eye(8)[[0, 7]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("faintness", [0, 1e-3])
def test_a_hidden_beam_is_never_taken_for_off(method, faintness):
    model = d.model_of(d.random_model(snr=30).channel * np.c_[[1, faintness, 1]], samples=100)
    _, slots = d.draw(model, 20, states=[0])
    states, posterior = d.detect(model, method, slots, activity=0.01)
    assert states.tolist() == [0b010] * 20
    np.testing.assert_array_equal(posterior[:, 0], posterior[:, 0b010])
    np.testing.assert_allclose(posterior[:, 0], 0.5, atol=1e-3)


@pytest.mark.parametrize("method", ["euclidean", *POSTERIOR_METHODS])
def test_beams_that_look_alike_tie(method):
    model = d.model_of(d.random_model(snr=30).channel[:, [0, 0, 1]], samples=100)
    _, slots = d.draw(model, 20, states=[0b101])
    _, posterior = d.detect(model, method, slots)
    np.testing.assert_array_equal(posterior[:, 0b101], posterior[:, 0b110])
    assert posterior[:, 0b101].min() > 0.3


@pytest.mark.parametrize("elapsed", [1, 3])
def test_tracking_is_the_forward_algorithm(elapsed):
    model, activity, tracking = d.random_model(samples=1, snr=2), 0.3, 0.8
    _, slots = d.draw(model, 40)
    options = d.options("covariance", activity=activity, tracking=tracking, check_fit=False)
    detector = _native.StateDetector(model, options)
    _, posterior = detector.detect(slots.energy, slots.covariance, elapsed)

    beam = tracking * np.eye(2) + (1 - tracking) * np.array([1 - activity, activity])
    transition = np.linalg.matrix_power(np.kron(np.kron(beam, beam), beam), elapsed)
    belief = independent_prior(3, activity)
    for row, scores in zip(posterior, d.reference_scores(model, "covariance", slots), strict=True):
        belief = softmax(np.log(belief @ transition) + scores)
        np.testing.assert_allclose(row, belief, atol=POSTERIOR_TOLERANCE)


@pytest.mark.parametrize("method", POSTERIOR_METHODS)
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_a_broken_slot_has_no_state_and_leaves_no_trace(method, value):
    model = d.random_model(samples=1, snr=2)
    _, slots = d.draw(model, 9)
    slots.energy[4, 1] = slots.covariance[4, 2, 1, 1] = value
    states, posterior = d.detect(model, method, slots, tracking=0.9)
    assert states[4] == _native.no_state
    assert not posterior[4].any()
    later = dataclasses.replace(slots, energy=slots.energy[5:], covariance=slots.covariance[5:])
    np.testing.assert_array_equal(posterior[5:], d.detect(model, method, later, tracking=0.9)[1])
    assert posterior[5:].any()


@pytest.mark.parametrize("method", POSTERIOR_METHODS)
def test_sixteen_beams(method):
    model = d.random_model(subcarriers=8, beams=16, antennas=16, samples=100_000, snr=10)
    truth, slots = d.draw(model, 4)
    states, posterior = d.detect(model, method, slots, tracking=0.5)
    np.testing.assert_array_equal(states, truth)
    np.testing.assert_allclose(posterior.sum(axis=1), 1, atol=POSTERIOR_TOLERANCE)


@pytest.mark.parametrize(
    "bad", [{"activity": 0}, {"activity": 1}, {"tracking": 1}, {"tracking": np.nan}]
)
def test_bad_options_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        _native.StateDetector(d.random_model(), d.options("robust", **bad))


def test_bad_shapes_are_refused():
    with pytest.raises(ValueError, match="at most 16"):
        d.random_model(beams=17)
    detector = _native.StateDetector(d.random_model(), d.options("robust"))
    with pytest.raises(ValueError, match="energy must be"):
        detector.detect(np.ones((1, 3)))
    with pytest.raises(ValueError, match="needs the covariance"):
        detector.detect(np.ones((1, 4)))
    with pytest.raises(ValueError, match="covariance must be"):
        detector.detect(np.ones((1, 4)), np.ones((1, 1, 4, 4)))
