# SPDX-License-Identifier: GPL-3.0-or-later
"""Small surveys, and comparisons that do not depend on the order of the primary's beams."""

import json
import subprocess
import sys

import numpy as np
from gnuradio import beamshare
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

TIMEOUT_S = 120


def small_survey(world, slots=1000, reports=100, **campaign):
    return beamshare.simulate_survey(
        world, beamshare.Campaign(slots=slots, reports=reports, **campaign)
    )


def signatures(profile):
    """[primary beam, subcarrier, antenna, antenna]"""
    outer = np.einsum("jkm,jkn->kjmn", profile.channel, profile.channel.conj())
    return outer + profile.spread.swapaxes(0, 1)


def signature_errors(learned, true):
    """[true beam] relative error of the learned beam that pairs with it."""
    difference = (true[:, None] - learned).reshape(len(true), len(learned), -1)
    sizes = np.linalg.norm(true.reshape(len(true), -1), axis=1)
    errors = np.linalg.norm(difference, axis=2) / sizes[:, None]
    return errors[linear_sum_assignment(errors)]


def gain_errors_db(learned, world):
    """[covered location] of the gain from its strongest primary beam."""
    true = world.profile
    nearest = cKDTree(learned.positions_m).query(true.positions_m)[1]
    covered = world.setup.policy.sectors >= 0
    found = learned.primary_gain[0, nearest].max(axis=1)[covered]
    return 10 * np.log10(found / true.primary_gain[0].max(axis=1)[covered])


def in_the_loop(world, profile=None, **settings):
    """The metrics of the real flowgraph, with each of the primary's states 20 times."""
    setup = beamshare.Setup.from_profile(profile, **settings) if profile else world.setup
    scenario = beamshare.Scenario(script=tuple(range(world.setup.states)))
    scored = beamshare.World(world.site, setup, scenario)
    return beamshare.simulate(scored, 20 * world.setup.states, timeout_s=TIMEOUT_S).metrics


def command(*arguments, status=0):
    """The JSON that `beamshare` prints, or its message if it is to fail."""
    line = [sys.executable, "-m", "gnuradio.beamshare", *map(str, arguments), "--json"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert done.returncode == status, done.stderr
    return done.stderr if status else json.loads(done.stdout)
