# SPDX-License-Identifier: GPL-3.0-or-later
"""The NR cell and the quarters of the channel source, against the standard's own signals."""

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import _native
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.schedule import load_schedule
from gnuradio.beamshare.model._cell import place_users
from gnuradio.beamshare.radio.emulator import _Allocated

KIND = _native.AllocationKind
RATE = 7.68e6
HEADER = "slot,user,first_prb,prbs,first_symbol,symbols\n"
EXACT = 1e-4  # of a resource element of power 1, in single precision


def nr_world(**options):
    return beamshare.load_world("munich", **{"bandwidth_hz": RATE, "primary": "nr"} | options)


def spans_of(world, slots):
    timeline = world.timeline()
    spans = [timeline.at(0)]
    while len(spans) < slots:
        spans.append(timeline.at(spans[-1].end))
    return spans


def sent_grid(world, span, spacing_khz, prbs):
    """[beam, subcarrier, symbol], as py3gpp demodulates it."""
    py3gpp = pytest.importorskip("py3gpp")
    samples = _native.PrimaryTransmitter(world.activity_options()).send(span)
    grids = [
        py3gpp.nrOFDMDemodulate(
            waveform=beam, nrb=prbs, scs=spacing_khz, initialNSlot=0, SampleRate=RATE
        )
        for beam in samples
    ]
    return np.array(grids) / np.sqrt(RATE / spacing_khz / 1e3)


def test_an_outside_receiver_finds_the_ssb_sweep():
    py3gpp = pytest.importorskip("py3gpp")
    world = nr_world(cell_id=191, script=[0], primary_ssb_offset_hz=-150e3)
    grid = np.concatenate([sent_grid(world, span, 15, 25) for span in spans_of(world, 2)], axis=2)
    lowest = 150 - 120 - 10
    for index, first in enumerate((2, 8, 16, 22)):
        block = grid[index, lowest : lowest + 240, first : first + 4].ravel(order="F")
        for places, values in (
            (py3gpp.nrPSSIndices(), py3gpp.nrPSS(191 % 3)),
            (py3gpp.nrSSSIndices(), py3gpp.nrSSS(191)),
            (py3gpp.nrPBCHDMRSIndices(191), py3gpp.nrPBCHDMRS(191, index)),
        ):
            np.testing.assert_allclose(block[places], values, atol=EXACT)
        assert np.sum(abs(grid[index]) ** 2) == pytest.approx(2 * 127 + 144 + 432, rel=EXACT)


def test_a_logged_grant_has_its_prbs_and_the_standards_dmrs(tmp_path):
    py3gpp = pytest.importorskip("py3gpp")
    (log := tmp_path / "log.csv").write_text(HEADER[:-1] + ",beam\n7,a,5,8,2,12,0\n")
    world = nr_world(schedule=log, cell_id=77)
    spans = spans_of(world, 18)
    assert [span.slot for span in spans if span.state] == [7, 17]
    grid = sent_grid(world, spans[7], 15, 25)[0]
    used = (abs(grid[:, 2:]) > 0.5).any(axis=1)
    assert np.flatnonzero(used).tolist() == list(range(60, 156))
    assert np.sum(abs(grid[:, :2]) > 0.5) == 2 * 144
    for symbol in (2, 11):
        c_init = (2**17 * (14 * 7 + symbol + 1) * (2 * 77 + 1) + 2 * 77) % 2**31
        signs = 1 - 2.0 * py3gpp.nrPRBS(c_init, 300)
        expected = (signs[0::2] + 1j * signs[1::2])[30:78]
        np.testing.assert_allclose(grid[60:156:2, symbol], expected, atol=EXACT)
        np.testing.assert_allclose(grid[61:156:2, symbol], 0, atol=EXACT)


@pytest.mark.parametrize("spacing_khz", [15, 30])
def test_the_channel_is_the_delay_line_and_the_noise_is_white(spacing_khz):
    """An SSB's pilots are known, so the received ones can be held against a convolution."""
    world = nr_world(primary_spacing_khz=spacing_khz, script=[0], noise_error_db=-150)
    options, span = world.channel_options(), spans_of(world, 1)[0]
    received = _native.PrimaryChannel(options, span.end).render_span(span)
    sent = _native.PrimaryTransmitter(world.activity_options()).send(span)[0]
    start, end = world.cell.symbol_start(2), world.cell.symbol_start(3)
    inner = slice(start + 64, end - 32)  # of the PSS, clear of the symbols next to it
    for antenna, taps in zip(received, options.taps[0], strict=True):
        expected = np.convolve(sent, taps)[options.prompt_tap :] * np.sqrt(options.noise_power)
        error = np.linalg.norm(antenna[inner] - expected[inner]) / np.linalg.norm(expected[inner])
        assert error < 0.02

    world = nr_world(primary_spacing_khz=spacing_khz, script=[0], ssbs=0)
    channel = _native.PrimaryChannel(world.channel_options(), span.end)
    noise = np.hstack([channel.render_span(span) for span in spans_of(world, 20)])
    spectra = np.fft.fft(noise.reshape(4, -1, 16)) / np.sqrt(16 * options.noise_power)
    covariance = np.einsum("anj,bnj->jab", spectra, spectra.conj()) / spectra.shape[1]
    assert abs(covariance - np.eye(4)).max() < 4.5 / np.sqrt(spectra.shape[1])


