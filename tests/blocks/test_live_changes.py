# SPDX-License-Identifier: GPL-3.0-or-later
"""A change while the flowgraph runs is applied whole and at once, or refused."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import FrontEnd, InputError, Setup
from support.cities import expected
from support.streams import (
    Capture,
    Lockstep,
    capture_reports,
    capture_streams,
    noise,
    post,
    run,
    source,
)

POLICY = np.array(expected("munich", 4)["ratio_db"]["-10"]["policy"])
SHORT = {"samples": 20, "slot_ms": 0.5, "guard_ms": 0.05, "tail_ms": 0}
STATES = np.random.default_rng(0).integers(0, 16, 120)


@pytest.fixture(scope="module")
def setup():
    return beamshare.load_setup(**SHORT)


def reordered(setup):
    """The same site, with the primary's beams counted from the other end."""
    old = setup.profile
    new = replace(
        old,
        channel=old.channel[:, ::-1],
        spread=old.spread[:, ::-1],
        primary_gain=old.primary_gain[..., ::-1],
    )
    return Setup(new, setup.settings)


def air(setup, states):
    """[antenna, sample]"""
    channel, timing = setup.profile.channel, setup.timing
    on = states[:, None, None, None] >> np.arange(4) & 1
    symbols = noise(1, len(states), 20, 16, 4) * on
    spectra = np.einsum("tnjk,jkm->mtnj", symbols, channel) + noise(2, 4, len(states), 20, 16)
    windows = np.fft.ifft(np.fft.ifftshift(spectra, -1), norm="ortho").reshape(4, len(states), -1)
    slots = np.pad(windows, [(0, 0), (0, 0), (0, timing.length - timing.sensing)])
    return (slots.reshape(4, -1) * 10 ** (-107 / 20)).astype(np.complex64)


def operate(station, samples, between=lambda done: None):
    """The gate's reports. `between` is called before every three slots."""
    flowgraph = gr.top_block()
    receiver = Lockstep(samples, (), 1500, station.energy, between)
    for port in range(4):
        flowgraph.connect((receiver, port), (station, port))
        flowgraph.connect(blocks.vector_source_c([1] * 512, True), (station, 4 + port))
    capture_streams(flowgraph, station, 4)
    reports = capture_reports(flowgraph, station)
    run(flowgraph)
    return reports()


def test_another_profile_reaches_the_detector_and_the_selector_in_the_same_slot(setup):
    station, turns = beamshare.secondary_base_station(setup), [setup, reordered(setup)]

    def swap(_):
        turns.reverse()
        station.set_setup(turns[0])

    reports = operate(station, air(setup, STATES), swap)
    renamed = np.array([report["state"] for report in reports]) != STATES
    assert 10 < renamed.sum() < 110
    assert [report["allowed"] for report in reports] == POLICY[STATES].tolist()


@pytest.mark.parametrize(
    ("before", "after", "outcome"), [("off", 0.01, "no_fit"), (0.01, "off", "sent")]
)
def test_the_test_of_fit_comes_and_goes_with_the_risk(setup, before, after, outcome):
    station = beamshare.secondary_base_station(setup.with_settings(risk=before))
    station.set_setup(setup.with_settings(risk=after))
    dead_receiver = air(setup, np.zeros(6, int)) * np.float32(1e-3)
    assert [report["outcome"] for report in operate(station, dead_receiver)] == [outcome] * 6


@pytest.mark.parametrize(
    "change",
    [
        lambda setup: reordered(setup).with_settings(ratio_db=0, samples=10),
        lambda setup: setup.with_settings(adapt=True),
        lambda setup: Setup(
            replace(setup.profile, sbs_weights=setup.profile.sbs_weights[::-1]), setup.settings
        ),
        lambda setup: setup.profile,
    ],
)
def test_a_refused_change_leaves_everything_as_it_was(setup, change):
    station = beamshare.secondary_base_station(setup)
    with pytest.raises(InputError):
        station.set_setup(change(setup))
    reports = operate(station, air(setup, STATES[:30]))
    assert [report["state"] for report in reports] == STATES[:30].tolist()
    assert [report["allowed"] for report in reports] == POLICY[STATES[:30]].tolist()


