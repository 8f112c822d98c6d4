# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.beamshare import _native
from gnuradio.beamshare.study.intervals import estimate, moments_of, worst_moments
from scipy.stats import binomtest

RUNS = 1000
LEAST_COVERAGE = 0.93  # 95% less three standard errors of RUNS trials
SECTORS = 8


def of_slots(parts, wholes, largest, correlation=0.0):
    return estimate(moments_of(parts, wholes, np.ones(len(parts))), largest, correlation)


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for _, low, high in intervals])


def clustered(rng, chance, slots=1000):
    """In a bad slot, every active sector fails."""
    active = rng.binomial(SECTORS, 0.5, slots)
    return active * (rng.random(slots) < chance), active


@pytest.mark.parametrize("events", [0, 1, 7, 199, 200])
def test_one_trial_a_slot_gives_clopper_pearson(events):
    exact = binomtest(events, 200).proportion_ci(0.95, "exact")
    found = of_slots(np.arange(200) < events, np.ones(200), 1)
    assert found == pytest.approx((events / 200, exact.low, exact.high), abs=1e-9)


@pytest.mark.parametrize("chance", [0.0005, 0.003, 0.03, 0.5])
def test_intervals_cover_when_the_sectors_of_a_slot_fail_together(chance):
    rng = np.random.default_rng(1)
    runs = [clustered(rng, chance) for _ in range(RUNS)]
    assert coverage([of_slots(*run, SECTORS) for run in runs], chance) > LEAST_COVERAGE
    totals = [worst_moments(part.sum(), whole.sum(), SECTORS) for part, whole in runs]
    assert coverage([estimate(t, SECTORS) for t in totals], chance) > LEAST_COVERAGE


def test_counting_sectors_as_trials_would_not_cover():
    rng = np.random.default_rng(1)
    runs = [clustered(rng, 0.03) for _ in range(RUNS)]
    naive = [estimate(worst_moments(part.sum(), whole.sum(), 1), 1) for part, whole in runs]
    assert coverage(naive, 0.03) < 0.75


def test_intervals_are_no_wider_than_the_spread_of_runs_needs():
    rng = np.random.default_rng(2)
    found = np.array([of_slots(*clustered(rng, 0.3), SECTORS) for _ in range(RUNS)])
    assert np.mean(found[:, 2] - found[:, 1]) == pytest.approx(3.92 * found[:, 0].std(), rel=0.1)


def test_intervals_cover_a_bursty_primary():
    def all_on(seed):
        options = _native.ActivityOptions(beams=2, burstiness=0.9, seed=seed)
        return _native.PrimaryActivity(options).next(2000) == 3

    runs = [all_on(seed) for seed in range(RUNS)]
    assert coverage([of_slots(r, np.ones(2000), 1, 0.9) for r in runs], 0.25) > LEAST_COVERAGE
    assert coverage([of_slots(r, np.ones(2000), 1) for r in runs], 0.25) < 0.6


def test_a_ratio_of_nothing_is_unknown():
    assert of_slots(np.zeros(50), np.zeros(50), 4) == (0, 0, 1)
