# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import BlockError, FrontEnd, InputError
from support.streams import Capture, Lockstep, feed, noise, run, source, tag

FLOAT_SUMS = 2e-5  # relative to the largest value
UNIX_TIME = 1_700_000_000
LENGTH, WINDOW = 400, 160  # of the default slot below


def small(**options):
    slot = {"samples": 10, "slot_ms": 0.4, "guard_ms": 0.05, "tail_ms": 0.01}
    return beamshare.load_setup(**slot | options)


def sense(setup, samples, tags=(), chunk=None, tagged_port=0, **block_options):
    flowgraph = gr.top_block()
    block = beamshare.beam_energy(setup, **block_options)
    if chunk:
        lockstep = Lockstep(samples, tags, chunk, block)
        sources = [(lockstep, m) for m in range(len(samples))]
    else:
        sources = [source(x, tags if m == tagged_port else ()) for m, x in enumerate(samples)]
    feed(flowgraph, block, sources)
    energy = Capture(flowgraph, (block, 0), "f", setup.beams)
    covariance = Capture(flowgraph, (block, 1), "c", setup.covariance_size)
    run(flowgraph)
    return energy, covariance, block


def by_definition(setup, window):
    """Energy [beam] and covariance [subcarrier, stream, stream] of one window."""
    settings = setup.settings
    symbols = window.astype(complex).reshape(len(window), settings.samples, settings.subcarriers)
    spectra = np.fft.fftshift(np.fft.fft(symbols, norm="ortho"), axes=-1)
    spectra = spectra[..., settings.sensed_subcarriers]
    count = len(window)
    cosines = -1 + (2 * np.arange(count) + 1) / count
    steering = np.exp(-1j * np.pi * np.outer(cosines, range(count))) / np.sqrt(count)
    beams = spectra if settings.inputs == "beams" else np.tensordot(steering, spectra, 1)
    covariance = np.einsum("anj,bnj->jab", spectra, spectra.conj()) / settings.samples
    return np.sum(np.abs(beams) ** 2, axis=(1, 2)) / settings.samples, covariance


def assert_close(actual, desired):
    np.testing.assert_allclose(actual, desired, rtol=0, atol=FLOAT_SUMS * np.abs(desired).max())


def silences(energy):
    return {label["slot"]: label["silence"] for label in energy.tags.values() if "silence" in label}


def slots_of(energy):
    return [label["slot"] for label in energy.tags.values()]


@pytest.mark.parametrize(
    "options",
    [
        {"detector": "euclidean"},
        {"detector": "euclidean", "drop_dc": True, "guard_subcarriers": 2},
        {"detector": "euclidean", "sbs_beams": 3, "subcarriers": 7, "samples": 9},
        {"detector": "euclidean", "inputs": "beams"},
        {"detector": "gaussian", "sbs_beams": 9, "samples": 333, "slot_ms": 6},
        {},
        {"sbs_beams": 5, "subcarriers": 11, "samples": 201, "slot_ms": 3, "drop_dc": True},
        {"sbs_beams": 2, "subcarriers": 1, "samples": 1},
    ],
    ids=str,
)
def test_energy_and_covariance_follow_their_definition(options):
    setup = small(**options)
    timing = setup.timing
    samples = noise(1, setup.beams, 3 * timing.length) + np.linspace(0, 1, setup.beams)[:, None]
    energy, covariance, _ = sense(setup, samples)
    assert slots_of(energy) == [0, 1, 2]
    for slot in range(3):
        wanted, matrices = by_definition(
            setup, samples[:, slot * timing.length :][:, : timing.sensing]
        )
        if not setup.detector_options.needs_covariance:
            matrices = matrices.sum(axis=0)
        assert_close(energy.values[slot], wanted)
        assert_close(covariance.values[slot], matrices.ravel())


@pytest.mark.parametrize("detector", ["euclidean", "robust"])
@pytest.mark.parametrize("taps", [0, 5])
def test_chunking_changes_no_bit(detector, taps):
    setup = small(detector=detector, samples=150, slot_ms=3)
    samples, front_end = noise(2, 4, 9000), FrontEnd(rx_correction=noise(3, 4, taps))
    whole, *cut = (sense(setup, samples, chunk=c, front_end=front_end) for c in (None, 7, 64, 1025))
    assert len(whole[0].values) == 3
    for energy, covariance, _ in cut:
        np.testing.assert_array_equal(energy.values, whole[0].values)
        np.testing.assert_array_equal(covariance.values, whole[1].values)


def test_the_correction_filters_each_antenna_and_full_scale_sets_the_unit():
    setup, samples, taps = small(), noise(4, 4, 2 * LENGTH), noise(5, 4, 17)
    energy, _, _ = sense(
        setup, samples, front_end=FrontEnd(rx_full_scale_dbm=-30, rx_correction=taps)
    )
    filtered = [
        np.convolve(x[LENGTH:], h, "valid")[:WINDOW] for x, h in zip(samples, taps, strict=True)
    ]
    assert_close(energy.values[1], 1e-3 * by_definition(setup, np.array(filtered))[0])


