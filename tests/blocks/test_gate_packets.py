# SPDX-License-Identifier: GPL-3.0-or-later
"""With a packet tag, the gate sends whole packets only and passes their tags on."""

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import BlockError
from support import ofdm
from support.gate import Gated
from support.streams import noise, tag

# | 16 sensing | 30 guard | 2 pad, 4 ramp, 132 payload, 4 ramp, 2 pad | 10 tail |
LENGTH, BURST, PAYLOAD_START, PAYLOAD = 200, 144, 52, 132
KEY = "packet_len"


@pytest.fixture(scope="module")
def setup():
    slot = {"slot_ms": 0.2, "guard_ms": 0.03, "tail_ms": 0.01, "ramp_samples": 4, "pad_samples": 2}
    return beamshare.load_setup(sbs_beams=2, samples=1, **slot)


def packets(seed, lengths):
    """Samples, and tags that give each packet's length and, on its last sample, its number."""
    ends = np.cumsum(lengths, dtype=int)
    tags = [tag(end - n, KEY, n) for end, n in zip(ends, lengths, strict=True)]
    tags += [tag(end - 1, "number", index) for index, end in enumerate(ends)]
    return np.exp(1j * np.angle(noise(seed, sum(lengths)))).astype(np.complex64), tags


def gate_packets(setup, decisions, lengths, **options):
    payloads, tags = zip(*(packets(*each) for each in enumerate(lengths)), strict=True)
    return Gated(setup, decisions, payloads, tags, packet_tag=KEY, **options), payloads


@pytest.mark.parametrize("chunk", [None, 7])
def test_bursts_hold_whole_packets_in_order_with_their_tags(setup, chunk):
    lengths = [[50, 50, 50, 82, 132, 1], [100, 33]]
    decisions = [[1, 1], [0, 0], [1, 0], [1, 1], [1, 1], [1, 1]]
    gated, payloads = gate_packets(setup, decisions, lengths, chunk=chunk)
    counts = [[2, 1], [0, 0], [2, 0], [1, 1], [1, 0], [0, 0]]
    assert [list(report["packets"]) for report in gated.reports] == counts
    assert gated.reports[-1]["outcome"] == "starved"
    for beam, payload in enumerate(payloads):
        starts = {at: found[KEY] for at, found in gated.tags[beam].items() if KEY in found}
        assert list(starts.values()) == lengths[beam]
        sent = np.concatenate([gated.samples[beam, at : at + n] for at, n in starts.items()])
        np.testing.assert_array_equal(sent, payload)
        numbers = [gated.tags[beam][at + n - 1]["number"] for at, n in starts.items()]
        assert numbers == list(range(len(starts)))
    assert not gated.payloads[0, 0, 100 + 4 :].any()  # nothing of the third packet


def test_a_packet_whose_end_never_comes_is_not_begun(setup):
    samples, tags = packets(0, [40, 40])
    gated = Gated(setup, np.ones((2, 2)), [samples[:79], []], [tags[:3], []], packet_tag=KEY)
    assert [list(report["packets"]) for report in gated.reports] == [[1, 0], [0, 0]]
    assert not gated.samples[0, PAYLOAD_START + 44 :].any()


def test_dropping_discards_whole_packets(setup):
    gated, payloads = gate_packets(setup, [[0, 0], [1, 0]], [[60] * 4, []], drop_closed=True)
    np.testing.assert_array_equal(gated.payloads[1, 0, :120], payloads[0][120:])


def test_a_payloads_tags_cannot_steer_the_radio(setup):
    samples, tags = packets(0, [40, 40])
    tags += [tag(0, "tx_freq", 1e9), tag(40, "tx_time", (5, 0.0)), tag(40, "slot", 9)]
    gated = Gated(setup, [[1, 0]], [samples, []], [tags, []], packet_tag=KEY, bursts=True)
    assert gated.tags[0] == {
        0: {"slot": 0, KEY: BURST, "tx_time": (0, pytest.approx(46e-6))},
        6: {"payload_packet_len": 40, "payload_tx_freq": 1e9},
        45: {"number": 0},
        46: {"payload_packet_len": 40, "payload_tx_time": (5, 0.0), "payload_slot": 9},
        85: {"number": 1},
    }


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ([(0, KEY, 133)], "payload 1 has a packet of 133 samples, and a burst carries at most 132"),
        ([(0, "length", 10)], "payload 1 has no packet_len tag on sample 0"),
        ([(0, KEY, 10), (11, KEY, 10)], "no packet_len tag on sample 10"),
        ([(0, KEY, 0)], "must be a positive integer, not 0"),
        ([(0, KEY, 2.5)], "must be a positive integer, not 2.5"),
    ],
)
def test_a_stream_that_is_not_made_of_packets_that_fit_is_an_error(setup, tags, cause):
    tags = [[], [tag(*each) for each in tags]]
    with pytest.raises(BlockError, match=cause):
        Gated(setup, np.ones((1, 2)), [[], noise(0, 200)], tags, packet_tag=KEY)


def test_every_stock_ofdm_packet_reaches_the_stock_receiver():
    setup, rng = beamshare.load_setup(sbs_beams=1), np.random.default_rng(0)
    sent = [rng.bytes(500) for _ in range(300)]
    samples, tags = ofdm.transmitted(sent)
    decisions = np.resize([1, 1, 1, 0], (400, 1))
    air = Gated(setup, decisions, [samples], [tags], packet_tag=ofdm.KEY).samples[0]
    assert ofdm.received(air + 0.01 * noise(1, len(air))) == sent
