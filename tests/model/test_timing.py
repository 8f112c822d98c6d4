# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.beamshare import InputError, Settings
from gnuradio.beamshare.model.timing import slot_timing

UNIX_TIME = 1_700_000_000


def test_the_default_slot():
    timing = slot_timing(Settings())
    assert (timing.sensing, timing.guard, timing.burst, timing.tail) == (1600, 2000, 6200, 200)
    assert (timing.length, timing.payload_start, timing.payload) == (10_000, 3624, 6152)
    assert timing.airtime == 0.62


def test_the_default_slot_grows_with_the_window():
    assert slot_timing(Settings(samples=1000)).length == 30_000


@pytest.mark.parametrize("rate", [1e6, 122.88e6, 200e6 / 3])
def test_ticks_are_exact_at_unix_times(rate):
    timing = slot_timing(Settings(bandwidth_hz=rate))
    rng = np.random.default_rng(0)
    for tick in (int(UNIX_TIME * rate) + rng.integers(0, 10**12, 200)).tolist():
        seconds, fraction = timing.time_at(tick)
        assert 0 <= fraction < 1
        assert abs((seconds + Fraction(fraction)) * Fraction(rate) - tick) < 1e-3
        assert timing.tick_at((seconds, fraction)) == tick


def test_the_epoch_keeps_digits_that_a_float_would_lose():
    timing = slot_timing(Settings(bandwidth_hz=1e8, epoch_s=f"{UNIX_TIME}.00000003"))
    assert timing.tick_at((UNIX_TIME, 0.0)) == -3
    assert [timing.slot_at(tick) for tick in (-3, 0, timing.length)] == [-1, 0, 1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"slot_ms": 3}, "no payload"),
        ({"slot_ms": 10.0005}, "whole"),
        ({"slot_ms": 1e5}, "at most"),
    ],
)
def test_impossible_slots_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        slot_timing(Settings(**options))
