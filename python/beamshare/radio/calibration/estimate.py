# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and delays from samples."""

import numpy as np

from ...errors import InputError
from ...files.text import warn
from ...model.calibration import Paths
from ...model.units import to_db

PROBE_PERIOD = 2048

_PROBE_BAND = np.abs(np.fft.fftfreq(PROBE_PERIOD, 1.0)) <= 0.4
_PROBE_SPECTRUM = _PROBE_BAND * np.exp(2j * np.pi * np.random.default_rng(0).random(PROBE_PERIOD))
_PROBE_SPECTRUM *= PROBE_PERIOD / np.sqrt(_PROBE_BAND.sum())  # a power of 1
_OVERSAMPLING = 16
_SEGMENT = 512
_MIN_REFERENCE_SNR_DB = 20.0
_MIN_REFERENCE_SPREAD = 0.02  # rms, in cycles per sample; a narrower signal shows no delay


def probe(antennas: int) -> np.ndarray:
    """[antenna, sample]: each antenna in turn sends two periods of a multitone of power 1."""
    return np.kron(np.eye(antennas), np.tile(np.fft.ifft(_PROBE_SPECTRUM), 2))


def probe_paths(received: np.ndarray) -> tuple[Paths, np.ndarray]:
    """[receiver, transmitter] paths and the SNR of each gain in dB.

    `received` starts when the probe does. The radio's own latency may be half a period.
    """
    turns = received.reshape(len(received), -1, 2 * PROBE_PERIOD)
    start = 3 * PROBE_PERIOD // 4
    period = np.roll(turns[..., start : start + PROBE_PERIOD], start, axis=-1)
    response = np.fft.fft(period) * _PROBE_SPECTRUM.conj() / np.abs(_PROBE_SPECTRUM[0]) ** 2
    delay = _delays(response)
    flat = _undelayed(response, delay)[..., _PROBE_BAND]
    gain = flat.mean(axis=-1)
    # A filter's shape changes little from one bin to the next, so the steps hold only noise.
    noise = np.mean(np.abs(flat - np.roll(flat, 1, axis=-1)) ** 2, axis=-1) / 2
    error = np.maximum(noise / flat.shape[-1], 1e-300)
    return Paths(gain, delay), to_db(np.abs(gain) ** 2 / error)


def reference_paths(received: np.ndarray) -> Paths:
    """Per antenna, from one unknown signal that all received. Gains are its rms amplitudes."""
    segments = received.reshape(len(received), -1, _SEGMENT) * np.hanning(_SEGMENT)
    spectra = np.fft.fft(segments)
    cross = np.mean(spectra * spectra[0].conj(), axis=1)
    power = np.mean(np.abs(spectra) ** 2, axis=1)
    frequency = np.fft.fftfreq(_SEGMENT, 1.0)
    inside = np.abs(frequency) <= 0.4
    shared = np.sum(np.abs(cross[:, inside]) ** 2 / np.maximum(power[0, inside], 1e-300), axis=1)
    snr_db = to_db(shared / np.maximum(power[:, inside].sum(axis=1) - shared, 1e-300))
    if not snr_db.min() >= _MIN_REFERENCE_SNR_DB:
        raise InputError(
            f"antennas 0 and {snr_db.argmin()} share the reference at an SNR of "
            f"{snr_db.min():.0f} dB, and {_MIN_REFERENCE_SNR_DB:g} are needed"
        )
    cross *= inside
    if np.sqrt(np.cov(frequency, aweights=np.abs(cross[0]), ddof=0)) >= _MIN_REFERENCE_SPREAD:
        delay = _delays(cross)
    else:
        warn("the reference is too narrow to show delays, so the receivers' are taken as equal")
        delay = np.zeros(len(received))
    phase = np.angle(_undelayed(cross, delay).sum(axis=-1))
    return Paths(np.sqrt(np.mean(np.abs(received) ** 2, axis=1)) * np.exp(1j * phase), delay)


def _delays(response: np.ndarray) -> np.ndarray:
    """The peak of each [..., DFT bin] response's impulse response, in samples."""
    bins = response.shape[-1]
    length = bins * _OVERSAMPLING
    size = np.abs(np.fft.ifft(np.fft.fftshift(response, axes=-1), length))
    peak = size.argmax(axis=-1)[..., None]
    before, at, after = (np.take_along_axis(size, (peak + i) % length, -1) for i in (-1, 0, 1))
    vertex = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
    return ((peak + vertex)[..., 0] / _OVERSAMPLING + bins / 2) % bins - bins / 2


def _undelayed(response: np.ndarray, delay: np.ndarray) -> np.ndarray:
    return response * np.exp(
        2j * np.pi * delay[..., None] * np.fft.fftfreq(response.shape[-1], 1.0)
    )
