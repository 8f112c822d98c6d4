# SPDX-License-Identifier: GPL-3.0-or-later
"""Survey, learn and adapt beside an NR cell whose grants use parts of the carrier."""

from gnuradio import beamshare

NR = {"bandwidth_hz": 7.68e6, "nr_spacing_khz": 15}
MOST_UNSAFE = 0.01
TIMEOUT_S = 300


def test_adapt_learns_signatures_that_the_trace_has_wrong():
    world = beamshare.load_world("munich", **NR, adapt=True, ray_phase_deg=360, seed=1)
    run = beamshare.simulate(world, 1200, keep_timeline=True, timeout_s=TIMEOUT_S)
    print(run.outcomes, run.metrics)
    assert run.metrics["unsafe"] <= MOST_UNSAFE
    beside_a_beam = (run.timeline.detected_states > 0) & (run.timeline.sent_masks > 0)
    assert beside_a_beam.sum() > 200


def test_a_learned_profile_sends_beside_the_grants():
    world = beamshare.load_world("munich", **NR, guard_subcarriers=3)
    survey = beamshare.simulate_survey(world, beamshare.Campaign(slots=8000, reports=1500))
    setup = beamshare.Setup(beamshare.learn(*survey).profile, world.setup.settings)
    run = beamshare.simulate(beamshare.World(world.site, setup), 300, timeout_s=TIMEOUT_S)
    print(run.outcomes, run.metrics)
    assert run.metrics["unsafe"] <= MOST_UNSAFE
    assert run.outcomes["sent"] > 100
