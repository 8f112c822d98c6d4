# SPDX-License-Identifier: GPL-3.0-or-later
"""Half-wavelength uniform linear arrays and their beams.

A weight matrix has a row per beam and a column per antenna, and applies without conjugation:
beam = weights @ antennas on receive, antennas = weights.T @ beams on transmit.
"""

import numpy as np

from .settings import Settings


def array_response(cosine: np.ndarray, antennas: int) -> np.ndarray:
    """[..., antenna] for the cosine of the angle between a ray and the array axis."""
    return np.exp(1j * np.pi * np.asarray(cosine)[..., None] * np.arange(antennas))


def direction_cosine(
    azimuth_deg: np.ndarray, zenith_deg: np.ndarray, axis_deg: float
) -> np.ndarray:
    return np.sin(np.radians(zenith_deg)) * np.cos(np.radians(azimuth_deg - axis_deg))


def station_weights(settings: Settings, station: str) -> np.ndarray:
    """The weights of "pbs" or "sbs": the user's matrix, the user's angles, or DFT beams."""
    beams = getattr(settings, f"{station}_beams")
    if (weights := getattr(settings, f"{station}_weights")) is not None:
        return np.array(weights, complex)
    if (angles := getattr(settings, f"{station}_steering_deg")) is not None:
        cosines = np.cos(np.radians(angles))
    else:
        cosines = -1 + (2 * np.arange(beams) + 1) / beams
    return array_response(cosines, beams).conj()


def for_sensing(weights: np.ndarray) -> np.ndarray:
    """Unit-norm rows, so that a beam carries the noise of one antenna."""
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def for_transmit(weights: np.ndarray) -> np.ndarray:
    """Patterns that peak at no more than 1, since powers are EIRP."""
    return weights / np.abs(weights).sum(axis=1, keepdims=True)
