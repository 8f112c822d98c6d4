# SPDX-License-Identifier: GPL-3.0-or-later
"""The slot clock, on a primary that is made without the module's own channel."""

from decimal import Decimal

import numpy as np
import pytest
from gnuradio import beamshare, gr
from scipy.signal import lfilter
from support.streams import Capture, Lockstep, run, tag
from support.switching import Primary, gaussian, plan

SLOT = {"samples": 40, "slot_ms": 4, "guard_ms": 0.6, "tail_ms": 0.2}
TIMING = beamshare.load_setup(**SLOT).timing
LENGTH = TIMING.length
LATE_SAMPLES = 6  # a slot starts a little after the boundary, never before
LOCK_SLOTS = 30


def air(slots, period=LENGTH, **options):
    primary = Primary(period=period, **options)
    return primary, primary.samples(slots * LENGTH)


def assert_follows(primary, result, early=0, late=LATE_SAMPLES, lock_slots=LOCK_SLOTS):
    lateness = primary.lateness(result.starts[result.sent])
    assert np.mean(result.sent[lock_slots:]) > 0.95
    assert -early <= lateness.min() and lateness.max() <= late
    assert np.all(np.diff(result.slots) > 0)


def bursts(result, timing=TIMING):
    starts = result.starts[result.sent] + timing.burst_start
    return [slice(start, start + timing.burst) for start in starts]


@pytest.mark.parametrize("boundary", [1, 30, 640, 1240, 2000, 3800, 3990])
def test_any_boundary_is_found(boundary):
    primary, samples = air(60, boundary=boundary, seed=boundary)
    assert_follows(primary, plan(TIMING, samples), early=1)


def test_a_right_clock_is_left_alone_and_costs_little():
    result = plan(TIMING, air(250)[1])
    assert np.array_equal(result.starts[result.sent], result.slots[result.sent] * LENGTH)
    assert np.sum(~result.sent) <= 20


@pytest.mark.parametrize("ppm", [-100, -20, 20, 100])
def test_a_drifting_boundary_is_followed(ppm):
    slots = 80_000 // abs(ppm) // 8  # 40 samples of drift
    primary, samples = air(slots, LENGTH * (1 + ppm * 1e-6), antennas=2, boundary=10)
    result = plan(TIMING, samples)
    assert_follows(primary, result, early=1)
    assert result.report.drift_ppm == pytest.approx(ppm, abs=5)


@pytest.mark.parametrize(
    "options, limits",
    [
        ({"antennas": 1}, {"lock_slots": 70}),
        ({"antennas": 8, "snr_db": (19, 22, 16, 17, 20, 28, 38, 25)}, {}),
        ({"snr_db": (3, 3, 3, 3)}, {"early": 5, "late": 10}),
        ({"snr_db": (60, 50, 20, 30)}, {}),
        ({"carriers": 52}, {}),
        ({"carriers": 4}, {"early": 5, "late": 10}),
        ({"carriers": 12, "symbol_load": 0.3}, {"early": 5, "late": 10}),
        ({"duty": 0.6}, {}),
        ({"duty": 0.98}, {}),
    ],
    ids=str,
)
def test_other_primaries_and_arrays(options, limits):
    primary, samples = air(120, boundary=1777, **options)
    assert_follows(primary, plan(TIMING, samples), **limits)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_level_droop_and_a_spur_do_not_matter(scale):
    primary, samples = air(60, boundary=1777)
    samples = lfilter([0.25, 0.5, 0.25], 1, samples) + 3 * np.exp(0.3j * np.arange(60 * LENGTH))
    assert_follows(primary, plan(TIMING, scale * samples))


@pytest.mark.parametrize(
    "ratio, keep", [(2, 0.5), (2.7, 0.5), (8, 0.5), (8, 0.9), (50, 0.9), (200, 0.5)]
)
def test_a_fast_primary_silences_the_station(ratio, keep):
    result = plan(TIMING, air(50, LENGTH / ratio, keep=keep)[1])
    assert not result.sent.any()
    assert result.verdicts[-1] == "fast_primary"
    assert result.report.status.startswith("Silent")


