# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import BlockError, InputError
from support.gate import Gated
from support.streams import capture_reports, capture_streams, noise, post, run, source, stacked, tag

# | 16 sensing | 30 guard | 2 pad, 4 ramp, 32 payload, 4 ramp, 2 pad | 10 tail |
LENGTH, BURST_START, BURST, PAYLOAD_START, PAYLOAD = 100, 46, 44, 52, 32
RAMP = np.sin(np.pi / 2 * np.arange(4) / 4) ** 2
DECISIONS = np.float32([[1, 1], [0, 1], [0, 0], [1, 0], [1, 1]])
UNIX_TIME = 1_700_000_000


@pytest.fixture(scope="module")
def setup():
    slot = {"slot_ms": 0.1, "guard_ms": 0.03, "tail_ms": 0.01, "ramp_samples": 4, "pad_samples": 2}
    return beamshare.load_setup(sbs_beams=2, samples=1, **slot)


def tones(seed, count):
    return np.exp(1j * np.angle(noise(seed, 2, count))).astype(np.complex64)


class Keyed:
    def __init__(self, setup, decisions, payloads, tags=(), chunk=None, prepare=None, **options):
        flowgraph = gr.top_block()
        self.gate = beamshare.beam_gate(setup, **{"patience_s": 60} | options)
        if chunk:
            self.gate.set_max_noutput_items(chunk)
        flowgraph.connect(source(decisions, tags, chunk), self.gate)
        for beam, payload in enumerate(payloads):
            block = source(payload, chunk=chunk) if isinstance(payload, np.ndarray) else payload
            flowgraph.connect(block, (self.gate, 1 + beam))
        captures = capture_streams(flowgraph, self.gate, 2)
        reports = capture_reports(flowgraph, self.gate)
        if prepare:
            prepare(self.gate)
        run(flowgraph)
        self.samples, self.tags, self.reports = stacked(captures), captures[0].tags, reports()
        self.counts = {name: count for name, count in self.gate.counts().items() if count}

    def payloads(self, beam):
        """[slot, sample]"""
        return self.samples[beam].reshape(-1, LENGTH)[:, PAYLOAD_START:][:, :PAYLOAD]


class Stalled(gr.sync_block):
    """A source that produces nothing, and does not end before `gate` has had `slots` slots."""

    def __init__(self, slots):
        super().__init__("stalled", None, [np.complex64])
        self.slots, self.gate = slots, None

    def watch(self, gate):
        self.gate = gate

    def work(self, inputs, outputs):
        return -1 if self.gate and sum(self.gate.counts().values()) == self.slots else 0


def slot_with(payload, gain=1):
    slot = np.zeros(LENGTH, complex)
    burst = np.concatenate([RAMP * payload[0], payload, RAMP[::-1] * payload[-1]])
    slot[PAYLOAD_START - 4 :][: len(burst)] = gain * burst
    return slot


def test_a_slot_is_zeros_around_the_ramped_payload(setup):
    payload = tones(0, PAYLOAD)
    keyed = Keyed(setup, np.float32([[0.5, 2]]), payload)
    wanted = [slot_with(payload[0], 0.5), slot_with(payload[1], 2)]
    np.testing.assert_allclose(keyed.samples, wanted, rtol=1e-6, atol=0)


@pytest.mark.parametrize("chunk", [None, 1, 7, 33])
def test_a_closed_beam_is_exactly_zero_and_its_payload_waits(setup, chunk):
    payload = tones(1, 5 * PAYLOAD)
    keyed = Keyed(setup, DECISIONS, payload, chunk=chunk)
    assert keyed.samples.shape == (2, 5 * LENGTH)
    for beam, is_open in enumerate(DECISIONS.T > 0):
        assert not keyed.samples[beam].reshape(5, LENGTH)[~is_open].any()
        np.testing.assert_array_equal(keyed.payloads(beam)[is_open].ravel(), payload[beam, :96])
    assert keyed.counts == {"sent": 4, "blocked": 1}
    assert [report["mask"] for report in keyed.reports] == [3, 2, 0, 1, 3]


def test_dropping_discards_a_closed_beams_share(setup):
    payload = tones(2, 5 * PAYLOAD)
    keyed = Keyed(setup, DECISIONS, payload, drop_closed=True)
    for beam in range(2):
        wanted = payload[beam].reshape(5, PAYLOAD) * DECISIONS[:, beam, None]
        np.testing.assert_array_equal(keyed.payloads(beam), wanted)


