# SPDX-License-Identifier: GPL-3.0-or-later
"""The station that owns the radio's streams, judged by the virtual USRP's record."""

import sys

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import BeamshareWarning
from support.radio import Loop, beam_mw, calibration_file, once, recorded, roomy_setup
from support.streams import Capture, post

IDLE = "phases=ideal,script=0"
BAND_EDGES_DB = 0.3  # of a white payload, whose edges the radio's half-band filters cut


def test_a_calibrated_x310_sends_safe_bursts_of_the_right_power(tmp_path):
    x310 = "model=x310,rx_skew=0:.3,tx_skew=0:.5"
    setup = roomy_setup(guard_subcarriers=2)
    calibration = calibration_file(tmp_path, x310, setup)
    loop = Loop(tmp_path, x310, setup, joined={}, calibration=calibration)
    states = Capture(loop.flowgraph, (loop.station, loop.station.state_port), "i")
    run = loop.run(loop.more("sent", 12))
    assert loop.station.direct
    run.check()
    for burst in run.whole_bursts:
        assert 10 * np.log10(beam_mw(burst).max()) == pytest.approx(
            5 - 10 - BAND_EDGES_DB, abs=0.15
        )
    logged = [decision.state for decision in run.decisions.values()]
    assert states.values[:10].tolist() == logged[:10]
    # The radio is given back, and serves other blocks again.
    assert loop.device.transceiver.capture(1000).shape == (2, 1000)


def test_an_overflow_is_counted_and_the_bursts_go_on(tmp_path):
    loop = Loop(tmp_path, f"{IDLE},overflow_at=0.3,overflow_samples=130000", joined={})
    run = loop.run(loop.slots(12), loop.more("sent", 5))
    run.check()
    summary = loop.monitor.summary()
    assert summary["overflows"] >= 1
    assert summary["gaps"] >= 3
    assert run.whole_bursts[-1]["tick"] > run.of("overflow")[0]["tick"]


@pytest.mark.parametrize("side", ["rx", "tx"])
def test_after_a_stall_it_skips_ahead_and_counts_the_silence(tmp_path, side):
    """The radio's buffer would hold the whole second, so there is no overflow to help."""
    loop = Loop(tmp_path, f"{IDLE},{side}_stall_at=0.2,stall_s=1", joined={})
    run = loop.run(loop.slots(32), loop.more("sent", 5))
    run.check()
    assert not run.of("overflow")
    assert loop.monitor.summary()["gaps"] >= 20
    assert sum(d.turnaround_us > 500e3 for d in run.decisions.values()) <= 2


def test_a_retune_silences_it_without_the_monitor_s_help(tmp_path, monkeypatch):
    loop = Loop(tmp_path, IDLE, joined={})
    monkeypatch.setattr(loop.device.transceiver, "deviation", lambda: None)
    retune = once(lambda: loop.device.usrp.source.set_center_freq(2.4e9, 1))
    run = loop.run(loop.more("sent", 2), retune, loop.more("stale_calibration", 4))
    assert "sent" not in run.outcomes[run.outcomes.index("stale_calibration") :]


def test_it_obeys_the_arm_message(tmp_path):
    loop = Loop(tmp_path, IDLE, joined={"armed": False})
    arm = once(lambda: post(loop.station.gate, "arm", True))
    run = loop.run(loop.more("disarmed", 3), arm, loop.more("sent", 5))
    run.check()
    assert "disarmed" not in run.outcomes[run.outcomes.index("sent") :]


def test_under_arm_no_nothing_reaches_the_radio_even_if_the_station_is_armed(tmp_path):
    loop = Loop(tmp_path, IDLE, joined={"armed": True}, arm="no")
    loop.run(lambda: loop.count("sent") >= 3)
    assert recorded(tmp_path / "record", "handover") == []


def test_without_the_optional_build_it_falls_back_on_gr_uhd(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.beamshare._usrp", None)
    with pytest.warns(BeamshareWarning, match="was not built"):
        loop = Loop(tmp_path, IDLE, joined={})
    assert not loop.station.direct
    loop.run(loop.more("sent", 5)).check()


def test_it_needs_an_open_radio():
    with pytest.raises(beamshare.InputError, match="open radio"):
        beamshare.radio_station(beamshare.Radio("type=virtual"))
