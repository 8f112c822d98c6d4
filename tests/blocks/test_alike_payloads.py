# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads that are alike add up as amplitudes. The rays judge what the gate makes of them."""

import numpy as np
import pytest
from gnuradio import beamshare
from support import ofdm
from support.enumeration import Enumeration
from support.gate import Gated
from support.rays import Rays
from support.streams import noise

ESTIMATE_ERROR = 0.1  # of a power that rests on a measured correlation


@pytest.fixture(scope="module")
def setup():
    return beamshare.load_setup()


def unit_power(signals):
    return signals / np.sqrt(np.mean(np.abs(signals) ** 2, axis=-1, keepdims=True))


def in_band(signals, low, high):
    frequency = np.fft.fftfreq(signals.shape[-1])
    return np.fft.ifft(np.fft.fft(signals) * ((low <= frequency) & (frequency < high)))


def copies(kind, beams, count):
    own, common = noise(0, beams, count), noise(1, count)
    beam = np.arange(beams)[:, None]
    delayed = np.array([np.roll(common, 2 * index) for index in range(beams)])
    ramp = np.exp(-2j * np.pi * 0.37 * beam * np.fft.fftfreq(count))
    return unit_power(
        {
            "same": common + 0 * beam,
            "rotated": common * np.exp(2j * beam),
            "delayed": delayed,
            "fractionally delayed": np.fft.ifft(np.fft.fft(common) * ramp),
            "in half of the band": in_band(common, 0, 0.5) + in_band(own, -0.5, 0),
            "in half of the time": np.where(np.arange(count) < count // 2, own, common),
            "under noise": common + own,
            "tone": np.exp(0.3j * np.arange(count) + 1j * beam),
        }[kind]
    )


def power_gains(setup, payloads, **options):
    """[slot, beam] with every beam open, and the reports."""
    slots = -(-payloads.shape[1] // setup.timing.payload)
    gated = Gated(setup, np.ones((slots, setup.beams)), payloads, **options)
    offered = np.zeros((setup.beams, slots * setup.timing.payload), complex)
    offered[:, : payloads.shape[1]] = payloads
    offered = offered.reshape(setup.beams, slots, -1).swapaxes(0, 1)
    energies = [np.sum(np.abs(each) ** 2, axis=-1) for each in (gated.payloads, offered)]
    return energies[0] / energies[1], gated.reports


@pytest.fixture(scope="module")
def city():
    setup = beamshare.load_setup(pbs_beams=8, sbs_beams=8, slot_ms=6)
    return setup, Rays(beamshare.load_site("munich"), setup)


@pytest.mark.parametrize("kind", ["same", "fractionally delayed", "in half of the band"])
def test_no_state_is_unsafe_by_the_rays(city, kind):
    setup, rays = city
    choices, choice_of = np.unique(setup.policy.powers_mw, axis=0, return_inverse=True)
    payload, amplitudes = copies(kind, 8, setup.timing.payload), np.sqrt(choices)
    gated = Gated(setup, amplitudes, np.tile(payload, len(choices)))
    brute = Enumeration(setup.profile, setup.settings)

    def unsafe_states(bursts):
        count = 0
        for choice, burst in enumerate(bursts):
            brute.secondary = rays.heard_mw(burst)[:, None]
            states = np.flatnonzero(choice_of.ravel() == choice)
            count += sum(not brute.admissible(state, np.ones(1)) for state in states)
        return count

    assert unsafe_states(amplitudes[:, :, None] * payload) > 0
    assert unsafe_states(gated.payloads) == 0


@pytest.mark.parametrize(
    ("kind", "correlation"),
    [
        ("same", 1),
        ("rotated", 1),
        ("delayed", 1),
        ("fractionally delayed", 1),
        ("tone", 1),
        ("in half of the band", 0.5),
        ("in half of the time", 0.5),
        ("under noise", 0.5),
    ],
)
def test_copies_are_lowered_by_as_much_as_they_can_add_up(setup, kind, correlation):
    gains, reports = power_gains(setup, copies(kind, 4, setup.timing.payload))
    np.testing.assert_allclose(gains, 1 / (1 + 3 * correlation), rtol=ESTIMATE_ERROR)
    assert reports[0]["alike"] == 0b1111


@pytest.mark.parametrize(
    ("slot", "delay"),
    [
        ({"slot_ms": 60}, 16),
        ({"bandwidth_hz": 5e7, "slot_ms": 1, "guard_ms": 0.1}, 100),
        ({"slot_ms": 3.88}, 2),
    ],
)
def test_a_delayed_copy_is_found_in_long_fast_and_short_bursts(slot, delay):
    setup = beamshare.load_setup(sbs_beams=2, **slot)
    count = setup.timing.payload
    common = noise(2, count + delay)
    gains, _ = power_gains(setup, unit_power(np.array([common[delay:], common[:count]])))
    np.testing.assert_allclose(gains, 0.5, rtol=ESTIMATE_ERROR)


@pytest.mark.parametrize(
    ("scales", "limit_power", "powers"),
    [
        ([1, 1e15], True, [0.5, 0.5]),
        ([1, 0.5], True, [0.5, 0.25]),  # the weak one has room for what it adds
        ([1, 3], False, [0.5, 4.5]),
    ],
)
def test_only_the_copies_are_lowered_and_only_as_far_as_needed(setup, scales, limit_power, powers):
    payloads = np.exp(1j * np.angle(noise(3, 4, setup.timing.payload)))
    payloads[:2] = np.outer(scales, payloads[0])
    gated = Gated(setup, np.ones((1, 4)), payloads, limit_power=limit_power)
    sent = np.mean(np.abs(gated.payloads[0]) ** 2, axis=1)
    np.testing.assert_allclose(sent, [*powers, 1, 1], rtol=0.01)


def test_a_copy_on_a_closed_beam_costs_nothing(setup):
    payloads = copies("same", 4, setup.timing.payload)
    gated = Gated(setup, [[0, 1, 0, 0]], payloads)
    np.testing.assert_allclose(gated.payloads[0, 1], payloads[1], rtol=1e-6)


def independent(kind, count):
    own, beam = noise(4, 4, count), np.arange(4)[:, None]
    return {
        "noise": own,
        "bpsk": np.sign(own.real),
        "narrow": in_band(own, -0.01, 0.01),
        "tones": np.exp(2j * np.pi * (0.013 + beam / 16) * np.arange(count)),
        "on at the same times": own * (np.arange(count) % 2000 < 200),
    }[kind]


@pytest.mark.parametrize("kind", ["noise", "bpsk", "narrow", "tones", "on at the same times"])
def test_independent_payloads_are_left_alone(setup, kind):
    payloads = independent(kind, 20 * setup.timing.payload).reshape(4, 20, -1)
    gains, reports = power_gains(setup, unit_power(payloads).reshape(4, -1))
    np.testing.assert_allclose(gains, 1, rtol=1e-5)
    assert not any(report["alike"] for report in reports)


@pytest.mark.parametrize("count", [16, 50, 300])
def test_short_independent_bursts_are_left_alone(count):
    setup = beamshare.load_setup(samples=1, guard_ms=0, tail_ms=0, slot_ms=(64 + count) / 1000)
    gains, _ = power_gains(setup, unit_power(noise(5, 4, 300, count)).reshape(4, -1))
    np.testing.assert_allclose(gains, 1, rtol=1e-5)


def test_ofdm_packets_with_one_preamble_keep_their_power_and_do_not_add_up(setup):
    rng = np.random.default_rng(6)
    streams, tags = zip(*(ofdm.transmitted([rng.bytes(250)], 1) for _ in range(4)), strict=True)
    streams = np.array(streams)

    def most_that_adds_up(payloads):
        return np.linalg.eigvalsh(payloads @ payloads.conj().T / streams.shape[1])[-1]

    gated = Gated(setup, np.ones((1, 4)), streams, tags, packet_tag=ofdm.KEY)
    assert most_that_adds_up(streams) > 1.3
    assert most_that_adds_up(gated.payloads[0]) < 1 + ESTIMATE_ERROR
    for beam, stream in enumerate(streams):
        (start,) = (at for at, found in gated.tags[beam].items() if ofdm.KEY in found)
        np.testing.assert_allclose(gated.samples[beam, start:][: len(stream)], stream, atol=1e-5)

    # As plain streams they cannot be moved. At the stock examples' level they need not be.
    assert most_that_adds_up(Gated(setup, np.ones((1, 4)), streams).payloads[0]) < 1.05
    np.testing.assert_allclose(power_gains(setup, 0.05 * 52**0.5 * streams)[0], 1, rtol=0.01)
