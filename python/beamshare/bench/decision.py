# SPDX-License-Identifier: GPL-3.0-or-later
"""The time from a slot's statistic to its beams."""

import time

import numpy as np

from .. import _native
from ..model.scenario import Scenario
from ..model.setup import Setup
from ..model.statistics import draw_scenario

_POSTERIOR_VALUES = 2**16  # per batch, which then stays in the cache as in the blocks
_MIN_BATCH, _MAX_BATCH = 4, 256


def decision_time_us(setup: Setup, seconds: float) -> float:
    """The detector's and the selector's kernels together: the median over batches of slots."""
    rng = np.random.default_rng(0)
    slots = int(np.clip(_POSTERIOR_VALUES // setup.states, _MIN_BATCH, _MAX_BATCH))
    detector = _native.StateDetector(setup.sensing_model, setup.detector_options)
    chooser = _native.BeamChooser(setup.solved_policy(), setup.risk)
    covariance_needed = setup.detector_options.needs_covariance
    times: list[float] = []
    end = time.perf_counter() + seconds
    while not times or time.perf_counter() < end:
        states = rng.integers(setup.states, size=slots)
        drawn = draw_scenario(setup.sensing_model, states, Scenario(), rng)
        start = time.perf_counter()
        _, posterior = detector.detect(
            drawn.energy, drawn.covariance if covariance_needed else None
        )
        chooser.choose(posterior)
        times.append(time.perf_counter() - start)
    return float(np.median(times) / slots * 1e6)