def test_a_correction_longer_than_the_guard_is_refused():
    with pytest.raises(InputError, match="guard of at least 59"):
        beamshare.beam_energy(small(), FrontEnd(rx_correction=noise(5, 4, 60)))


def test_slots_follow_rx_time_to_the_sample_across_a_second():
    setup, samples = small(), noise(6, 4, 3 * LENGTH)
    tags = [tag(30, "rx_time", (UNIX_TIME, 0.999999))]
    energy, _, _ = sense(setup, samples, tags, require_time=True)
    first = (UNIX_TIME + 1) * 10**6 // LENGTH
    assert slots_of(energy) == [first, first + 1, first + 2]
    assert energy.tags[1]["slot_time"] == (UNIX_TIME + 1, pytest.approx(0.0004, abs=1e-12))
    assert_close(energy.values[0], by_definition(setup, samples[:, 31 : 31 + WINDOW])[0])


def test_the_epoch_moves_the_slots():
    setup, samples = small(epoch_s="5.000123"), noise(6, 4, 2 * LENGTH)
    energy, _, _ = sense(setup, samples, [tag(0, "rx_time", (5, 0.0))])
    assert slots_of(energy) == [0, 1]
    assert_close(energy.values[0], by_definition(setup, samples[:, 123 : 123 + WINDOW])[0])


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize(
    ("at", "lost", "slots", "void", "skipped"),
    [
        (450, 0, [0, 1, 2, 3], [], 0),
        (450, 1, [0, 1, 2, 3], [1], 0),
        (450, 200, [0, 1, 2, 3, 4], [1], 0),
        (450, 1234, [0, 1, 4, 5, 6], [1, 4], 2),
        (600, 100, [0, 1, 2, 3], [], 0),
        (600, 201, [0, 1, 2, 3, 4], [2], 0),
        (560, 240, [0, 1, 2, 3, 4], [], 0),
        (600, -150, [0, 1, 2, 3], [], 0),
        (1000, -1000, [0, 1, 2, 0, 1], [], 0),
    ],
)
def test_only_a_window_that_a_jump_touches_is_void(at, lost, slots, void, skipped, chunk):
    tags = [tag(0, "rx_time", (0, 0.0)), tag(at, "rx_time", (0, (at + lost) / 1e6))]
    energy, _, block = sense(small(), noise(7, 4, 4 * LENGTH), tags, chunk)
    assert slots_of(energy) == slots
    assert silences(energy) == dict.fromkeys(void, "gap")
    assert np.isnan(energy.values).all(axis=1).tolist() == [slot in void for slot in slots]
    assert (block.discontinuities(), block.skipped_slots()) == (lost != 0, skipped)


@pytest.mark.parametrize("port", [0, 2])
def test_a_retune_of_any_channel_voids_slots_until_it_has_settled(port):
    tags = [tag(at, "rx_freq", hz) for at, hz in ((0, 2e9), (100, 2e9), (450, 2.1e9))]
    samples = noise(8, 4, 5 * LENGTH)
    energy, _, _ = sense(
        small(), samples, tags, tagged_port=port, front_end=FrontEnd(settle_s=5e-4)
    )
    assert silences(energy) == {1: "retune", 2: "retune"}


def test_a_clock_that_is_set_back_does_not_shorten_the_settling():
    tags = [tag(at, "rx_time", (seconds, 0.0)) for at, seconds in ((0, 9), (2 * LENGTH, 1))]
    tags += [tag(0, "rx_freq", 2e9), tag(450, "rx_freq", 2.1e9)]
    energy, _, _ = sense(small(), noise(8, 4, 6 * LENGTH), tags, front_end=FrontEnd(settle_s=1e-3))
    reasons = [label.get("silence") for label in energy.tags.values()]
    assert reasons == [None, "retune", "retune", "retune", None, None]


def test_a_calibration_stays_stale_even_after_tuning_back():
    tags = [tag(at, "rx_freq", hz) for at, hz in ((0, 2e9), (600, 2.1e9), (700, 2e9))]
    front_end = FrontEnd(settle_s=0, calibrated_hz=2e9)
    energy, _, _ = sense(small(), noise(8, 4, 4 * LENGTH), tags, front_end=front_end)
    assert silences(energy) == dict.fromkeys([2, 3], "stale_calibration")


@pytest.mark.parametrize(
    ("value", "reason"), [(-1j, "clipping"), (np.nan, "not_finite"), (np.inf, "not_finite")]
)
def test_a_bad_sample_counts_only_inside_a_window(value, reason):
    samples = noise(9, 4, 3 * LENGTH) / 100
    samples[3, [WINDOW, LENGTH - 1, 2 * LENGTH + WINDOW - 1]] = value
    energy, _, _ = sense(small(), samples, front_end=FrontEnd(clip_level=0.99))
    assert silences(energy) == {2: reason}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (tag(0, "rx_rate", 1.0001e6), "runs at 1000100 samples per second"),
        (tag(0, "rx_time", 12.5), "must be a tuple"),
    ],
)
def test_a_stream_that_cannot_be_timed_ends_the_run(bad, cause):
    with pytest.raises(BlockError, match=cause):
        sense(small(), noise(9, 4, LENGTH), [bad])
