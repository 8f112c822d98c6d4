# SPDX-License-Identifier: GPL-3.0-or-later
"""What users hear, measured in the samples and compared with the profile."""

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import BlockError, InputError
from support.cities import CITIES
from support.streams import capture_streams, feed, noise, run, source, stacked, tag

SHORT = {"samples": 10, "slot_ms": 4, "guard_ms": 0.1, "tail_ms": 0.1}
SLOT = 4000
LATENCY = 16  # samples, of the filters that stand for the rays
SINR_ERROR_DB = 1
WEIGHTS = np.exp(-1j * np.pi * np.outer(range(4), [-0.75, -0.25, 0.25, 0.75])) / 4


@pytest.fixture(scope="module")
def world():
    return beamshare.load_world(**SHORT)


def ids(world, locations):
    return [world.site.node_ids[node] for node in world.site.locations[locations]]


def hear(world, users, states, antennas, primary=(), chunk=None, tags=(), **options):
    """[with the secondary or without, user, sample]"""
    flowgraph = gr.top_block()
    channel = beamshare.user_channel(world, users, without_secondary=users, **options)
    feed(
        flowgraph, channel, [source(states), *(source(x, tags, chunk) for x in antennas), *primary]
    )
    captures = capture_streams(flowgraph, channel, 2 * len(users))
    run(flowgraph)
    return stacked(captures).reshape(2, len(users), -1), channel


def db(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize(
    ("city", "scenario"), [("munich", {}), ("etoile", {"shadowing_db": 6, "sbs_axis_deg": 40})]
)
def test_the_measured_sinr_is_the_profiles(city, scenario):
    world = beamshare.load_world(CITIES[city], **SHORT, **scenario)
    primary, secondary = world.profile.primary_gain[0] * 10**0.5, world.profile.secondary_gain[0]
    chosen = np.random.default_rng(0).choice(np.flatnonzero(secondary.any(axis=1)), 24, False)
    # Each secondary beam alone at 0 dBm, then each primary beam alone, then a mixture.
    states, beams = (
        [0] * 4 + [1, 2, 4, 8, 5],
        np.vstack([np.eye(4), np.zeros((4, 4)), [1, 1, 0, 1]]),
    )
    antennas = WEIGHTS @ (noise(1, 4, 9, SLOT) * beams.T[..., None]).reshape(4, -1)
    (both, alone), _ = hear(world, ids(world, chosen), states, antennas)

    def power(samples):
        return np.mean(np.abs(samples.reshape(24, 9, SLOT)[..., 100:]) ** 2, axis=2)

    on = np.array(states)[:, None] >> np.arange(4) & 1
    ours, theirs = secondary[chosen] @ beams.T, primary[chosen] @ on.T + 10**-10.7
    sent = beams.any(axis=1)
    measured = power(both - alone)[:, sent] / power(alone)[:, sent]
    assert db(measured) == pytest.approx(db((ours / theirs)[:, sent]), abs=SINR_ERROR_DB)
    assert db(power(alone)) == pytest.approx(db(theirs), abs=SINR_ERROR_DB)
    assert db(power(both)) == pytest.approx(db(ours + theirs), abs=SINR_ERROR_DB)


def test_the_output_ignores_how_the_streams_are_cut(world):
    antennas = noise(0, 4, 3 * SLOT)
    whole, cut = (hear(world, ["ue7"], [3, 0, 9], antennas, chunk=c)[0] for c in (None, 333))
    assert whole.shape == (2, 1, 3 * SLOT)
    assert np.array_equal(whole, cut)


def packets(lengths, key="packet_len"):
    """Packet n is a tone of n + 1 cycles in 100 samples, far too loud."""
    tones = [7 * np.exp(2j * np.pi * (n + 1) * np.arange(x) / 100) for n, x in enumerate(lengths)]
    starts = np.cumsum([0, *lengths]).tolist()
    return source(np.hstack(tones), [tag(a, key, x) for a, x in zip(starts, lengths, strict=False)])


def test_a_primary_beam_sends_whole_packets_only_while_it_is_on(world):
    gains = world.profile.primary_gain[0, :, 2]
    user, silence = ids(world, [gains.argmax()]), np.zeros((4, 4 * SLOT), complex)
    heard, channel = hear(
        world, user, [4, 0, 0, 4], silence, [packets([1500] * 9)], primary_beams=[2]
    )
    slots = np.roll(heard[0, 0], -LATENCY).reshape(4, SLOT)
    tones = [np.abs(np.fft.fft(slots[n, a : a + 1500])).argmax() for n in (0, 3) for a in (0, 1500)]
    assert tones == [15, 30, 45, 60]
    assert channel.primary_packets() == [4]
    assert db(np.mean(np.abs(slots[0]) ** 2)) == pytest.approx(5 + db(gains.max()), abs=1)
    assert db(np.mean(np.abs(slots[2, :-LATENCY]) ** 2)) == pytest.approx(-107, abs=0.3)


def test_users_hear_the_primarys_switches_at_the_slots_own_time():
    world = beamshare.load_world(**SHORT, script=(0, 15), boundary_ms=1)  # on from 1, 9 and 17 ms
    flowgraph, air = gr.top_block(), beamshare.multipath_channel_source(world, slots=6)
    unused = capture_streams(flowgraph, air, 4)
    channel = beamshare.user_channel(
        world, ids(world, [world.profile.primary_gain[0].argmax() // 4])
    )
    times = [tag(n * SLOT, "slot_time", (0, ms / 1e3)) for n, ms in enumerate((2, 14))]
    flowgraph.connect((air, air.state_port), channel)
    feed(flowgraph, channel, [source(x, times) for x in np.zeros((4, 2 * SLOT), complex)], 1)
    heard = capture_streams(flowgraph, channel, 1)
    run(flowgraph)
    power = np.mean(np.abs(stacked(heard).reshape(8, 1000)[:, 100:]) ** 2, axis=1)
    assert (db(power) > -100).tolist() == [1, 1, 1, 0, 0, 0, 0, 1]
    assert len(unused) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": ["pbs"]}, "no location has the id 'pbs'"),
        ({"users": []}, "at least one"),
        ({"users": ["ue0"], "primary_beams": [4]}, "primary_beams must be"),
        ({"users": ["ue0"], "primary_beams": [1, 1]}, "twice"),
        ({"users": ["ue0"], "without_secondary": ["ue1"]}, "only locations that are in users"),
    ],
)
def test_bad_arguments_are_refused(world, options, message):
    with pytest.raises(InputError, match=message):
        beamshare.user_channel(world, **options)


@pytest.mark.parametrize(
    ("stream", "tags", "message"),
    [
        (([5000, 5000],), [], "longer than the primary's slot"),
        (([3000, 3000], "length"), [], "outside any packet"),
        (([3000, 3000],), [tag(0, "tx_time", (0, 0.0))], "needs whole slots"),
    ],
)
def test_bad_streams_end_the_run(world, stream, tags, message):
    silence = np.zeros((4, SLOT), complex)
    with pytest.raises(BlockError, match=message):
        hear(world, ["ue0"], [1], silence, [packets(*stream)], tags=tags, primary_beams=[0])
