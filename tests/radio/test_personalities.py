# SPDX-License-Identifier: GPL-3.0-or-later
"""What real USRPs do. Plain gr-uhd shows each fault on the virtual device; a Radio avoids it."""

import json
import time
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr, uhd
from gnuradio.beamshare import BeamshareWarning, InputError
from gnuradio.beamshare.radio.calibration.steps import calibrate
from gnuradio.beamshare.radio.device import _timekeeping
from gnuradio.beamshare.radio.virtual import description as virtual
from scipy import signal
from support.radio import (
    TIMEOUT_S,
    Loop,
    beam_mw,
    calibration_file,
    recorded,
    roomy_setup,
    send_bursts,
    virtual_radio,
)

MODELS = ["b210", "x310", "n310", "x410"]
QUIET = "phases=ideal,script=0"
DROOP_TOLERANCE_DB = 0.5
POWER_TOLERANCE_DB = 1.0


@contextmanager
def plain_source(tmp_path, model, rate=1e6, stream_args="", **arguments):
    """gr-uhd's source on two channels, set up as its GRC block would be."""
    arguments |= {"model": model, "buffer_s": "5", "script": "0", "record": str(tmp_path / "r")}
    with virtual.prepare(arguments, roomy_setup(), 2) as description:
        stream = uhd.stream_args("fc32", channels=[0, 1], args=stream_args)
        source = uhd.usrp_source(f"type=virtual,description={description.name}", stream)
    source.set_recv_timeout(5, True)
    source.set_samp_rate(rate)
    for channel in (0, 1):
        source.set_center_freq(uhd.tune_request(2.45e9, 0.75 * rate), channel)
        source.set_gain(source.get_gain_range(channel).stop() - 10, channel)
    yield source


