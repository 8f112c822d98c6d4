# SPDX-License-Identifier: GPL-3.0-or-later
"""`adapt` in worlds that differ from the profile. NumPy judges the masks."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import _native
from gnuradio.beamshare.cli.main import main
from support.adapting import (
    SHORT_SLOT,
    TRACED,
    detected,
    drawn,
    judged,
    on_wifi,
    refused_and_wrong,
    unsafe_slots,
)
from support.detection import complex_normal
from support.maps import Judge, flags
from support.recordings import write_recording
from support.samples import needs_samples
from support.streams import TIMEOUT_S

MOST_UNSAFE, LEAST_SHARE = 0.01, 0.8
SLOT, SENSING, BURST = 3000, 1600, slice(1800, 2800)  # samples, in SHORT_SLOT
BOUNDARY, BOUNDARY_TOLERANCE = 1234, 40  # samples


def world(site, adapt=True, **options):
    return beamshare.load_world(site, adapt=adapt, **SHORT_SLOT, **TRACED, **options)


def masks_for(setup, covariance):
    """(masks, the detector)"""
    _, posterior, detector = detected(setup, covariance)
    opened = _native.BeamChooser(setup.solved_policy(), setup.risk).choose(posterior) > 0
    return opened @ (1 << np.arange(setup.beams)), detector


def random_states(setup, slots, seed=0):
    rng = np.random.default_rng(seed)
    return rng.integers(setup.states, size=slots), rng


@pytest.mark.parametrize(
    "site, options",
    [
        ("munich", {"seed": 1}),
        ("etoile", {"seed": 2, "pbs_axis_deg": 50, "sbs_axis_deg": 110, "channel": "delay-line"}),
    ],
)
def test_unknown_phases_are_learned_and_no_slot_is_harmed_meanwhile(site, options):
    run = judged(world(site, **options), 400)
    assert not run.sent[:48].any()
    assert run.unsafe.mean() <= MOST_UNSAFE and run.share(200) >= LEAST_SHARE


def test_without_adapt_such_a_world_silences_the_station():
    assert judged(world("munich", adapt=False, seed=1), 100).share() < 0.5


def test_walking_phases_are_followed():
    run = judged(world("munich", seed=4, ray_walk_deg=60), 900)
    assert run.unsafe.mean() <= MOST_UNSAFE and run.share(600) >= LEAST_SHARE


def test_after_a_jump_it_listens_and_learns_again():
    run = judged(world("munich", seed=0, jump_slot=200), 600)
    assert run.share(130, 200) >= LEAST_SHARE and not run.sent[216:224].any()
    assert run.unsafe.mean() <= MOST_UNSAFE and run.share(400) >= LEAST_SHARE


def test_a_primary_that_holds_its_states_is_not_learned_as_mixtures():
    run = judged(world("etoile", seed=3, burstiness=0.95), 1200)
    assert run.unsafe.mean() <= MOST_UNSAFE and run.share(1000) >= LEAST_SHARE


def test_a_beam_that_is_never_on_without_another_is_not_taken_for_one_beam():
    setup = beamshare.load_setup(adapt=True)
    rng = np.random.default_rng(0)
    states = rng.choice([s for s in range(16) if s & 6 != 4], 300)  # beam 2 brings beam 1 along
    _, posterior, _ = detected(setup, drawn(setup.profile.channel, states, setup, rng))
    decided = posterior.any(axis=1)
    assert decided[-100:].mean() > 0.9
    assert posterior[np.arange(300), states][decided].min() > setup.risk


def test_where_two_beams_cannot_be_told_apart_masks_are_safe_for_both():
    known = beamshare.load_setup().profile
    channel = known.channel.copy()
    # Beams 2 and 3 have equal energies from every direction, and the air may hold either order.
    halves = np.stack([channel[0, 2], channel[0, 3]])
    channel[:, 2], channel[:, 3] = (
        halves[np.arange(16) % 4 // 2],
        halves[1 - np.arange(16) % 4 // 2],
    )
    channel[8:] = channel[7::-1][:, [0, 1, 3, 2]]
    profile = replace(known, channel=channel, ray_delays=None, ray_amplitudes=None)
    setup = beamshare.Setup.from_profile(replace(profile, spread=0 * known.spread), adapt=True)
    states, rng = random_states(setup, 200)
    swapped = (flags(4)[:, [0, 1, 3, 2]] @ (1 << np.arange(4))).astype(int)[states]
    judge = Judge(profile, -10)
    assert unsafe_slots(judge, swapped, judge.best_masks()[states]).mean() > 0.1

    masks, detector = masks_for(setup, drawn(channel, states, setup, rng))
    assert "may be other beams" in detector.adapt_status() and masks[100:].any()
    assert not unsafe_slots(judge, states, masks).any()
    assert not unsafe_slots(judge, swapped, masks).any()
    assert "beam 3 was not identified" in " ".join(detector.adapted_profile().notes)


@pytest.mark.parametrize("site, beams", [("munich", 4), ("etoile", 2)])
@pytest.mark.parametrize("weaker_db", [20, 30, 60])
def test_two_deaf_antennas_do_no_harm(site, beams, weaker_db):
    setup = beamshare.load_setup(site, pbs_beams=beams, sbs_beams=2, adapt=True)
    states, rng = random_states(setup, 240)
    heard = drawn(setup.profile.channel * 10 ** (-weaker_db / 20), states, setup, rng)
    judge = Judge(setup.profile, -10)
    assert not unsafe_slots(judge, states, masks_for(setup, heard)[0]).any()
    if weaker_db > 20:
        plain = masks_for(setup.with_settings(adapt=False), heard)[0]
        assert unsafe_slots(judge, states, plain).mean() > 0.02


def test_a_primary_that_was_never_heard_is_not_taken_for_idle():
    setup = beamshare.load_setup(adapt=True, samples=10)
    heard = drawn(setup.profile.channel, np.zeros(240, int), setup, np.random.default_rng(0))
    masks, detector = masks_for(setup, heard)
    assert not masks.any() and "deaf receiver" in detector.adapt_status()


def test_a_primary_that_falls_idle_leaves_the_band_free():
    setup = beamshare.load_setup(adapt=True)
    states, rng = random_states(setup, 600)
    states[120:] = 0
    assert (masks_for(setup, drawn(setup.profile.channel, states, setup, rng))[0][120:] == 15).all()


@pytest.mark.parametrize(
    "factor, words",
    [(np.full(4, 10**-2.4), "noise is 48 dB below"), (np.array([1, 0, 1, 1]), "antenna 1 is dead")],
)
def test_a_faulty_receiver_is_named_and_not_learned(factor, words):
    setup = beamshare.load_setup(adapt=True)
    states, rng = random_states(setup, 104)
    heard = drawn(setup.profile.channel, states, setup, rng) * np.outer(factor, factor)
    masks, detector = masks_for(setup, heard)
    assert not masks.any() and words in detector.adapt_status()


def test_in_real_time_a_thread_learns_and_a_new_profile_makes_it_start_over():
    setup = beamshare.load_setup(adapt=True)
    states, rng = random_states(setup, 128)
    heard = drawn(setup.profile.channel, states, setup, rng) * setup.sensing_model.noise_mw
    detector, flowgraph = beamshare.beam_state_detector(setup, realtime=True), gr.top_block()
    energy = blocks.vector_source_f([1] * 4, True, 4)
    pace = blocks.throttle(4 * gr.sizeof_float, 500, True)
    pace.set_max_noutput_items(8)
    flowgraph.connect(energy, pace, detector, blocks.null_sink(16 * gr.sizeof_float))
    flowgraph.connect(blocks.vector_source_c(heard.ravel().tolist(), True, 256), (detector, 1))

    def reaches(words):
        deadline = time.monotonic() + TIMEOUT_S
        while words not in detector.adapt_status() and time.monotonic() < deadline:
            time.sleep(0.01)
        return words in detector.adapt_status()

    flowgraph.start()
    try:
        assert reaches("following 4 of 4")
        louder = replace(
            setup.profile, channel=30 * setup.profile.channel, ray_delays=None, ray_amplitudes=None
        )
        detector._revise(replace(setup, profile=louder), 1)
        assert reaches("dB weaker than in the profile")
    finally:
        flowgraph.stop()
        flowgraph.wait()


@needs_samples
def test_a_measured_wifi_channel_is_followed():
    refused, wrong = refused_and_wrong(*on_wifi(20, 1))
    assert refused < 0.1 and wrong == 0


@pytest.fixture(scope="module")
def elsewhere():
    """(states, samples in sqrt(mW)): Étoile's rays as a filter, with other phases and gains."""
    profile, rng, slots = beamshare.load_setup("etoile").profile, np.random.default_rng(5), 256
    rays, states = len(profile.ray_delays), rng.integers(16, size=slots)
    factors = np.exp(2j * np.pi * rng.random(rays)) * 10 ** (rng.normal(-6, 3, rays) / 20)
    lags = np.arange(-8, 24)
    shapes = np.sinc(lags[:, None] - profile.ray_delays + profile.ray_delays.min()) * factors
    taps = np.tensordot(shapes, profile.ray_amplitudes, 1).astype(np.complex64)
    sent = np.complex64(complex_normal(rng, slots * SLOT, 4) * np.repeat(flags(4)[states], SLOT, 0))
    heard = np.complex64(complex_normal(rng, slots * SLOT, 4))
    for lag, tap in zip(lags, taps, strict=True):
        heard += np.roll(sent, BOUNDARY + lag, axis=0) @ tap
    return states, heard.T * np.float32(10 ** (profile.noise_dbm / 20))