def test_a_payload_that_ends_is_sent_to_its_last_sample_and_stops_nobody(setup):
    payload = tones(3, 4 * PAYLOAD)
    keyed = Keyed(setup, np.ones((5, 2), np.float32), [payload[0, :40], payload[1]])
    np.testing.assert_allclose(keyed.samples[0, 100:200], slot_with(payload[0, 32:40]), rtol=1e-6)
    assert not keyed.samples[0, 200:].any()
    np.testing.assert_array_equal(keyed.payloads(1)[:4].ravel(), payload[1])
    assert keyed.counts == {"sent": 4, "starved": 1}


def test_a_stalled_beam_is_awaited_once_and_not_in_every_slot(setup):
    slots = 300  # a wait in each would outlast the timeout
    stalled, payload = Stalled(slots), tones(4, slots * PAYLOAD)[1]
    decisions = np.ones((slots, 2), np.float32)
    keyed = Keyed(setup, decisions, [stalled, payload], prepare=stalled.watch, patience_s=1)
    assert not keyed.samples[0].any()
    np.testing.assert_array_equal(keyed.payloads(1).ravel(), payload)


def test_too_strong_a_payload_is_scaled_to_unit_power(setup):
    payload = tones(5, PAYLOAD) * np.float32([[3], [0.5]])
    for limit, powers in ((True, [1, 0.25]), (False, [9, 0.25])):
        keyed = Keyed(setup, DECISIONS[:1], payload, limit_power=limit)
        sent = [np.mean(np.abs(keyed.payloads(beam)) ** 2) for beam in range(2)]
        assert sent == pytest.approx(powers, rel=1e-5)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_payload_silences_the_slot_and_only_it_is_discarded(setup, value):
    payload = tones(6, 2 * PAYLOAD)
    payload[0, 5] = value
    keyed = Keyed(setup, np.ones((2, 2), np.float32), payload)
    assert not keyed.samples[:, :LENGTH].any()
    np.testing.assert_array_equal(keyed.payloads(0)[1], payload[0, PAYLOAD:])
    np.testing.assert_array_equal(keyed.payloads(1)[1], payload[1, :PAYLOAD])
    assert keyed.counts == {"bad_payload": 1, "sent": 1}


def test_a_broken_or_overruled_decision_is_silent(setup):
    decisions = np.float32([[np.nan, 1], [1, np.inf], [-1, 1], [1, 1]])
    keyed = Keyed(setup, decisions, tones(7, 200), [tag(3, "silence", "gap")])
    assert keyed.samples.shape == (2, 4 * LENGTH)
    assert not keyed.samples.any()
    assert keyed.counts == {"not_finite": 3, "gap": 1}


@pytest.mark.parametrize("chunk", [None, 5])
def test_bursts_carry_their_length_and_time_and_nothing_lies_between(setup, chunk):
    payload = tones(8, 5 * PAYLOAD)
    tags = [tag(i, "slot_time", (UNIX_TIME + i, 0.99999)) for i in range(5)]
    keyed = Keyed(setup, DECISIONS, payload, tags, chunk, bursts=True, armed=True)
    slots = Keyed(setup, DECISIONS, payload).samples.reshape(2, 5, LENGTH)[:, [0, 1, 3, 4]]
    np.testing.assert_array_equal(
        keyed.samples, slots[..., BURST_START:][..., :BURST].reshape(2, -1)
    )
    fraction = pytest.approx(36e-6, abs=1e-12)
    assert keyed.tags == {
        index * BURST: {
            "slot": slot,
            "packet_len": BURST,
            "tx_time": (UNIX_TIME + slot + 1, fraction),
        }
        for index, slot in enumerate([0, 1, 3, 4])
    }


def test_a_gate_that_emits_bursts_is_silent_until_armed(setup):
    payload = tones(9, 200)
    keyed = Keyed(setup, DECISIONS, payload, bursts=True)
    assert (keyed.samples.size, keyed.counts) == (0, {"disarmed": 4, "blocked": 1})
    assert [report["allowed"] for report in keyed.reports] == [3, 2, 0, 1, 3]
    armed = Keyed(setup, DECISIONS, payload, bursts=True, prepare=lambda g: post(g, "arm", True))
    assert armed.counts == {"sent": 4, "blocked": 1}


def test_a_message_that_is_no_switch_ends_the_run(setup):
    with pytest.raises(BlockError, match="arm must be true or false"):
        Keyed(setup, DECISIONS, tones(9, 200), prepare=lambda gate: post(gate, "arm", "false"))