def test_bdba_brings_its_own_detector_if_the_ports_allow_it(setup):
    bdba, station = setup.with_settings(access="bdba"), beamshare.secondary_base_station(setup)
    station.set_setup(bdba)
    reports = operate(station, air(setup, STATES[:30]))
    assert [report["state"] for report in reports] == np.where(STATES[:30], 15, 0).tolist()
    assert [report["allowed"] for report in reports] == np.where(STATES[:30], 0, 15).tolist()
    with pytest.raises(InputError, match="cannot"):
        beamshare.secondary_base_station(bdba).set_setup(setup)


@pytest.mark.parametrize("change", [reordered, lambda setup: setup.with_settings(risk="off")])
def test_a_selector_alone_refuses_what_concerns_the_detector(setup, change):
    for running, new in ((setup, change(setup)), (change(setup), setup)):
        with pytest.raises(InputError, match="Secondary Base Station"):
            beamshare.beam_selector(running).set_setup(new)


def select(selector, posterior):
    """Each beam's amplitude for one slot."""
    flowgraph = gr.top_block()
    flowgraph.connect(source(np.float32([posterior])), selector)
    amplitudes = Capture(flowgraph, (selector, 0), "f", 4)
    run(flowgraph)
    return amplitudes.values[0]


# Idle allows every beam, and state 15 none.
DOUBTFUL = [0.95] + [0] * 14 + [0.05]
IDLE = [1] + [0] * 15


@pytest.mark.parametrize(("risk", "beams"), [(0.01, 0), (0.1, 4), ("off", 4)])
def test_the_selector_keeps_to_the_risk(setup, risk, beams):
    selector = beamshare.beam_selector(setup.with_settings(risk=risk))
    assert np.count_nonzero(select(selector, DOUBTFUL)) == beams


@pytest.mark.parametrize(("before", "after", "beams"), [(0.1, 0.01, 0), (0.01, 0.1, 4)])
@pytest.mark.parametrize(
    "make", [beamshare.beam_selector, partial(beamshare.secondary_base_station, chain=True)]
)
def test_a_live_update_brings_its_risk(setup, make, before, after, beams):
    block = make(setup.with_settings(risk=before))
    block.set_setup(beamshare.load_setup(risk=after, **SHORT))
    selector = getattr(block, "selector", block)
    assert np.count_nonzero(select(selector, DOUBTFUL)) == beams
    post(selector, "power_dbm", -4.0)
    assert np.count_nonzero(select(selector, DOUBTFUL)) == beams


def test_a_power_from_a_message_holds_until_the_ratio_changes(setup):
    selector = beamshare.beam_selector(setup)
    post(selector, "power_dbm", -30.0)
    assert select(selector, IDLE) ** 2 == pytest.approx([1e-3] * 4)
    selector.set_setup(setup.with_settings(max_harmed=0.05))
    assert select(selector, IDLE) ** 2 == pytest.approx([1e-3] * 4)
    selector.set_setup(setup.with_settings(ratio_db=-15))
    assert select(selector, IDLE) ** 2 == pytest.approx([0.1] * 4)


def test_a_power_from_a_message_outlasts_a_new_profile(setup):
    station = beamshare.secondary_base_station(setup)
    post(station.selector, "power_dbm", -80.0)

    def swap(done):
        while station.selector.nmsgs(pmt.intern("power_dbm")):
            pass
        if done > 0.2:
            station.set_setup(reordered(setup))

    assert {report["allowed"] for report in operate(station, air(setup, STATES), swap)} == {15}


def test_the_front_ends_lead_is_the_default(setup):
    slow = FrontEnd(lead_s=3e-3)
    with pytest.raises(InputError, match="the lead of 3 ms"):
        beamshare.secondary_base_station(setup, slow, radio=True)
    beamshare.secondary_base_station(setup, slow, radio=True, lead_s=0.0)


def test_a_dropped_station_frees_its_buffers(setup):
    def buffers():
        gc.collect()
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(line.split()[1].endswith("s") for line in lines)

    samples = air(setup, STATES[:3])
    operate(beamshare.secondary_base_station(setup), samples)
    before = buffers()
    for _ in range(3):
        operate(beamshare.secondary_base_station(setup), samples)
    assert buffers() <= before
