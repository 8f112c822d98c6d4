# SPDX-License-Identifier: GPL-3.0-or-later
"""A world that is not the profile: what the station hears, and how the monitor judges it."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import InputError, _native
from gnuradio.beamshare.model._true_site import shadowing
from gnuradio.beamshare.model.statistics import draw_scenario
from support.enumeration import Enumeration
from support.streams import Capture, feed, noise, run, source, tag

SHORT = {"samples": 10, "slot_ms": 2, "guard_ms": 0.1, "tail_ms": 0.1}
SAMPLE_ERROR = 0.06  # of a covariance from 2000 symbols, relative


@pytest.fixture(scope="module")
def plain():
    return beamshare.load_world(**SHORT)


def changed(world, **scenario):
    return beamshare.World(world.site, world.setup, beamshare.Scenario(**scenario))


def station_rays(site):
    return site.paths[site.paths["rx"] == site.secondary]


def test_the_default_world_is_the_site(plain):
    assert plain.true_site is plain.site


@pytest.mark.parametrize(
    ("name", "column"),
    [("ray_phase_deg", "phase_deg"), ("ray_gain_db", "gain_db"), ("ray_angle_deg", "aoa_az_deg")],
)
def test_ray_errors_have_their_size_and_spare_the_users(plain, name, column):
    worlds = [changed(plain, seed=seed, **{name: 3}) for seed in range(40)]
    errors = [station_rays(w.true_site)[column] - station_rays(w.site)[column] for w in worlds]
    assert np.std(errors) == pytest.approx(3, rel=0.1)
    assert not np.allclose(worlds[0].profile.channel, plain.profile.channel, rtol=1e-3)
    assert np.array_equal(worlds[0].profile.primary_gain, plain.profile.primary_gain)


def test_rays_can_be_missing_on_either_side(plain):
    traced = station_rays(plain.site)
    kept = [
        len(station_rays(changed(plain, seed=s, missing_rays=0.2).true_site)) for s in range(40)
    ]
    assert np.mean(kept) == pytest.approx(0.8 * len(traced), rel=0.05)
    more = station_rays(changed(plain, extra_rays_db=-10).true_site)
    power = [np.sum(10 ** (rays["gain_db"] / 10)) for rays in (traced, more)]
    assert power[1] / power[0] == pytest.approx(1.1)
    assert not changed(plain, missing_rays=1).profile.channel.any()


def test_shadowing_is_normal_with_exponential_correlation():
    points = np.array([[0, 0, 0], [6, 8, 0], [0, 20, 0], [-60, 0, 0]], float)
    rng = np.random.default_rng(0)
    fields = np.array([shadowing(points, 20, rng) for _ in range(2000)])
    assert np.cov(fields.T)[0] == pytest.approx(np.exp(-np.array([0, 0.5, 1, 3])), abs=0.08)
    assert np.mean(np.abs(fields) > 1.96) == pytest.approx(0.05, abs=0.012)


def test_each_station_has_one_shadow_for_all_its_beams(plain):
    true, known = changed(plain, shadowing_db=4).profile, plain.profile
    heard = known.primary_gain[0].all(axis=1) & known.secondary_gain[0].all(axis=1)
    primary, secondary = (
        10 * np.log10(getattr(true, name)[0, heard] / getattr(known, name)[0, heard])
        for name in ("primary_gain", "secondary_gain")
    )
    assert np.ptp(primary, axis=1).max() < 1e-6
    assert [primary.std(), secondary.std()] == pytest.approx([4, 4], rel=0.25)
    assert abs(np.corrcoef(primary[:, 0], secondary[:, 0])[0, 1]) < 0.4
    assert np.array_equal(true.channel, known.channel)


def test_a_weaker_primary_is_weaker_at_its_users_and_gets_harmed(plain):
    weak = changed(plain, primary_error_db=-3.0103)
    assert weak.profile.primary_gain == pytest.approx(plain.profile.primary_gain / 2, rel=1e-4)
    assert abs(weak.profile.channel) ** 2 == pytest.approx(
        abs(plain.profile.channel) ** 2 / 2, 1e-4
    )
    assert beamshare.simulate(weak, 200, timeout_s=120).metrics["unsafe"] > 0.1


def test_the_reference_ignores_the_stations_margins(plain):
    wary = replace(plain, setup=plain.setup.with_settings(map_error_db=6, power_control=True))
    assert np.array_equal(wary.reference_policy().masks, plain.setup.policy.masks)


def test_a_walk_has_its_size_and_independent_steps():
    motion = _native.RayMotion(amplitudes=np.ones((2000, 1, 1)), walk_deg=20, walk_db=1)
    start, early, late = (np.array(motion.factors(slot)) for slot in (0, 250, 1250))
    first, second = np.angle(early, deg=True), np.angle(late / early, deg=True)
    assert start == pytest.approx(1)
    assert [first.std(), second.std()] == pytest.approx([10, 20], rel=0.05)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.07
    assert np.std(20 * np.log10(abs(late / early))) == pytest.approx(1, rel=0.05)
    assert np.abs(20 * np.log10(np.abs(motion.factors(10**7)))).max() <= 10 + 1e-9


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
@pytest.mark.parametrize("motion", [{"ray_walk_deg": 90, "ray_walk_db": 3}, {"jump_slot": 900}])
def test_the_samples_follow_the_moving_rays(plain, channel, motion):
    world = changed(plain, channel=channel, ray_phase_deg=360, **motion)
    air = _native.PrimaryChannel(world.channel_options(), world.setup.timing.length)

    def error(slot, profile):
        samples = air.render(slot, 15, 16 * 2000) / 10 ** (profile.noise_dbm / 20)
        spectra = np.fft.fftshift(np.fft.fft(samples.reshape(4, -1, 16), norm="ortho"), -1)
        found = np.einsum("msj,nsj->jmn", spectra, spectra.conj()) / 2000
        wanted = np.einsum("jkm,jkn->jmn", profile.channel, profile.channel.conj()) + np.eye(4)
        wanted += (channel == "delay-line") * profile.spread.sum(axis=1)
        return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)

    assert error(1000, world.profile_at(1000)) < SAMPLE_ERROR
    assert error(1000, world.profile) > 3 * SAMPLE_ERROR
    assert error(0, world.profile) < SAMPLE_ERROR


def test_the_primary_switches_on_its_own_clock(plain):
    world = changed(
        plain, script=(15, 0), boundary_ms=0.3, primary_slot_ms=0.5, clock_ppm=2000,
        gain_error_db=80,
    )  # fmt: skip
    flowgraph, air = gr.top_block(), beamshare.multipath_channel_source(world, slots=5)
    captures = [Capture(flowgraph, (air, port), "c") for port in range(4)]
    run(flowgraph)
    on = sum(abs(c.values) ** 2 for c in captures) > 1e3 * 10 ** (world.settings.noise_dbm / 10)
    assert on[0]
    assert (np.flatnonzero(np.diff(on)) + 1).tolist() == list(range(300, 10_000, 501))


@pytest.mark.parametrize("timing", [{"boundary_ms": 1}, {"primary_slot_ms": 0.5, "boundary_ms": 0}])
def test_a_burst_is_judged_by_every_state_that_overlaps_it(plain, timing):
    script = np.random.default_rng(2).integers(0, 16, 500)
    world = changed(plain, script=script, **timing)
    result = beamshare.simulate(world, 80, keep_timeline=True, timeout_s=120)

    brute, slot = Enumeration(world.profile, world.settings), world.setup.timing
    period, offset = 1000 * timing.get("primary_slot_ms", 2), 1000 * timing["boundary_ms"]
    live = np.arange(slot.burst_start + slot.pad, slot.burst_start + slot.burst - slot.pad)
    unsafe, served = [], []
    for index, mask in enumerate(result.timeline.sent_masks.tolist()):
        at = (index * slot.length + live - offset) // period + (offset > 0)
        states, counts = np.unique(script[at.astype(int)], return_counts=True)
        powers = brute.powers(mask)
        unsafe.append(any((brute.shares(int(s), powers) > 0.1).any() for s in states))
        served.append(counts @ [brute.served(int(s), powers).mean() for s in states] / len(live))
    assert np.mean(unsafe) > 0.2
    assert result.timeline.unsafe.tolist() == unsafe
    assert result.timeline.served == pytest.approx(served, abs=1e-6)


def to_antennas(world, beams):
    """From [beam, slot, payload sample] in sqrt(mW), through DFT beams."""
    count, timing = len(beams), world.setup.timing
    slots = np.zeros((*beams.shape[:2], timing.length), complex)
    slots[..., timing.payload_start :][..., : beams.shape[-1]] = beams
    cosines = -1 + (2 * np.arange(count) + 1) / count
    weights = np.exp(-1j * np.pi * np.outer(range(count), cosines)) / count
    return weights @ slots.reshape(count, -1)


def unsafe_slots(world, truth, antennas, tags=()):
    flowgraph, monitor = gr.top_block(), beamshare.coexistence_monitor(world)
    slots = antennas.shape[1] // world.setup.timing.length
    flowgraph.connect(truth(flowgraph), (monitor, 0))
    flowgraph.connect(source([0] * slots), (monitor, 1))
    feed(flowgraph, monitor, [source(x, tags) for x in antennas], 2)
    ports = [(0, "i", 1), (1, "f", 4), (2, "f", 2)]
    captures = [Capture(flowgraph, (monitor, port), *kind) for port, *kind in ports]
    run(flowgraph)
    return captures[2].values[:, 0] > 0


def test_a_moved_slot_is_judged_at_its_own_time(plain):
    world = changed(plain, script=(0, 15), boundary_ms=1)  # busy from 1 to 3 ms, 5 to 7, ...

    def truth(flowgraph):
        air = beamshare.multipath_channel_source(world, slots=12)
        truth.keep = [Capture(flowgraph, (air, port), "c") for port in range(4)]
        return air, air.state_port

    starts_ms = [0, 3, 5, 10.9, 11.05, 13, 18.5]
    length = world.setup.timing.length
    tags = [tag(n * length, "slot_time", (0, ms / 1e3)) for n, ms in enumerate(starts_ms)]
    loud = to_antennas(world, 10 * noise(0, 4, len(starts_ms), 1000))
    assert unsafe_slots(world, truth, loud, tags).tolist() == [1, 0, 1, 0, 0, 1, 1]


def antenna_channels(world):
    """[DFT bin, location, antenna] from the site's rays alone."""
    site = world.site
    rays = site.paths[site.paths["tx"] == site.secondary]
    cosine = np.sin(np.radians(rays["aod_zen_deg"])) * np.cos(np.radians(rays["aod_az_deg"]))
    gain = 10 ** (rays["gain_db"] / 20) * np.exp(1j * np.radians(rays["phase_deg"]))
    delayed = gain * np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(16, 1e3), rays["delay_ns"]))
    each = delayed.T[..., None] * np.exp(1j * np.pi * np.outer(cosine, range(8)))[:, None]
    channels = np.zeros((len(site.node_ids), 16, 8), complex)
    np.add.at(channels, rays["rx"], each)
    return channels[site.locations].swapaxes(0, 1)


