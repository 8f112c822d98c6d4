# SPDX-License-Identifier: GPL-3.0-or-later
"""The gate prefers beams that have payload waiting, within the admissible masks and the risk."""

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from support.enumeration import Enumeration
from support.streams import capture_reports, capture_streams, feed, noise, run, source, stacked, tag

SLOT = {"samples": 1, "slot_ms": 0.1, "guard_ms": 0.01, "tail_ms": 0}
PACKET = 20  # samples; one to a burst


def send(setup, posteriors, waiting, between=(), prefer_waiting=True):
    """[slot, beam] powers, when the beams of the mask `waiting` have packets throughout."""
    flowgraph, slots = gr.top_block(), len(posteriors)
    selector = beamshare.beam_selector(setup, prefer_waiting)
    gate = beamshare.beam_gate(setup, packet_tag="length", patience_s=60)
    flowgraph.connect(source(np.float32(posteriors)), selector, *between, gate)
    tags = [tag(PACKET * index, "length", PACKET) for index in range(slots)]
    payloads = np.exp(1j * np.angle(noise(0, setup.beams, PACKET * slots))).astype(np.complex64)
    streams = [
        source(payload, tags) if waiting >> beam & 1 else source(payload[:0])
        for beam, payload in enumerate(payloads)
    ]
    feed(flowgraph, gate, streams, first_port=1)
    captures = capture_streams(flowgraph, gate, setup.beams)
    reports = capture_reports(flowgraph, gate)
    run(flowgraph)
    samples = stacked(captures).reshape(setup.beams, slots, -1)
    return np.abs(samples[..., setup.timing.payload_start]).T ** 2, reports()


def doubtful_posteriors(setup, count):
    return np.random.default_rng(1).dirichlet(np.full(setup.states, 0.3 / setup.states), count)


def risk_of(brute, posterior, powers):
    return sum(p for state, p in enumerate(posterior) if not brute.admissible(state, powers))


@pytest.mark.parametrize("waiting", [0b0001, 0b0110, 0b1011, 0b1111])
def test_the_mask_is_the_largest_among_waiting_beams_that_keeps_the_risk(waiting):
    setup = beamshare.load_setup(ratio_db=-12, risk=0.05, **SLOT)
    brute, posteriors = Enumeration(setup.profile, setup.settings), doubtful_posteriors(setup, 40)
    powers, reports = send(setup, posteriors, waiting)
    for posterior, power, report in zip(posteriors, powers, reports, strict=True):
        allowed = [
            mask
            for mask in range(16)
            if not mask & ~waiting
            and brute.admissible(posterior.argmax(), brute.powers(mask))
            and risk_of(brute, posterior, brute.powers(mask)) <= 0.05
        ]
        assert report["mask"] in allowed
        assert report["mask"].bit_count() == max(mask.bit_count() for mask in allowed)
        np.testing.assert_allclose(power, brute.powers(report["mask"]), rtol=1e-5)


@pytest.mark.parametrize("settings", [{}, {"power_control": True}, {"sbs_beams": 20}])
def test_more_is_sent_than_without_and_all_of_it_is_admissible(settings):
    setup = beamshare.load_setup(**settings, **SLOT)
    brute, waiting = Enumeration(setup.profile, setup.settings), 0b10101010101010101010
    certain = np.eye(setup.states)
    powers, _ = send(setup, certain, waiting)
    plain, _ = send(setup, certain, waiting, prefer_waiting=False)
    assert all(brute.admissible(state, power) for state, power in enumerate(powers))
    assert powers.sum() > plain.sum()


def test_a_block_that_changes_the_decision_is_not_overruled():
    setup = beamshare.load_setup(**SLOT)
    closes_beam_1 = blocks.multiply_const_vff([1, 0, 1, 1])
    powers, _ = send(setup, np.eye(setup.states)[[0]], 0b0010, [closes_beam_1])
    assert not powers.any()


def test_a_void_slot_stays_silent():
    setup = beamshare.load_setup(**SLOT)
    powers, _ = send(setup, np.zeros((2, setup.states)), 0b0010)
    assert not powers.any()
