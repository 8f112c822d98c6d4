# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector and selector blocks; their kernels are tested on their own."""

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import BlockError, InputError
from support.cities import expected
from support.streams import Capture, post, run, source, tag

ANSWERS = expected("munich", 4)
SIGNATURES_MW = np.float32(ANSWERS["signatures"]) * np.float32(10**-10.7)


@pytest.fixture(scope="module")
def setup():
    return beamshare.load_setup(detector="euclidean")


def decide(setup, energy=SIGNATURES_MW, tags=(), prepare=lambda selector: None):
    flowgraph = gr.top_block()
    detector, selector = beamshare.beam_state_detector(setup), beamshare.beam_selector(setup)
    flowgraph.connect(source(energy, tags), detector, selector)
    states = Capture(flowgraph, (detector, 1), "i")
    amplitudes = Capture(flowgraph, (selector, 0), "f", 4)
    masks = Capture(flowgraph, (selector, 1), "i")
    prepare(selector)
    run(flowgraph)
    return states.values.tolist(), masks.values.tolist(), amplitudes


def test_each_signature_gives_its_state_and_that_states_mask(setup):
    states, masks, amplitudes = decide(setup)
    assert states == list(range(16))
    assert masks == ANSWERS["ratio_db"]["-10"]["policy"]
    assert amplitudes.values[3] == pytest.approx(np.array([0, 1, 0, 1]) * 10 ** (-5 / 20))


def test_the_baselines(setup):
    assert decide(setup.with_settings(access="mdba"))[1] == [15, 0, 15] + [0] * 13
    assert decide(setup.with_settings(access="bdba"))[1] == [15] + [0] * 15


def test_the_first_reason_for_silence_reaches_the_gate(setup):
    energy = SIGNATURES_MW[[0, 0, 0, 15, 0]]
    energy[1, 2], energy[4] = np.nan, 0
    tags = [tag(0, "slot", 7), tag(2, "silence", "retune")]
    states, masks, amplitudes = decide(setup.with_settings(detector="gaussian"), energy, tags)
    assert (states, masks) == ([0, -1, -1, 15, -1], [15, 0, 0, 0, 0])
    assert amplitudes.tags[0] == {"slot": 7, "state": 0}
    reasons = [label.get("silence") for label in amplitudes.tags.values()]
    assert reasons == [None, "not_finite", "retune", "blocked", "no_fit"]


@pytest.mark.parametrize(
    "change",
    [
        lambda selector: selector.set_setup(
            beamshare.load_setup(detector="euclidean", ratio_db=-5)
        ),
        lambda selector: post(selector, "power_dbm", 0.0),
    ],
)
def test_a_new_power_brings_its_own_policy(setup, change):
    _, masks, amplitudes = decide(setup, prepare=change)
    assert masks == ANSWERS["ratio_db"]["-5"]["policy"]
    assert amplitudes.values[0] == pytest.approx([1] * 4)


@pytest.mark.parametrize("value", ["loud", float("nan")])
def test_a_bad_power_message_ends_the_run(setup, value):
    with pytest.raises(BlockError, match="power"):
        decide(setup, prepare=lambda selector: post(selector, "power_dbm", value))


@pytest.mark.parametrize("change", [{"samples": 50}, {"access": "bdba"}, {"detector": "robust"}])
def test_what_other_blocks_depend_on_cannot_change_live(setup, change):
    with pytest.raises(InputError, match="cannot"):
        beamshare.beam_selector(setup).set_setup(setup.with_settings(**change))
