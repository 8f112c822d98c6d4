# SPDX-License-Identifier: GPL-3.0-or-later
"""A primary on parts of the band, in recordings that share no code with the channel source."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.model.units import bits, from_db
from support.recordings import write_recording

SLOTS = 200
SHORT = {"slot_ms": 2, "guard_ms": 0.1, "tail_ms": 0.1}
NR = {"bandwidth_hz": 7.68e6, "nr_spacing_khz": 15}
MOST_UNSAFE, LEAST_SHARE = 0.01, 0.8
TIMEOUT_S = 300


def quarters_recording(setup, continuous, concentrated, rng):
    """Samples [antenna, sample], and the true states [slot, quarter]."""
    profile, length = setup.profile, setup.timing.length
    size = length if continuous else profile.subcarriers
    on = rng.permuted(np.tile(np.arange(4), (SLOTS, 4, 1)), axis=2) < rng.integers(
        1, 5, (SLOTS, 4, 1)
    )
    on &= rng.random((SLOTS, 4, 1)) < 0.5
    density = on * (4 / np.maximum(on.sum(axis=2, keepdims=True), 1) if concentrated else 1)
    turns = np.outer(np.arange(size) / size - 0.5, profile.ray_delays)
    channel = np.einsum("fp,pkm->fkm", np.exp(-2j * np.pi * turns), profile.ray_amplitudes)

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)

    sent = gaussian(SLOTS, length // size, 4, size)
    sent *= np.repeat(np.sqrt(density), size // 4, axis=2)[:, None]
    spectra = np.einsum("tnkf,fkm->mtnf", sent, channel)
    samples = np.fft.ifft(np.fft.ifftshift(spectra, axes=-1), norm="ortho").reshape(4, -1)
    samples = (samples + gaussian(*samples.shape)) * np.sqrt(from_db(profile.noise_dbm))
    return samples, on.swapaxes(1, 2) @ (1 << np.arange(4))


def judged(setup, masks, states):
    """The share of unsafe slots, and the throughput over that of the best single masks."""
    power_mw = from_db(setup.settings.primary_dbm + setup.settings.ratio_db)
    powers = (bits(np.arange(16), 4) * power_mw).tolist()
    table = np.array([[setup.policy.model.assess(s, p) for p in powers] for s in range(16)])
    safe, served = (table[states, :, 0] == 0).all(axis=1), table[states, :, 1].mean(axis=1)
    chosen = np.arange(len(masks)), masks
    return 1 - safe[chosen].mean(), served[chosen].sum() / (served * safe).max(axis=1).sum()


@pytest.mark.parametrize(
    ("site", "continuous", "concentrated", "detector"),
    [
        ("munich", False, False, "robust"),
        ("munich", True, False, "robust"),
        ("munich", True, True, "robust"),
        ("etoile", False, True, "robust"),
        ("munich", False, False, "covariance"),
    ],
)
def test_replay_is_safe_in_every_quarter(tmp_path, site, continuous, concentrated, detector):
    setup = beamshare.load_setup(site, sub_bands=4, detector=detector, **SHORT)
    samples, states = quarters_recording(setup, continuous, concentrated, np.random.default_rng(1))
    recording = beamshare.open_recording(write_recording(tmp_path / "air", samples))
    decisions = beamshare.replay(recording, setup, timeout_s=TIMEOUT_S)
    unsafe, share = judged(setup, [each.mask for each in decisions], states)
    print(f"unsafe {unsafe:.3f}, share {share:.3f}")
    assert unsafe <= MOST_UNSAFE
    assert share >= LEAST_SHARE
    right = [each.band_states or (-1,) * 4 for each in decisions] == states
    print(f"right {np.mean(right):.3f}")
    assert np.mean(right) > 0.9  # a beam that spills far over an edge is named on both sides


def test_the_monitor_judges_by_the_sub_bands():
    """Without a test of fit, one state for the whole band is sure of itself and does harm."""
    whole, parts = (
        beamshare.simulate(
            beamshare.load_world("munich", primary="quarters", **SHORT, **options),
            400,
            timeout_s=TIMEOUT_S,
        ).metrics
        for options in ({"risk": "off"}, {"sub_bands": 4})
    )
    assert whole["unsafe"] > MOST_UNSAFE >= parts["unsafe"]
    assert parts["beams_per_slot"] > 1


def test_a_hidden_beam_counts_as_on_in_every_sub_band():
    setup = beamshare.load_setup("munich", sub_bands=4, activity=0.001)
    deaf = np.array([1, 0, 1, 1])
    profile = replace(
        setup.profile,
        channel=setup.profile.channel * deaf[:, None],
        spread=setup.profile.spread * deaf[:, None, None],
    )
    setup = replace(setup, profile=profile)
    detector = beamshare._native.StateDetector(setup.sensing_model, setup.detector_options)
    noise = np.tile(np.eye(4) * from_db(profile.noise_dbm), (1, 16, 1, 1))
    _, (posterior,) = detector.detect(np.ones((1, 4)), noise)
    assert detector.band_states() == [2] * 4
    assert posterior[0] == posterior[2] == pytest.approx(0.5, abs=0.01)


def test_precoders_formed_for_each_user_mostly_silence_the_station():
    """The profile has fixed beams, and the cell mixes them with other weights for its users."""
    setup = beamshare.load_setup("munich", **NR)
    weights = np.random.default_rng(0).standard_normal((4, 4, 2)) @ np.array([1, 1j])
    formed = beamshare.Setup(setup.profile, replace(setup.settings, pbs_weights=weights.tolist()))
    run = beamshare.simulate(
        beamshare.load_world("munich", formed, activity=0.25),
        240,
        keep_timeline=True,
        timeout_s=TIMEOUT_S,
    )
    busy = 240 - run.outcomes["listening"] - run.outcomes["ssb"]
    busy -= np.sum(run.timeline.detected_states == 0)
    print(run.outcomes, busy, run.metrics)
    assert run.outcomes["no_fit"] > 0.5 * busy
    assert run.outcomes["sent"] > 30  # the idle slots


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"sub_bands": 17}, "16 sensed subcarriers"), ({"sub_bands": 4, "samples": 2}, "at least 8")],
)
def test_sub_bands_that_cannot_work_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        beamshare.beam_state_detector(beamshare.load_setup("munich", **options))
