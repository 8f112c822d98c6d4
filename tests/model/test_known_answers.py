# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles and policies against the answers of a separate implementation."""

import numpy as np
import pytest
from gnuradio import beamshare
from support.cities import CITIES, expected

SIGNATURE_ROUNDING = 1e-4  # the answers have four decimals
THROUGHPUT_ROUNDING = 1e-5


@pytest.fixture(scope="module", params=[(c, b) for c in CITIES for b in (4, 8)], ids=str)
def case(request):
    city, beams = request.param
    setup = beamshare.load_setup(CITIES[city], pbs_beams=beams, sbs_beams=beams)
    return setup, expected(city, beams)


def test_sectors(case):
    setup, answers = case
    assert setup.profile.locations == answers["locations"]
    assert setup.policy.sector_sizes.tolist() == answers["sector_sizes"]
    assert np.sum(setup.policy.sectors >= 0) == answers["covered"]


def test_signatures(case):
    setup, answers = case
    np.testing.assert_allclose(
        setup.sensing_model.signatures(), answers["signatures"], rtol=0, atol=SIGNATURE_ROUNDING
    )


@pytest.mark.parametrize("ratio", ["-20", "-15", "-10", "-5", "5"])
def test_policy_and_its_throughput_under_each_access_rule(case, ratio):
    setup, answers = case
    row = answers["ratio_db"][ratio]
    assert setup.with_settings(ratio_db=ratio).policy.masks.tolist() == row["policy"]
    for access, throughput in row["throughput_with_true_state"].items():
        policy = setup.with_settings(ratio_db=ratio, access=access).policy
        assert policy.ideal_throughput() == pytest.approx(throughput, abs=THROUGHPUT_ROUNDING)