@pytest.fixture
def replay(tmp_path, capsys):
    def run(samples, *more, profile="etoile"):
        meta = write_recording(tmp_path / "air", samples)
        slot = ["--slot-ms", "3", "--guard-ms", "0.2", "--no-annotations", "--json"]
        assert main(["replay", str(meta), "--profile", str(profile), *slot, *map(str, more)]) == 0
        result = json.loads(capsys.readouterr().out)
        return result | {
            name: np.array(result[name]) for name in ("states", "masks", "sample_starts")
        }

    return run


def test_replay_learns_a_recording_made_elsewhere_and_saves_what_it_learned(
    elsewhere, replay, tmp_path
):
    states, samples = elsewhere
    result = replay(samples, "--adapt", "--save-adapted", tmp_path / "adapted")
    assert result["epoch_s"] * 1e6 == pytest.approx(BOUNDARY, abs=BOUNDARY_TOLERANCE)
    assert result["adapt_status"].startswith("following 4 of 4")
    true = states[(result["sample_starts"] + SENSING - BOUNDARY) // SLOT]
    judge = Judge(beamshare.load_setup("etoile").profile, -10)
    assert not unsafe_slots(judge, true, result["masks"]).any()
    assert np.mean((result["masks"] == judge.best_masks()[true])[-100:]) >= LEAST_SHARE

    first, epoch = samples[:, : 50 * SLOT], ("--epoch-s", result["epoch_s"])
    for profile, right in ((tmp_path / "adapted", True), ("etoile", False)):
        found = replay(first, *epoch, profile=profile)["states"][-48:]
        assert (np.mean(found == states[2:50]) > 0.95) == right


def test_replay_uses_neither_later_samples_nor_those_under_its_own_bursts(elsewhere, replay):
    samples = elsewhere[1][:, : 200 * SLOT]
    plain, spoiled = replay(samples, "--adapt"), samples.copy()
    sent = plain["sample_starts"][plain["masks"] > 0]
    assert len(sent) > 10
    for start in sent:
        spoiled[:, start:][:, BURST] *= 1000
    spoiled[:, plain["sample_starts"][180] + SENSING :] = 0
    result = replay(spoiled, "--adapt")
    for name in ("states", "masks", "sample_starts"):
        assert np.array_equal(result[name][:181], plain[name][:181])
    assert not result["masks"][182:].any()


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"detector": "covariance"}, "robust detector"),
        ({"risk": "off"}, "needs a risk"),
        ({"pbs_beams": 9}, "at most 8"),
    ],
)
def test_settings_that_cannot_adapt_are_refused(options, cause):
    with pytest.raises(beamshare.InputError, match=cause):
        beamshare.beam_state_detector(beamshare.load_setup(adapt=True, **options))