def receive(source, count=4096):
    """Channel 0's samples, and by how many samples its time tag follows the commanded start."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), blocks.head(gr.sizeof_gr_complex, count), sink)
    start_s = source.get_time_now().get_full_secs() + 2
    source.set_start_time(uhd.time_spec(start_s, 0.0))
    beamshare.run(graph, TIMEOUT_S)
    graph.disconnect_all()
    (tag,) = (pmt.to_python(t.value) for t in sinks[0].tags() if str(t.key) == "rx_time")
    return np.array(sinks[0].data()), (tag[0] - start_s + tag[1]) * source.get_samp_rate()


def level_db(samples, at):
    """Of the spectrum at ±`at` cycles per sample, over that at the centre."""
    frequency, density = signal.welch(samples, nperseg=200, return_onesided=False, detrend=False)
    near = [density[np.abs(np.abs(frequency) - f) < 0.011].mean() for f in (at, 0.02)]
    return 10 * np.log10(near[0] / near[1])


def test_a_packet_after_a_stop_takes_the_next_stream_s_time_tag(tmp_path):
    with plain_source(tmp_path, "x310", transport_s="0.1") as source:  # no flush can wait so long
        offsets = [receive(source)[1] for _ in range(2)]
    assert offsets[0] == pytest.approx(0, abs=0.01)
    assert offsets[1] < -1e5


def test_a_b210_starts_late_and_sends_16_bits(tmp_path):
    with plain_source(tmp_path, "b210", master_clock_rate="16e6") as source:
        samples, offset = receive(source)
    assert offset == pytest.approx(38.7, abs=0.01)
    steps = samples.view(float) * 32767
    assert steps == pytest.approx(steps.round(), abs=0.01)
    assert steps.any()


def test_a_b210_s_first_streamer_doubles_its_time_and_can_move_its_band(tmp_path):
    with plain_source(tmp_path, "b210") as source:
        source.set_time_now(uhd.time_spec(1e6), 0)
        source.start(), source.stop()
        assert source.get_time_now().get_real_secs() == pytest.approx(2e6, abs=TIMEOUT_S)
    with plain_source(tmp_path, "b210", rate=10e6) as source:
        assert source.get_center_freq(0) == 2.45e9
        source.start(), source.stop()
        assert abs(source.get_center_freq(0) - 2.45e9) >= 7.5e6


@pytest.mark.filterwarnings("ignore::gnuradio.beamshare.BeamshareWarning")
@pytest.mark.parametrize("rate", [1e6, 10e6, 30.72e6])
def test_a_radio_keeps_a_b210_s_time_and_band(tmp_path, rate):
    radio = virtual_radio(f"model=b210,record={tmp_path / 'r'}", arm="unchecked")
    device = radio.open(roomy_setup(bandwidth_hz=rate))
    assert sum(device.transceiver.now()) == pytest.approx(time.time(), abs=TIMEOUT_S)
    send_bursts(device, np.full((2, 100), 0.1), [100], 0)
    assert [burst["centre_hz"] for burst in recorded(tmp_path / "r", "burst")] == [2.45e9]


def test_an_odd_decimation_droops_and_the_correction_undoes_it():
    """Four stages of sin(x)/x lose 9.7 dB at 0.4 of the rate."""
    device = virtual_radio(f"model=n310,{QUIET}").open(roomy_setup())
    noise = device.transceiver.capture(2**18)[0]
    assert level_db(noise, 0.4) == pytest.approx(
        80 * np.log10(np.sinc(0.4)), abs=DROOP_TOLERANCE_DB
    )
    corrected = np.convolve(noise, device.front_end.rx_correction[0], "valid")
    assert [level_db(corrected, f) for f in (0.2, 0.39)] == pytest.approx(
        [0, 0], abs=DROOP_TOLERANCE_DB
    )


def test_at_a_decimation_of_two_the_usual_offset_loses_a_quarter_of_the_band(tmp_path):
    with plain_source(tmp_path, "b210", rate=10e6, master_clock_rate="20e6") as source:
        assert source.get_center_freq(0) == 2.45e9
        spectrum = np.abs(np.fft.fftshift(np.fft.fft(receive(source)[0]))) ** 2
    assert spectrum[400:800].mean() < spectrum[1800:2200].mean() / 30

    setup = roomy_setup(bandwidth_hz=10e6)
    noise = virtual_radio(f"model=b210,{QUIET}").open(setup).transceiver.capture(2**16)[0]
    assert level_db(noise, 0.35) == pytest.approx(0, abs=1)
    with pytest.raises(InputError, match="lo_offset_hz can be at most 5000000 "):
        virtual_radio("model=b210", lo_offset_hz=7.5e6).open(setup)


def test_an_lo_inside_the_band_is_sent_unsteered_and_draws_a_warning(tmp_path):
    radio = virtual_radio(f"model=x310,record={tmp_path / 'r'}", arm="unchecked", lo_offset_hz=1e5)
    with pytest.warns(BeamshareWarning, match="LO lies inside the band"):
        device = radio.open(roomy_setup())
    send_bursts(device, np.zeros((2, 1000)), [1000], 0)
    (burst,) = recorded(tmp_path / "r", "burst")
    assert np.diag(burst["covariance"]).real.min() > 1e-5


def test_spp_does_not_shorten_an_rfnoc_radio_s_packets_but_a_radio_does(tmp_path):
    with plain_source(tmp_path, "x310", stream_args="spp=200") as source:
        source.start(), source.stop()
    assert recorded(tmp_path / "r", "rx_streamer")[-1]["packet"] == 1996
    for model in MODELS:
        virtual_radio(f"model={model},record={tmp_path / model}").open(roomy_setup())
        assert recorded(tmp_path / model, "rx_streamer")[-1]["packet"] == 200


@pytest.mark.parametrize(
    ("model", "rate", "clock_hz"),
    [
        ("x410", 1e6, 250e6),
        ("x410", 7.68e6, 245.76e6),
        ("n310", 7.68e6, 122.88e6),
        ("x310", 7.68e6, 184.32e6),
        ("b210", 7.68e6, 30.72e6),
    ],
)
def test_the_master_clock_suits_the_rate(model, rate, clock_hz):
    usrp = virtual_radio(f"model={model}").open(roomy_setup(bandwidth_hz=rate)).usrp
    assert (usrp.source.get_clock_rate(0), usrp.source.get_samp_rate()) == (clock_hz, rate)


@pytest.mark.parametrize(
    ("arguments", "settings", "options", "advice"),
    [
        ("model=x410,master_clock_rate=245.76e6", {}, {}, "leave it out, or use 250000000"),
        ("model=x310", {"bandwidth_hz": 7e6}, {}, "that it can is 6250000 or 7680000"),
        ("model=b210", {"bandwidth_hz": 40e6}, {}, "that it can is 30720000$"),
        ("model=b210", {"antennas": 4}, {}, "has 2 channels; use --channels 2"),
        ("model=x310", {}, {"rx_gain_db": 50}, "rx_gain_db is 50 of 0 to 31.5"),
        ("model=x410", {}, {"rx_gain_db": 50, "frequency_hz": 4e8}, "of 0 to 38"),
        ("model=b210", {}, {"frequency_hz": 7e9}, r"it covers \d+ to 60\d{8} Hz"),
    ],
)
def test_a_refusal_names_values_that_work(arguments, settings, options, advice):
    with pytest.raises(InputError, match=advice):
        virtual_radio(arguments, **options).open(roomy_setup(**settings))


def test_a_default_gain_stays_within_a_band_s_own_limit():
    usrp = virtual_radio("model=x410", frequency_hz=4e8).open(roomy_setup()).usrp
    assert usrp.source.get_gain(0) == usrp.conditions()["rx_gain_db"] == 38


def test_a_gpsdo_without_a_fix_is_refused(monkeypatch):
    monkeypatch.setattr(_timekeeping, "_LOCK_TIMEOUT_S", 1.0)
    with pytest.raises(InputError, match="GPSDO has no fix"):
        virtual_radio("model=x310,gps_locked=no", clock="gpsdo").open(roomy_setup())


def test_a_b210_s_transmit_gain_of_20_is_too_little_and_the_error_says_so():
    with pytest.raises(InputError, match=r"more gain .*tx_gain_db is 20 of 0 to 89\.75"):
        calibrate(virtual_radio("model=b210", tx_gain_db=20), roomy_setup())


def test_a_run_takes_the_gains_of_its_calibration_and_warns_of_too_little(tmp_path):
    radio = virtual_radio("model=b210", rx_gain_db=50, tx_gain_db=75)
    beamshare.save_calibration(calibrate(radio, roomy_setup()), tmp_path / "c")
    with pytest.warns(BeamshareWarning, match="dB more transmit gain"):
        device = virtual_radio("model=b210", calibration=tmp_path / "c", arm="ready").open(
            roomy_setup()
        )
    assert (device.usrp.source.get_gain(1), device.usrp.sink.get_gain(1)) == (50, 75)


def test_a_calibration_without_a_master_clock_still_serves(tmp_path, calibrated):
    content = json.loads(calibrated.read_text())
    del content["conditions"]["master_clock_hz"]
    (tmp_path / "c").write_text(json.dumps(content))
    assert virtual_radio(calibration=tmp_path / "c", arm="yes").open(roomy_setup()).armed


def test_listening_on_a_stored_calibration_warns_of_its_phases(calibrated):
    with pytest.warns(BeamshareWarning, match="with arm ready, a short probe"):
        virtual_radio(calibration=calibrated).open(roomy_setup())


@pytest.mark.parametrize("model", MODELS)
def test_the_loop_radiates_the_power_that_it_planned(tmp_path, model):
    arguments = f"model={model},script=0"
    loop = Loop(tmp_path, arguments, calibration=calibration_file(tmp_path, arguments))
    run = loop.run(loop.more("sent", 5))
    run.check()
    assert "no_fit" not in run.outcomes
    assert loop.device.front_end.lead_s > 2 * {"b210": 250e-6}.get(model, 100e-6)
    for burst in run.whole_bursts:
        assert 10 * np.log10(beam_mw(burst)) == pytest.approx([-5, -5], abs=POWER_TOLERANCE_DB)


def test_a_converter_overloaded_from_outside_the_band_keys_nothing_harmful(tmp_path):
    """No sample clips, since the filters remove the cause. The band is 20 dB too weak.

    Two antennas are not enough for this: they can take two weakened beams for noise.
    """
    arguments = "model=x410,phases=ideal,script=15:1:0:6,blocker_dbm=-20"
    loop = Loop(tmp_path, arguments, roomy_setup(4))
    run = loop.run(loop.slots(24))
    assert "clipping" not in run.outcomes
    assert set(run.outcomes) == {"no_fit"}