def unsafe_by_the_rays(world, channels, state, samples):
    spectra = np.fft.fft(samples.reshape(8, -1, 16)).transpose(2, 0, 1) / 16
    covariance = spectra @ spectra.conj().swapaxes(1, 2) / spectra.shape[2]
    interference = np.sum(channels @ covariance * channels.conj(), axis=(0, 2)).real
    settings = world.settings
    heard = world.profile.primary_gain[0] * 10 ** (settings.primary_dbm / 10)
    noise_mw, on = 10 ** (settings.noise_dbm / 10), state >> np.arange(8) & 1
    wanted, sector = heard.max(axis=1), heard.argmax(axis=1)
    before = heard @ on - wanted + noise_mw
    harmed = (wanted >= before) & (wanted < before + interference)
    covered = wanted >= 10**0.3 * noise_mw
    members = [covered & (sector == k) for k in np.flatnonzero(on)]
    return any(harmed[inside].mean() > 0.1 for inside in members if inside.any())


@pytest.mark.parametrize("delay", [0, 1])
def test_one_waveform_on_every_beam_is_judged_by_the_rays(delay):
    world = beamshare.load_world(pbs_beams=8, sbs_beams=8, **SHORT)
    states, start = list(range(1, 256, 5)), world.setup.timing.payload_start
    amplitudes = np.sqrt(world.setup.policy.powers_mw[states]).T[..., None]
    wave = np.exp(1j * np.angle(noise(0, len(states), 1600)))
    antennas = to_antennas(world, amplitudes * [np.roll(wave, delay * n, 1) for n in range(8)])
    found = unsafe_slots(world, lambda _: source(states), antennas)

    bursts = antennas.reshape(8, len(states), -1)[..., start : start + 1600]
    rays = antenna_channels(world)
    wanted = [unsafe_by_the_rays(world, rays, s, bursts[:, n]) for n, s in enumerate(states)]
    several = np.count_nonzero(amplitudes[..., 0], axis=0) > 1  # one beam counts as white
    assert np.mean(wanted) > 0.1 or delay
    assert found[several].tolist() == np.array(wanted)[several].tolist()

    unrelated = amplitudes * np.exp(1j * np.angle(noise(1, 8, len(states), 1600)))
    assert not unsafe_slots(world, lambda _: source(states), to_antennas(world, unrelated)).any()


def test_what_cannot_be_simulated_is_refused(plain):
    with pytest.raises(InputError, match=r"primary_slot_ms must be at least 0\.002"):
        changed(plain, primary_slot_ms=0.001)
    with pytest.raises(InputError, match="need real samples"):
        scenario, rng = beamshare.Scenario(clock_ppm=1), np.random.default_rng(0)
        draw_scenario(plain.setup.sensing_model, np.zeros(1, int), scenario, rng)
