# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a scenario that are fixed for a whole run."""

import numpy as np

from .. import _native
from .beams import array_response
from .scenario import Scenario
from .units import from_db


def level_errors(scenario: Scenario) -> _native.ChannelOptions:
    """Options that hold only the errors of the beams' and the noise's levels."""
    return _native.ChannelOptions(
        gain_error_db=scenario.gain_error_db,
        noise_error_db=scenario.noise_error_db,
        drift_slots=scenario.drift_slots,
        min_load=scenario.min_load,
    )


def antenna_phase_errors(scenario: Scenario, antennas: int) -> np.ndarray:
    """[antenna] complex factors of magnitude 1."""
    degrees = np.random.default_rng(scenario.seed).normal(0, scenario.phase_error_deg, antennas)
    return np.exp(1j * np.radians(degrees))


def stranger_amplitudes(scenario: Scenario, antennas: int) -> np.ndarray | None:
    """[antenna] complex amplitude over the noise; None without a stranger."""
    if scenario.stranger_db is None:
        return None
    response = array_response(np.cos(np.radians(scenario.stranger_deg)), antennas)
    return np.sqrt(from_db(scenario.stranger_db)) * response
