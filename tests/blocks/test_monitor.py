# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor sees only samples, so these are made by hand."""

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import BlockError
from support.cities import expected
from support.enumeration import Enumeration
from support.streams import Capture, feed, noise, run, source, tag

POLICY = expected("munich", 4)["ratio_db"]["-10"]["policy"]
WEIGHTS = np.exp(-1j * np.pi * np.outer(range(4), [-0.75, -0.25, 0.25, 0.75])) / 4


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world(samples=1, slot_ms=1.5, guard_ms=0.1, tail_ms=0.1)


@pytest.fixture(scope="module")
def brute(world):
    return Enumeration(world.profile, world.settings)


def transmit(world, powers_mw, length=None):
    timing = world.setup.timing
    beams = np.zeros((4, len(powers_mw), timing.length), complex)
    payload = np.exp(1j * np.angle(noise(0, 4, len(powers_mw), length or timing.payload)))
    beams[..., timing.payload_start :][..., : payload.shape[-1]] = (
        payload * np.sqrt(powers_mw).T[..., None]
    )
    return WEIGHTS @ beams.reshape(4, -1)


def judge(world, true, detected, antennas, tags=(), chunk=None):
    flowgraph, monitor = gr.top_block(), beamshare.coexistence_monitor(world)
    feed(flowgraph, monitor, [source(true), source(detected)])
    feed(flowgraph, monitor, [source(x, tags, chunk) for x in antennas], 2)
    masks = Capture(flowgraph, (monitor, 0), "i")
    running = Capture(flowgraph, (monitor, 1), "f", 4)
    run(flowgraph)
    return monitor.metrics(), masks.values.tolist(), running.values


@pytest.mark.parametrize("chunk", [None, 97])
def test_metrics_follow_their_definitions(world, brute, chunk):
    true, detected, sent = np.random.default_rng(1).integers(0, 16, (3, 60)).tolist()
    powers = np.array([brute.powers(mask) for mask in sent])
    metrics, masks, running = judge(world, true, detected, transmit(world, powers), chunk=chunk)

    violated = np.array([brute.shares(*slot) > 0.1 for slot in zip(true, powers, strict=True)])
    ideal = [POLICY[state] for state in true]
    missed = sum((best & ~mask).bit_count() for best, mask in zip(ideal, sent, strict=True))
    throughput = np.mean([brute.served(*slot) for slot in zip(true, powers, strict=True)])
    assert masks == sent
    assert metrics == pytest.approx(
        {
            "slots": 60,
            "state_error": np.mean(np.not_equal(true, detected)),
            "pmo": missed / sum(map(int.bit_count, ideal)),
            "pci": violated.sum() / sum(map(int.bit_count, true)),
            "unsafe": violated.any(axis=1).mean(),
            "throughput": throughput,
            "airtime_throughput": throughput * 1284 / 1500,
            "beams_per_slot": np.mean([mask.bit_count() for mask in sent]),
            "intrusions": 0,
        }
    )
    assert running[-1] == pytest.approx(
        [metrics[n] for n in ("pmo", "pci", "unsafe", "throughput")]
    )


@pytest.mark.parametrize("length", [None, 30])
def test_an_allowed_mask_sent_too_loud_is_unsafe_however_briefly(world, brute, length):
    powers = brute.powers(POLICY[3])[None]
    for gain, unsafe in ((1, 0), (5, 1)):
        assert judge(world, [3], [3], transmit(world, gain * powers, length))[0]["unsafe"] == unsafe


def test_any_sample_outside_a_burst_is_an_intrusion(world, brute):
    timing = world.setup.timing
    antennas = transmit(world, np.tile(brute.powers(15), (4, 1)))
    for slot, position in enumerate(
        [timing.burst_start - 1, timing.burst_start, timing.length - 1]
    ):
        antennas[2, slot * timing.length + position] = 1e-20
    assert judge(world, [0] * 4, [0] * 4, antennas)[0]["intrusions"] == 2


def test_bursts_cannot_be_judged_and_say_so(world, brute):
    with pytest.raises(BlockError, match="needs whole slots"):
        judge(
            world, [0], [0], transmit(world, brute.powers(1)[None]), [tag(0, "tx_time", (0, 0.1))]
        )
