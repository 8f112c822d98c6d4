# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import _native
from support.cities import expected
from support.streams import Capture, capture_streams, noise, run, stacked

NOISE_MW = 10**-10.7
SIGNATURES = np.array(expected("munich", 4)["signatures"])
SYMBOLS = 40_000
SAMPLING_ERROR = 5 / np.sqrt(SYMBOLS)  # five standard deviations of a mean power


def generate(slots, chunk=None, sensing_only=False, **options):
    world = beamshare.load_world(samples=10, slot_ms=0.5, guard_ms=0.1, tail_ms=0, **options)
    flowgraph = gr.top_block()
    block = beamshare.multipath_channel_source(world, slots, sensing_only=sensing_only)
    if chunk:
        block.set_max_noutput_items(chunk)
    antennas = capture_streams(flowgraph, block, 4)
    states = Capture(flowgraph, (block, block.state_port), "i")
    run(flowgraph)
    return stacked(antennas).reshape(4, slots, 500), states.values


def covariance_of(world, state, slot=0, symbols=SYMBOLS):
    """[subcarrier, antenna, antenna] over the noise power."""
    samples = _native.PrimaryChannel(world.channel_options(), 1).render(slot, state, 16 * symbols)
    spectra = np.fft.fftshift(np.fft.fft(samples.reshape(4, -1, 16), norm="ortho"), axes=-1)
    spectra = spectra.transpose(2, 0, 1)
    return spectra @ spectra.conj().swapaxes(1, 2) / symbols / NOISE_MW


def level_of(world, state, slot=0):
    return np.trace(covariance_of(world, state, slot, 2000), axis1=1, axis2=2).real.mean() / 4


def assert_covariance(measured, wanted):
    powers = np.einsum("jaa->ja", wanted).real
    assert (
        np.max(np.abs(measured - wanted) / np.sqrt(powers[:, None] * powers[..., None]))
        < SAMPLING_ERROR
    )


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_samples_depend_on_the_seed_and_not_on_chunking(channel):
    samples, states = generate(6, seed=3, channel=channel)
    for other in (generate(6, chunk, seed=3, channel=channel) for chunk in (1, 77)):
        np.testing.assert_array_equal(other[0], samples)
        np.testing.assert_array_equal(other[1], states)
    windows, _ = generate(6, seed=3, channel=channel, sensing_only=True)
    np.testing.assert_array_equal(windows[..., :160], samples[..., :160])
    assert not np.array_equal(generate(6, seed=4, channel=channel)[0], samples)


def test_a_script_plays_in_a_loop_and_is_what_is_on_the_air():
    samples, states = generate(5, script=[0, 9, 4])
    assert states.tolist() == [0, 9, 4, 0, 9]
    measured = np.mean(np.abs(samples) ** 2, axis=(0, 2)) / NOISE_MW
    assert measured == pytest.approx(SIGNATURES[states].mean(axis=1) / 16, rel=0.25)


@pytest.mark.parametrize("state", [0, 2, 13])
@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_the_covariance_is_the_profiles(state, channel):
    world = beamshare.load_world(channel=channel)
    h, on = world.profile.channel, [state >> k & 1 for k in range(4)]
    beams = h[..., None] * h[..., None, :].conj() + (channel == "delay-line") * world.profile.spread
    assert_covariance(covariance_of(world, state), np.tensordot(on, beams, (0, 1)) + np.eye(4))


def test_a_delay_line_leaks_between_subcarriers():
    profile = beamshare.load_setup().profile
    assert np.abs(profile.spread).max() > 1  # more than the noise


def test_gain_and_noise_errors_scale_their_own_part_and_drift():
    signal = SIGNATURES[15].mean() / 16 - 1
    steady = beamshare.load_world(gain_error_db=-3, noise_error_db=6)
    assert level_of(steady, 0) == pytest.approx(10**0.6, rel=0.03)
    assert level_of(steady, 15) == pytest.approx(signal * 10**-0.3 + 10**0.6, rel=0.03)
    drifting = beamshare.load_world(noise_error_db=6, drift_slots=8)
    levels = [level_of(drifting, 0, slot) for slot in (0, 2, 4, 8)]
    assert levels == pytest.approx(10 ** (0.6 * np.array([1, 0, -1, 1])), rel=0.03)


def test_loads_spread_between_the_minimum_and_full_power():
    world, signal = beamshare.load_world(min_load=0.5), SIGNATURES[4].mean() / 16 - 1
    loads = [(level_of(world, 4, slot) - 1) / signal for slot in range(60)]
    assert 0.47 < min(loads) < 0.56
    assert 0.94 < max(loads) < 1.04


def test_phase_errors_turn_each_antenna_by_a_fixed_angle():
    clean = covariance_of(beamshare.load_world(), 4, symbols=500)
    turns = [
        np.angle(np.vdot(clean[:, 1, 0], covariance_of(world, 4, symbols=500)[:, 1, 0]), deg=True)
        for world in (beamshare.load_world(phase_error_deg=10, seed=seed) for seed in range(15))
    ]
    assert np.std(turns) == pytest.approx(10 * np.sqrt(2), rel=0.4)


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_a_stranger_is_a_plane_wave_that_is_always_on(channel):
    world = beamshare.load_world(stranger_db=10, stranger_deg=60, channel=channel)
    wave = np.exp(0.5j * np.pi * np.arange(4))
    wanted = 10 * np.outer(wave, wave.conj()) + np.eye(4)
    assert_covariance(covariance_of(world, 0), np.broadcast_to(wanted, (16, 4, 4)))


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_a_waveform_keeps_its_spectrum_at_unit_power(channel):
    tone = 7 * np.exp(2j * np.pi * 3 / 16 * np.arange(160))
    world = beamshare.load_world(waveform=tone, channel=channel)
    wanted = np.tile(np.eye(4, dtype=complex), (16, 1, 1))
    wanted[11] += 16 * np.outer(h := world.profile.channel[11, 2], h.conj())
    assert_covariance(covariance_of(world, 4), wanted)


def test_a_silent_or_broken_waveform_is_refused():
    for waveform in (np.zeros(8), noise(0, 8) * np.nan):
        with pytest.raises(beamshare.InputError, match="waveform"):
            beamshare.multipath_channel_source(beamshare.load_world(waveform=waveform))


@pytest.mark.parametrize(("activity", "burstiness"), [(0.5, 0), (0.2, 0.9)])
def test_activity_and_burstiness(activity, burstiness):
    options = beamshare.load_world(activity=activity, burstiness=burstiness).activity_options()
    on = _native.PrimaryActivity(options).next(200_000)[:, None] >> np.arange(4) & 1
    assert on.mean(axis=0) == pytest.approx([activity] * 4, abs=0.02)
    correlation = np.corrcoef(on[1:].T, on[:-1].T)[:4, 4:]
    np.testing.assert_allclose(correlation, burstiness * np.eye(4), atol=0.04)
