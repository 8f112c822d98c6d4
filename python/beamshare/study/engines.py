# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ways to measure a study, cut into tasks that depend on nothing but the study."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

import numpy as np

from .. import __version__, _native
from ..errors import InputError
from ..flowgraphs.simulate import simulate
from ..model.plugins import OwnDetector, OwnRule, Plugin
from ..model.setup import Setup
from ..model.statistics import Statistics, draw_scenario
from ..model.world import World
from .study import Point, Study
from .tally import tally_slots, tally_totals

_BATCH_SLOTS = 5000
_BATCH_VALUES = 2**24  # covariances and posteriors held at once
_MAX_BATCH_VALUES = 2**27  # where a batch must grow to hold a period of the drift


@dataclass(frozen=True, eq=False)
class Task:
    points: list[Point]  # all at one N
    first_slot: int
    states: np.ndarray  # [slot] the primary's


def tasks_of(study: Study) -> list[Task]:
    states = study.true_states()
    rows = [study.points(samples) for samples in study.sample_counts]
    if study.sweep.engine == "flowgraph":
        return [Task([point], 0, states) for points in rows for point in points]
    step = batch_slots(study)
    starts = range(0, study.slots, step)
    return [Task(points, at, states[at : at + step]) for at in starts for points in rows]


def batch_slots(study: Study) -> int:
    """A batch starts the drift afresh, so it holds whole periods of it."""
    truth = study.true_profile
    per_slot = truth.spread[:, 0].size + (1 << study.profile.pbs_beams)
    period = min(study.scenario.drift_slots, study.slots) or 1
    if period > (longest := _MAX_BATCH_VALUES // per_slot):
        raise InputError(f"drift_slots may be at most {longest} in a study of this size")
    return max(1, min(_BATCH_SLOTS, _BATCH_VALUES // per_slot) // period) * period


def run_task(study: Study, task: Task) -> np.ndarray:
    """[point, metric, moment]"""
    if study.version != __version__:
        raise InputError(f"a worker runs beamshare {__version__}, not {study.version}")
    engine = _run_flowgraphs if study.sweep.engine == "flowgraph" else _run_kernels
    return np.array(list(engine(study, task)))


def draw(world: World, task: Task) -> Statistics:
    """What sensing measures in the task's slots."""
    rng = np.random.default_rng([world.scenario.seed, task.points[0].samples, task.first_slot])
    truth = Setup(world.profile, world.settings).sensing_model
    return draw_scenario(truth, task.states, world.scenario, rng, world.setup.to_streams)


def detect(
    setup: Setup, statistics: Statistics, own: Plugin | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """([slot] state, [slot, state] posterior)"""
    options = setup.detector_options
    if own:
        bands = statistics.covariance
        bands = bands if options.needs_covariance else bands.sum(axis=1)
        found = map(OwnDetector(own, setup).detect, statistics.energy, bands)
        states, posterior = zip(*found, strict=True)
        return np.array(states, np.int32), np.array(posterior)
    covariance = statistics.covariance if options.needs_covariance else None
    return _native.StateDetector(setup.sensing_model, options).detect(statistics.energy, covariance)


def choose(setup: Setup, posterior: np.ndarray, own: Plugin | None = None) -> np.ndarray:
    """[slot, secondary beam] EIRP in mW."""
    if own:
        return np.array(list(map(OwnRule(own, setup).choose, posterior)))
    return _native.BeamChooser(setup.policy.kernel, setup.risk).choose(posterior)


def _run_kernels(study: Study, task: Task) -> Iterator[np.ndarray]:
    """One draw serves every method, and one detection every ratio."""
    statistics = draw(study.world_at(task.points[0]), task)
    for method, points in groupby(task.points, attrgetter("method")):
        worlds, own = [study.world_at(point) for point in points], study.own_code(method)
        detected, posterior = detect(worlds[0].setup, statistics, own.get("own_detector"))
        silence = np.zeros((len(detected), study.profile.sbs_beams))
        wrong = worlds[0].scoreboard().judge(task.states, detected, silence).wrong_states
        for world in worlds:
            powers_mw = choose(world.setup, posterior, own.get("own_rule"))
            yield tally_slots(world.scoreboard(), task.states, powers_mw, wrong)


def _run_flowgraphs(study: Study, task: Task) -> Iterator[np.ndarray]:
    for point in task.points:
        own = study.own_code(point.method)
        score = simulate(study.world_at(point), len(task.states), **own).score
        yield tally_totals(score, study.true_profile)