def test_the_carrier_error_turns_the_signal():
    plain, turned = (
        nr_world(carrier_error_hz=hertz, noise_error_db=-150, script=[5]) for hertz in (0, 1234)
    )
    span = spans_of(plain, 4)[3]
    a, b = (
        _native.PrimaryChannel(world.channel_options(), 7680).render_span(span)
        for world in (plain, turned)
    )
    expected = a * np.exp(2j * np.pi * 1234 / RATE * np.arange(span.begin, span.end))
    assert np.linalg.norm(b - expected) < 1e-4 * np.linalg.norm(a)


def test_tdd_keeps_the_downlink_out_of_the_uplink():
    world = nr_world(primary_spacing_khz=30, primary_tdd="DDDSU", script=[15])
    spans, start = spans_of(world, 10), world.cell.symbol_start
    assert [span.state for span in spans] == [15, 15, 15, 15, 0] * 2
    ends = [max(p.end for p in span.parts if p.kind != KIND.uplink) for span in spans[:4]]
    assert ends == [start(14)] * 3 + [start(10)]
    assert [(p.kind, p.begin) for p in spans[4].parts] == [(KIND.uplink, 0)]


def test_data_keeps_off_the_ssbs():
    world = nr_world(script=[15])
    parts = spans_of(world, 1)[0].parts
    pairs = [(a, b) for a in parts for b in parts if (a.kind, b.kind) == (KIND.ssb, KIND.data)]
    assert pairs
    for a, b in pairs:
        assert a.end <= b.begin or b.end <= a.begin or a.high <= b.low or b.high <= a.low


@pytest.mark.parametrize("channel", ["subcarrier", "delay-line"])
def test_quarters_have_the_profiles_density_where_the_truth_says(channel):
    world = beamshare.load_world("munich", primary="quarters", channel=channel, script=[2])
    source = _native.PrimaryChannel(world.channel_options(), world.setup.timing.length)
    full = np.sum(abs(world.profile.channel[:, 1]) ** 2, axis=1) * 10 ** (-107 / 10)
    counts = set()
    for span in spans_of(world, 24):
        spectra = np.fft.fft(source.render_span(span).reshape(4, -1, 16))
        level = np.fft.fftshift(np.mean(abs(spectra) ** 2, axis=1).sum(axis=0)) / 16 / full
        on = np.isin(np.arange(4) / 4 - 0.5, [part.low for part in span.parts])
        np.testing.assert_allclose(level[2::4], on, atol=0.25)
        shares = _native.states_under([span], span.begin, span.end)
        assert shares[2] == pytest.approx(on.mean())
        counts.add(on.sum())
    assert counts == {1, 2, 3, 4}


def test_a_logs_users_stand_in_their_beams_and_a_wide_log_is_scaled(tmp_path):
    rows = [f"{1000 + n},u{n % 40},{26 * (n % 2)},26,2,12\n" for n in range(80)]
    (log := tmp_path / "log.csv").write_text(HEADER + "".join(reversed(rows)))
    world = nr_world(schedule=log)
    locations, beams = place_users(world.grants, world.profile, world.settings, 0)
    assert beams.tolist() == np.array(world.reference_policy().model.sectors())[locations].tolist()
    assert len(set(beams)) > 1
    expected = [[n, beams[n % 40], 12 * (n % 2), 12 + n % 2, 2, 12] for n in range(80)]
    assert world.cell.options.grants.tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "no grants|no rows"),
        (HEADER + "1,0,0,8,4,12\n", "line 2: the grant ends after"),
        (HEADER + "1,0,270,8,2,12\n", "line 2: the grant ends above"),
        (HEADER + "1,0,0,0,2,12\n", "prbs must be"),
        (HEADER + "1,0,0,8,2,12\n" * 65, "does the slot number wrap"),
        ("slot,user,first_prb,prbs,version\n1,0,0,8,2\n", "version must be"),
    ],
)
def test_a_bad_schedule_names_its_fault(tmp_path, text, cause):
    (log := tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_schedule(log)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bandwidth_hz": 1e6}, "multiple of 1920000"),
        ({"primary_prbs": 52}, "room for 42"),
        ({"primary_ssb_offset_hz": 600e3}, "outside the carrier"),
        ({"primary_slot_ms": 2}, "follows from its spacing"),
        ({"waveform": np.ones(8)}, "a waveform needs the primary noise"),
    ],
)
def test_an_impossible_cell_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        beamshare.multipath_channel_source(nr_world(**options))


def test_the_emulator_sends_a_frame_less_its_last_symbol():
    setup = beamshare.load_setup("munich", bandwidth_hz=RATE, nr_spacing_khz=15)
    signal = _Allocated(setup, 4, beamshare.Scenario(primary="nr", script=[0, 2]))
    states, busy = signal.plan(0)
    samples = signal.samples()
    assert (states, busy) == ([0, 2] * 5, True)
    assert samples.shape == (4, 76800 - 548 + setup.timing.pad)
    first_ssb = samples[0, 552 + 548 + 36 :][:512]
    assert np.mean(abs(first_ssb) ** 2) == pytest.approx(10**0.5 * 127 / 512, rel=EXACT)
    assert samples[:, 3 * 7680 : 4 * 7680].any(axis=1).tolist() == [False, True, False, False]
