# SPDX-License-Identifier: GPL-3.0-or-later
"""What must hold for any input: seeded random slots, faults, chunk sizes and live changes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import FrontEnd, Scenario, Settings, Setup, World, _native
from support.cities import random_site
from support.enumeration import Enumeration
from support.streams import (
    Lockstep,
    capture_reports,
    capture_streams,
    feed,
    noise,
    run,
    source,
    stacked,
    tag,
)

SLOTS = 40
CLIP_LEVEL = 0.1  # sqrt(mW); far above any signal
ROUNDING = 1e-5


@dataclass
class Case:
    world: World
    received: np.ndarray
    tags: list
    spoilt: set  # slots whose window had a fault
    payload: np.ndarray


def random_case(seed):
    rng = np.random.default_rng(seed)
    detector = rng.choice(["euclidean", "gaussian", "covariance", "robust"])
    settings = Settings(
        pbs_beams=rng.integers(1, 5),
        sbs_beams=rng.integers(2, 6),
        subcarriers=rng.integers(3, 20),
        samples=rng.integers(1, 30),
        detector=detector,
        drop_dc=rng.random() < 0.5,
        ratio_db=rng.uniform(-20, -5),
        power_control=rng.random() < 0.3,
        slot_ms=rng.integers(800, 1000) / 1000,
        guard_ms=rng.integers(0, 50) / 1000,
        tail_ms=rng.integers(0, 50) / 1000,
        ramp_samples=rng.integers(0, 10),
        pad_samples=rng.integers(0, 10),
        epoch_s=f"{rng.integers(0, 2 * 10**9)}.{rng.integers(0, 10**6):06}",
    )
    site = random_site(seed)
    world = World(site, Setup.from_site(site, settings), Scenario(seed=seed))
    timing, beams = world.setup.timing, settings.sbs_beams
    channel = _native.PrimaryChannel(world.channel_options(), timing.length)
    states = _native.PrimaryActivity(world.activity_options()).next(SLOTS)
    air = np.hstack([channel.render(i, state, timing.length) for i, state in enumerate(states)])

    faulty, kept = np.zeros((2, air.shape[1]), bool)
    for at in rng.integers(0, air.shape[1], 12):
        air[rng.integers(beams), at] = rng.choice([np.nan, np.inf, -np.inf * 1j, 1.0])
        faulty[at] = True
    kept[:] = True
    for at in rng.integers(1, air.shape[1], 5):
        kept[at : at + rng.choice([1, 50, 2000])] = False
    ticks = np.flatnonzero(kept)
    starts = np.flatnonzero(np.diff(ticks, prepend=-2) > 1)
    windows = (faulty | ~kept).reshape(SLOTS, -1)[:, : timing.sensing]
    return Case(
        world,
        air[:, kept],
        [tag(at, "rx_time", timing.time_at(ticks[at])) for at in starts],
        set(np.flatnonzero(windows.any(axis=1)).tolist()),
        np.exp(1j * np.angle(noise(seed, beams, SLOTS * timing.payload))),
    )


def transmit(case, chunk=None, meddle=None, chain=False):
    """Each decided slot as [slot, beam, sample] in the far field, and its report."""
    setup = case.world.setup
    flowgraph = gr.top_block()
    station = beamshare.secondary_base_station(
        setup, FrontEnd(clip_level=CLIP_LEVEL), patience_s=60, chain=chain
    )
    if meddle:
        lockstep = Lockstep(case.received, case.tags, 300, station.energy, partial(meddle, station))
        streams = [(lockstep, port) for port in range(setup.antennas)]
    else:
        streams = [source(x, case.tags, chunk) for x in case.received]
    feed(flowgraph, station, streams + [source(x, chunk=chunk) for x in case.payload])
    for block in (station.energy, station.detector, station.gate, station.beamformer):
        if chunk:
            block.set_max_noutput_items(chunk)
    captures = capture_streams(flowgraph, station, setup.antennas)
    reports = capture_reports(flowgraph, station)
    run(flowgraph)
    far_field = setup.profile.sbs_weights.conj() @ stacked(captures)
    return far_field.reshape(setup.beams, -1, setup.timing.length).swapaxes(0, 1), reports()


def check_invariants(case, slots, reports):
    setup, timing = case.world.setup, case.world.setup.timing
    brute = Enumeration(setup.profile, setup.settings)
    assert len(slots) == len(reports)
    assert {report["slot"] for report in reports} >= set(range(SLOTS)) - case.spoilt
    assert np.isfinite(slots).all()
    assert not slots[..., : timing.burst_start].any()
    assert not slots[..., timing.burst_start + timing.burst :].any()

    taken = np.zeros(setup.beams, int)
    for slot, report in zip(slots, reports, strict=True):
        assert slot.any() == (report["outcome"] == "sent")
        assert (report["slot"] in case.spoilt) == (
            report["outcome"] in ("gap", "clipping", "not_finite")
        )
        payload = slot[:, timing.payload_start :][:, : timing.payload]
        amplitudes = np.abs(payload).mean(axis=1)
        is_open = amplitudes > ROUNDING * amplitudes.max()
        assert is_open.tolist() == [bool(report["mask"] >> b & 1) for b in range(setup.beams)]
        assert brute.admissible(report["state"], is_open * amplitudes**2)
        for beam in np.flatnonzero(is_open):
            wanted = case.payload[beam, taken[beam] :][: timing.payload] * amplitudes[beam]
            np.testing.assert_allclose(payload[beam], wanted, atol=ROUNDING * amplitudes.max())
            taken[beam] += timing.payload
    assert taken.any()


@pytest.mark.parametrize("seed", range(25))
def test_under_gaps_nan_infinity_and_saturation_with_any_chunking(seed):
    case = random_case(seed)
    slots, reports = transmit(case)
    check_invariants(case, slots, reports)
    chunked, chunked_reports = transmit(case, chunk=[3, 17, 100, 1023][seed % 4])
    np.testing.assert_array_equal(chunked, slots)
    assert chunked_reports == reports


@pytest.mark.parametrize("seed", range(8))
def test_the_separate_blocks_send_the_same_under_the_same_faults(seed):
    case = random_case(seed)
    slots, reports = transmit(case)
    chained, chained_reports = transmit(case, chunk=[None, 100][seed % 2], chain=True)
    np.testing.assert_array_equal(chained, slots)
    assert chained_reports == reports


@pytest.mark.parametrize("seed", range(100, 105))
def test_while_power_and_arming_change(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)

    def meddle(station, done):
        calm = done > 0.75  # so that some bursts are certain, however far the gate lags
        ratio_db = -40 if calm else rng.uniform(-25, 0)
        station.set_setup(case.world.setup.with_settings(ratio_db=ratio_db))
        station.set_armed(calm or rng.random() < 0.7)

    check_invariants(case, *transmit(case, meddle=meddle))
