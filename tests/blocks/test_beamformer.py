# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import beamshare, gr
from gnuradio.beamshare import FrontEnd, InputError
from support.streams import capture_streams, feed, noise, run, source, stacked, tag

FLOAT_ROUNDING = 2e-6
STEERING = np.exp(1j * np.pi * np.outer([-0.75, -0.25, 0.25, 0.75], range(4)))  # [beam, antenna]


@pytest.fixture(scope="module")
def setup():
    return beamshare.load_setup()


def form(setup, beams, front_end=None, chunk=None):
    flowgraph, block = gr.top_block(), beamshare.beamformer(setup, front_end)
    feed(flowgraph, block, [source(x, [tag(5, "mark", 1)], chunk) for x in beams])
    captures = capture_streams(flowgraph, block, setup.antennas)
    run(flowgraph)
    return stacked(captures), block, captures


def test_each_beams_direction_receives_that_beam_at_its_eirp(setup):
    beams = noise(0, 4, 1001)
    antennas, _, captures = form(setup, beams, FrontEnd(tx_full_scale_dbm=20))
    np.testing.assert_allclose(STEERING @ antennas * 10, beams, atol=FLOAT_ROUNDING)
    assert [capture.tags for capture in captures] == [{5: {"mark": 1}}, {}, {}, {}]


def test_fewer_beams_than_antennas():
    setup = beamshare.load_setup(sbs_beams=2, sbs_weights=STEERING[1:3].conj())
    beams = noise(1, 2, 100)
    np.testing.assert_allclose(STEERING[1:3] @ form(setup, beams)[0], beams, atol=FLOAT_ROUNDING)


def test_the_correction_filters_each_antenna_however_the_stream_is_cut(setup):
    beams, front_end = noise(2, 4, 1000), FrontEnd(tx_correction=noise(3, 4, 17) / 4)
    whole, *cut = (form(setup, beams, front_end, chunk)[0] for chunk in (None, 1, 13, 300))
    pairs = zip(STEERING.conj().T @ beams / 4, front_end.tx_correction, strict=True)
    wanted = [np.convolve(x, taps)[:1000] for x, taps in pairs]
    np.testing.assert_allclose(whole, wanted, atol=FLOAT_ROUNDING)
    for antennas in cut:
        np.testing.assert_array_equal(antennas, whole)


def test_a_correction_that_would_spill_out_of_the_burst_is_refused(setup):
    with pytest.raises(InputError, match="pad_samples of at least 17"):
        beamshare.beamformer(setup, FrontEnd(tx_correction=noise(3, 4, 18)))


def test_limiting_keeps_the_nulls(setup):
    beams = 3 * noise(4, 4, 2000) * np.float32([[1], [0], [1], [0]])
    antennas, block, _ = form(setup, beams, FrontEnd(tx_limit=0.7))
    unlimited = STEERING.conj().T @ beams / 4
    over = np.maximum(abs(unlimited.real), abs(unlimited.imag)).max(axis=0) > 0.7
    assert np.abs(antennas.view(np.float32)).max() == np.float32(0.7)
    assert block.limited_samples() == over.sum() > 100
    np.testing.assert_allclose(antennas[:, ~over], unlimited[:, ~over], atol=FLOAT_ROUNDING)
    assert np.abs(STEERING @ antennas)[[1, 3]].max() < FLOAT_ROUNDING


def test_nan_and_infinity_become_zero_on_every_antenna(setup):
    beams = noise(5, 4, 300)
    beams[1, 7], beams[3, 299] = np.nan, np.inf
    antennas, block, _ = form(setup, beams)
    assert np.flatnonzero(~antennas.any(axis=0)).tolist() == [7, 299]
    assert np.isfinite(antennas).all()
    assert block.blanked_samples() == 2