@pytest.mark.parametrize(
    "options, cause",
    [({"period": 1.37 * LENGTH}, "check slot_ms"), ({"snr_db": (-7,) * 4}, "too faint")],
)
def test_no_boundary_means_silence_with_a_reason(options, cause):
    result = plan(TIMING, air(260, boundary=2000, **options)[1])
    assert not result.sent.any()
    assert result.verdicts[-1] == "no_clock"
    assert cause in result.report.status


def test_an_idle_band_is_used_until_the_primary_wakes():
    primary, samples = air(300, boundary=2000)
    samples[:, : 230 * LENGTH] = gaussian(np.random.default_rng(1), 4, 230 * LENGTH)
    result = plan(TIMING, samples)
    assert not result.sent[:190].any() and result.sent[210:230].all()
    assert np.sum(primary.lateness(result.starts[230:][result.sent[230:]]) > LATE_SAMPLES) <= 2
    assert result.sent[-20:].all()


@pytest.mark.parametrize(
    "after", [{"boundary": 60}, {"boundary": 900}, {"boundary": 2500}, {"boundary": 3700}], ids=str
)
def test_a_jump_costs_a_few_slots(after):
    primary, samples = air(120, seed=1, **after)
    samples[:, : 50 * LENGTH] = air(50)[1]
    result = plan(TIMING, samples)
    wrong = np.abs(primary.lateness(result.starts)) > LATE_SAMPLES
    assert result.sent[40:50].all() and result.sent[-20:].all()
    assert np.sum((wrong & result.sent)[50:]) <= 5


@pytest.mark.parametrize("ratio", [2, 8, 200])
def test_a_primary_that_turns_fast_is_noticed(ratio):
    samples = air(100, LENGTH / ratio, seed=1)[1]
    samples[:, : 40 * LENGTH] = air(40)[1]
    result = plan(TIMING, samples)
    assert result.sent[30:40].all()
    assert np.sum(result.sent[40:]) <= 10
    assert result.verdicts[-1] == "fast_primary"


@pytest.mark.parametrize("garbage", [np.nan, 0, 1e30, "noise"])
def test_what_arrives_during_a_burst_is_not_used(garbage):
    samples = air(130, LENGTH + 0.3, boundary=1500)[1]
    clean = plan(TIMING, samples)
    rng = np.random.default_rng(0)
    for burst in bursts(clean):
        part = samples[:, burst.start - 50 : burst.stop + 80]
        part[:] = 1e3 * gaussian(rng, *part.shape) if garbage == "noise" else garbage
    spoiled = plan(TIMING, samples)
    assert clean.sent.sum() > 100
    assert np.array_equal(spoiled.starts, clean.starts)
    assert np.array_equal(spoiled.verdicts, clean.verdicts)


def test_bursts_in_a_recording_are_no_primary():
    primary, samples = air(230)
    rng = np.random.default_rng(0)
    for start in np.arange(25, 230) * LENGTH + TIMING.burst_start:
        samples[:, start : start + TIMING.burst] += 300 * gaussian(rng, 4, TIMING.burst)
    assert_follows(primary, plan(TIMING, samples))


@pytest.mark.parametrize("ringing, least_sent", [(130, 0.9), (160, 0.8), (195, 0.75)])
def test_a_burst_that_rings_on_in_the_tail_is_no_primary(ringing, least_sent):
    primary, samples = air(200, LENGTH + 0.08, boundary=900)
    result = plan(TIMING, samples, leak=(300, ringing))
    assert result.sent.mean() > least_sent
    assert np.abs(primary.lateness(result.starts[result.sent])).max() <= LATE_SAMPLES


