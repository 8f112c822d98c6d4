# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing models to detect on, and the model's formulas in plain NumPy."""

import functools

import numpy as np
from gnuradio.beamshare import _native
from gnuradio.beamshare.files.setup import load_setup
from gnuradio.beamshare.model.scenario import Scenario
from gnuradio.beamshare.model.statistics import draw_scenario
from gnuradio.beamshare.model.units import bits

SITES = {"munich": "munich", "etoile": "etoile"}
NOISE_MW = 2e-11


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def model_of(channel, samples, weights=None, spread=None):
    antennas = channel.shape[-1]
    weights = np.eye(antennas) if weights is None else weights
    spread = np.zeros((*channel.shape, antennas)) if spread is None else spread
    return _native.SensingModel(channel, spread, weights, NOISE_MW, samples)


def random_model(subcarriers=5, beams=3, antennas=4, samples=4, snr=1.0, secondary_beams=None):
    """Rayleigh channels, and secondary beams that are not orthogonal."""
    rng = np.random.default_rng(1)
    weights = complex_normal(rng, secondary_beams or antennas, antennas)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    channel = np.sqrt(snr) * complex_normal(rng, subcarriers, beams, antennas)
    return model_of(channel, samples, weights)


@functools.cache
def site_model(site, beams=4, samples=100, boost_db=0):
    model = load_setup(SITES[site], pbs_beams=beams, sbs_beams=beams).sensing_model
    boost = 10 ** (boost_db / 10)
    return model_of(model.channel * boost**0.5, samples, model.weights, model.spread * boost)


def options(method, **more):
    return _native.DetectorOptions(getattr(_native.DetectorMethod, method), **more)


def detect(model, method, slots, **more):
    """(states, posterior)"""
    detector = _native.StateDetector(model, options(method, **more))
    return detector.detect(slots.energy, slots.covariance)


def draw(model, count, states=None, **scenario):
    """(true states, their statistics)"""
    rng = np.random.default_rng(scenario.get("seed", 0) + 1000)
    if states is None:
        states = rng.integers(2 ** model.channel.shape[1], size=count)
    states = np.resize(states, count)
    return states, draw_scenario(model, states, Scenario(**scenario), rng)


def state_covariances(model):
    """[state, subcarrier, antenna, antenna] over the noise power."""
    _, beams, antennas = model.channel.shape
    on = bits(np.arange(2**beams), beams)
    return np.einsum("bk,jkm,jkn->bjmn", on, model.channel, model.channel.conj()) + np.eye(antennas)


def energy_moments(model):
    """The mean [state, beam] and covariance [state, beam, beam] of the energies."""
    beams = model.weights @ state_covariances(model) @ model.weights.conj().T
    return np.einsum("bjll->bl", beams).real, np.sum(np.abs(beams) ** 2, axis=1) / model.samples


def reference_scores(model, method, slots):
    """[slot, state]"""
    if method == "covariance":
        expected = state_covariances(model)
        sample = slots.covariance.astype(complex) / model.noise_mw
        traces = np.einsum("bjmn,ijnm->ib", np.linalg.inv(expected), sample).real
        return -model.samples * (traces + np.linalg.slogdet(expected)[1].sum(axis=1))
    mean, covariance = energy_moments(model)
    error = slots.energy.astype(float)[:, None] / model.noise_mw - mean
    if method == "euclidean":
        return -np.sum(error**2, axis=2)
    squares = np.einsum("ibl,blm,ibm->ib", error, np.linalg.inv(covariance), error)
    return -(squares + np.linalg.slogdet(covariance)[1]) / 2
