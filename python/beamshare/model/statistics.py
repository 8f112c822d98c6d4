# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws of what sensing measures in a slot, at a cost that does not grow with its length."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .impairments import antenna_phase_errors, level_errors, stranger_amplitudes
from .scenario import Scenario
from .units import bits

_CHUNK_ELEMENTS = 2**20


@dataclass(frozen=True, eq=False)
class Statistics:
    """In mW, as `StateDetector.detect` takes them."""

    energy: np.ndarray  # [slot, secondary beam], summed over subcarriers
    covariance: np.ndarray  # [slot, subcarrier, antenna, antenna], the mean of r rᴴ


def draw_statistics(
    model: Any,
    levels: np.ndarray,
    rng: np.random.Generator,
    *,
    noise_level: np.ndarray | float = 1.0,
    antenna_gains: np.ndarray | None = None,
    delay_line: bool = False,
    stranger: np.ndarray | None = None,
) -> Statistics:
    """One draw for each row of `levels` [slot, primary beam], where 1 is a beam's full power.

    `model` is the SensingModel of the true channel. `noise_level` is a factor, or one per slot.
    `antenna_gains` [antenna] are complex. `stranger` [antenna] is the amplitude, over the noise,
    of another transmitter. With `delay_line`, each subcarrier has its exact distribution, but the
    slight correlation between neighbours is left out.
    """
    channel, weights = model.channel, model.weights
    subcarriers, _, antennas = channel.shape
    sources = _outer(channel) + (model.spread if delay_line else 0)
    noise = np.broadcast_to(noise_level, len(levels))[:, None, None, None]
    energy = np.empty((len(levels), len(weights)), np.float32)
    covariance = np.empty((len(levels), subcarriers, antennas, antennas), np.complex64)
    for part in _chunks(len(levels), subcarriers * antennas**2):
        expected = np.tensordot(levels[part], sources, (1, 1)) + noise[part] * np.eye(antennas)
        if stranger is not None:
            expected += _outer(stranger)
        if antenna_gains is not None:
            expected *= _outer(antenna_gains)
        sample = model.noise_mw * draw_sample_covariance(expected, model.samples, rng)
        covariance[part] = sample
        energy[part] = np.sum(weights @ sample.sum(axis=1) * weights.conj(), axis=-1).real
    return Statistics(energy, covariance)


def draw_scenario(
    model: Any,
    states: np.ndarray,
    scenario: Scenario,
    rng: np.random.Generator,
    to_streams: np.ndarray | None = None,
) -> Statistics:
    """One draw for each of `states` [slot], under the scenario's channel and impairments.

    The antennas' phase errors follow from the scenario's seed, and all else from `rng`.
    `to_streams` is the Setup's, which a stranger passes through too.
    """
    if scenario.rays_move or scenario.has_own_timing or not scenario.fills_band:
        raise InputError(
            "rays that walk or jump, and a primary with its own timing or on a part of the band, "
            "need real samples: "
            "use simulate, the virtual USRP, or evaluate with engine flowgraph"
        )
    _, beams, antennas = model.channel.shape
    to_streams = np.eye(antennas) if to_streams is None else to_streams
    stranger = stranger_amplitudes(scenario, to_streams.shape[1])
    levels, noise_level = level_errors(scenario).levels(rng.random((len(states), beams)))
    return draw_statistics(
        model,
        bits(states, beams) * levels,
        rng,
        noise_level=noise_level,
        antenna_gains=antenna_phase_errors(scenario, antennas),
        delay_line=scenario.channel == "delay-line",
        stranger=None if stranger is None else to_streams @ stranger,
    )


def draw_sample_covariance(
    expected: np.ndarray, samples: int, rng: np.random.Generator
) -> np.ndarray:
    """The mean of r rᴴ over `samples` draws of r ~ CN(0, expected), for each matrix [..., m, m].

    Bartlett's decomposition gives this complex Wishart matrix from one triangular factor,
    which has fewer columns than rows when there are fewer samples than antennas.
    """
    *batch, size, _ = expected.shape
    rank = min(size, samples)
    factor = np.zeros((*batch, size, rank), complex)
    rows, columns = np.tril_indices(size, -1, rank)
    parts = rng.normal(0, np.sqrt(0.5), (*batch, len(rows), 2))
    factor[..., rows, columns] = parts.view(complex)[..., 0]
    diagonal = np.arange(rank)
    factor[..., diagonal, diagonal] = np.sqrt(rng.gamma(samples - diagonal, size=(*batch, rank)))
    root = np.linalg.cholesky(expected) @ factor
    return root @ root.conj().swapaxes(-1, -2) / samples


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :].conj()


def _chunks(slots: int, elements_per_slot: int) -> Iterator[slice]:
    step = max(1, _CHUNK_ELEMENTS // elements_per_slot)
    return (slice(first, first + step) for first in range(0, slots, step))