def test_clicks_are_no_primary():
    primary, samples = air(200, boundary=900)
    rng = np.random.default_rng(0)
    for at in rng.integers(199 * LENGTH, size=40):
        samples[:, at : at + 20] += 300 * gaussian(rng, 4, 1) * gaussian(rng, 1, 20)
    result = plan(TIMING, samples)
    assert result.sent.mean() > 0.8
    assert np.abs(primary.lateness(result.starts[result.sent])).max() <= LATE_SAMPLES


def test_a_slot_without_a_tail_is_checked_by_listening():
    timing = beamshare.load_setup(**SLOT | {"tail_ms": 0}).timing
    primary, samples = air(200, LENGTH - 0.08, boundary=1000)
    result = plan(timing, samples)
    assert 0.7 < result.sent.mean() < 0.93
    assert not primary.surprised(result.starts[result.sent], timing).any()


def test_lost_samples_do_not_lose_the_boundary():
    primary, samples = air(200, LENGTH + 0.08, boundary=1000)
    edges = [0, 30_100, 31_000, 161_000, 161_500, 203_000, 207_777, 300_000, 420_000, 800_000]
    runs = [(a, samples[:, a:b]) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    result = plan(TIMING, *runs)
    assert_follows(primary, result, early=2)


def sense(samples, chunk, tags=(), **settings):
    setup = beamshare.load_setup(**SLOT | {"adapt": True} | settings)
    flowgraph, block = gr.top_block(), beamshare.beam_energy(setup)
    source = Lockstep(samples, tags, chunk, block)
    for port in range(len(samples)):
        flowgraph.connect((source, port), (block, port))
    energy = Capture(flowgraph, (block, 0), "f", setup.beams)
    run(flowgraph)
    labels = [{k: v for k, v in tags.items() if k != "sensed_at"} for tags in energy.tags.values()]
    return energy.values, labels, block


def test_beam_energy_moves_its_slots_however_the_stream_is_cut():
    primary, samples = air(40, LENGTH + 0.3, boundary=2500)
    energy, labels, block = sense(samples, 4000)
    starts = np.array([TIMING.tick_at(label["slot_time"]) for label in labels])
    sent = np.array(["silence" not in label for label in labels])
    assert {label.get("silence") for label in labels} == {"listening", None}
    assert np.all(np.abs(primary.lateness(starts[sent]) - 2) <= 2)
    assert np.array_equal(np.isfinite(energy).all(axis=1), sent)
    last = samples[:, starts[-1] :][:, : TIMING.sensing]
    assert energy[-1].sum() == pytest.approx(np.sum(np.abs(last) ** 2) / SLOT["samples"], 1e-4)
    assert Decimal(block.epoch_s()) == Decimal(int(starts[-1] % LENGTH)) / 10**6
    assert block.clock_locked() and block.clock_status().startswith("Following")
    assert block.skipped_slots() == 0

    other_energy, other_labels, _ = sense(samples, 331)
    assert other_energy.tobytes() == energy.tobytes()
    assert other_labels == labels


def test_the_epoch_keeps_its_digits_on_a_unix_clock_through_an_overflow():
    samples = np.delete(air(40, boundary=700)[1], slice(100_800, 110_000), axis=1)
    tags = [tag(0, "rx_time", (1_700_000_001, 0.0)), tag(100_800, "rx_time", (1_700_000_001, 0.11))]
    _, labels, block = sense(samples, 4000, tags, epoch_s="1700000000")
    assert abs(Decimal(block.epoch_s()) - Decimal("1700000000.000702")) <= Decimal("1e-6")
    assert [label.get("silence") for label in labels[24:]] == [None, "gap"] + [None] * 12
    assert (block.discontinuities(), block.skipped_slots()) == (1, 2)


def test_without_adapt_the_slots_stay():
    _, labels, block = sense(air(20, boundary=2500)[1], 4000, adapt=False, epoch_s="0.000")
    assert [TIMING.tick_at(label["slot_time"]) for label in labels] == [*range(0, 80_000, LENGTH)]
    assert block.epoch_s() == "0.000" and not block.clock_locked()
