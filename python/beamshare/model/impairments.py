"""The parts of a scenario that are fixed for a whole run."""

import numpy as np

from .beams import array_response
from .scenario import Scenario
from .units import from_db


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
