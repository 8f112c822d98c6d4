# SPDX-License-Identifier: GPL-3.0-or-later
"""Which slots are refused as fitting no state."""

import numpy as np
import pytest
from support import detection as d

MAX_FALSE_ALARMS = 1e-3

pytestmark = pytest.mark.parametrize("method", ["gaussian", "covariance", "robust"])


def refused(model, method, slots, **options):
    return np.mean(d.detect(model, method, slots, **options)[0] < 0)


@pytest.mark.parametrize("samples", [1, 10, 1_000_000])
@pytest.mark.parametrize("boost_db", [-20, 0, 50])
def test_a_matching_channel_is_rarely_refused(method, samples, boost_db):
    model = d.site_model("munich", samples=samples, boost_db=boost_db)
    assert refused(model, method, d.draw(model, 2000)[1]) <= MAX_FALSE_ALARMS


def test_a_long_window_forgives_a_tiny_error(method):
    model = d.site_model("etoile", samples=1_000_000)
    _, slots = d.draw(model, 100, gain_error_db=0.1, noise_error_db=-0.2, phase_error_deg=0.5)
    assert refused(model, method, slots) == 0


@pytest.mark.parametrize(
    "fault",
    [
        {"stranger_db": 35},
        {"gain_error_db": 15},
        {"gain_error_db": -15},
        {"gain_error_db": -200, "noise_error_db": -12},
        {"gain_error_db": -200, "noise_error_db": 12},
    ],
    ids=str,
)
def test_what_no_state_explains_is_refused(method, fault):
    model = d.site_model("etoile")
    _, slots = d.draw(model, 60, states=range(1, 16), **fault)
    assert refused(model, method, slots) == 1
    assert refused(model, method, slots, check_fit=False) == 0


def test_another_site_is_refused(method):
    _, slots = d.draw(d.site_model("munich"), 60, states=range(1, 16))
    assert refused(d.site_model("etoile"), method, slots) == 1


@pytest.mark.parametrize("samples", [1, 100])
def test_a_dead_receiver_is_refused(method, samples):
    model = d.site_model("munich", samples=samples)
    _, slots = d.draw(model, 1)
    slots.energy[:] = slots.covariance[:] = 0
    assert refused(model, method, slots) == 1