class Decider(gr.sync_block):
    """Opens both beams in every slot, each sensed `ages` seconds ago, once payload is there."""

    def __init__(self, ages, payloads):
        super().__init__("decider", None, [(np.float32, 2)])
        self.ages, self.payloads, self.pause_s = ages, payloads, 0

    def work(self, inputs, outputs):
        slot = self.nitems_written(0)
        if slot == len(self.ages):
            return -1
        if not all(block.nitems_written(0) > 0 for block in self.payloads):
            return 0
        time.sleep(self.pause_s)
        outputs[0][0] = 1
        if self.ages[slot] is not None:
            sensed_at = pmt.from_double(time.monotonic() - self.ages[slot])
            self.add_item_tag(0, slot, pmt.intern("sensed_at"), sensed_at)
        return 1


def radio_flowgraph(setup, ages, payloads, lead_s=0):
    flowgraph, decider = gr.top_block(), Decider(ages, payloads)
    gate = beamshare.beam_gate(setup, bursts=True, realtime=True, armed=True, lead_s=lead_s)
    for port, block in enumerate([decider, *payloads]):
        flowgraph.connect(block, (gate, port))
    return flowgraph, gate, decider


def test_a_late_decision_is_dropped_and_its_payload_goes_with_the_next(setup):
    payload, early = tones(10, 200), -1000
    flowgraph, gate, _decider = radio_flowgraph(
        setup, [early, 1, early], list(map(source, payload))
    )
    captures = capture_streams(flowgraph, gate, 2)
    run(flowgraph)
    assert (gate.counts()["sent"], gate.counts()["late"]) == (2, 1)
    assert [label["slot"] for label in captures[0].tags.values()] == [0, 2]
    sent = stacked(captures).reshape(2, 2, BURST)[..., 6:38].reshape(2, -1)
    np.testing.assert_array_equal(sent, payload[:, :64])


def test_in_real_time_a_decision_of_unknown_age_is_late(setup):
    flowgraph, gate, _decider = radio_flowgraph(setup, [None], list(map(source, tones(10, 200))))
    captures = capture_streams(flowgraph, gate, 2)
    run(flowgraph)
    assert gate.counts()["late"] == 1
    assert stacked(captures).size == 0


def test_the_deadline_is_the_guard_less_the_lead():
    # A guard of 10 s less a lead of 2 s. A busy host can only add to a decision's age.
    setup = beamshare.load_setup(sbs_beams=2, bandwidth_hz=100, samples=1, guard_ms=10_000)
    payloads = [blocks.vector_source_c(tones(11, 5000)[beam].tolist()) for beam in range(2)]
    flowgraph, gate, _decider = radio_flowgraph(setup, [2.5, 8.01, 10.01, 0], payloads, lead_s=2)
    _captures, reports = capture_streams(flowgraph, gate, 2), capture_reports(flowgraph, gate)
    run(flowgraph)
    assert [report["outcome"] for report in reports()] == ["sent", "late", "late", "sent"]


@pytest.mark.parametrize("lead_s", [30e-6, 1])
def test_a_guard_that_is_not_longer_than_the_lead_is_refused(setup, lead_s):
    with pytest.raises(InputError, match=r"guard_ms 0\.03 must be longer than the lead"):
        beamshare.beam_gate(setup, realtime=True, lead_s=lead_s)


def test_a_full_transmit_buffer_does_not_stop_the_decisions(setup):
    slots = 1000
    stalled = Stalled(slots)
    endless = [blocks.vector_source_c([1] * 64, True) for _ in range(2)]
    flowgraph, gate, _decider = radio_flowgraph(setup, [-1000] * slots, endless)
    blocked_sink = blocks.add_cc()
    for port, upstream in enumerate([(gate, 0), (gate, 1), stalled]):
        flowgraph.connect(upstream, (blocked_sink, port))
    flowgraph.connect(blocked_sink, blocks.null_sink(gr.sizeof_gr_complex))
    run(flowgraph, poll=lambda: sum(gate.counts().values()) == slots)
    assert gate.counts()["backlog"] > slots / 2


def test_looking_ahead_in_real_time_changes_no_sample(setup):
    """Alike and too strong at first, so that the results of the look decide the gains."""
    payload, early = 3 * tones(10, 200), -1000
    payload[1, :64] = payload[0, :64]
    payload[:, 96:] /= 4
    ages = [1, early, 1, *[early] * 4]
    flowgraph, gate, decider = radio_flowgraph(setup, ages, list(map(source, payload)))
    decider.pause_s = 0.03  # in which the gate has nothing else to do
    captures = capture_streams(flowgraph, gate, 2)
    run(flowgraph)
    unhurried = Gated(setup, np.ones((5, 2)), payload, bursts=True)
    assert [bool(report["alike"]) for report in unhurried.reports[:2]] == [True, True]
    np.testing.assert_array_equal(stacked(captures), unhurried.samples)
