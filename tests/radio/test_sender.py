# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that would reach only some antennas, and the switch that arms a radio."""

import sys

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import BeamshareWarning, BlockError, InputError
from gnuradio.beamshare._usrp import Backoff
from gnuradio.beamshare.model.front_end import TX_LIMIT
from gnuradio.beamshare.radio.device.bursts import burst_tags
from gnuradio.beamshare.radio.monitoring._events import EventCounts
from support.radio import (
    RATE,
    TIMEOUT_S,
    Loop,
    leakage_db,
    once,
    recorded,
    roomy_setup,
    send_bursts,
    virtual_radio,
)

IDLE = "phases=ideal,script=0"
ONE_BEAM = 0.1 * np.array([[1], [1j]])  # towards beam 0 of two


def opened(tmp_path, arguments="", setup=None):
    radio = virtual_radio(f"{IDLE},record={tmp_path / 'r'},{arguments}", arm="unchecked")
    return radio.open(setup or roomy_setup())


def send(device, leads_s, length=2000):
    """One burst for each lead from now."""
    graph, sink = gr.top_block(), beamshare.radio_sink(device)
    streams = np.tile(ONE_BEAM, length * len(leads_s))
    sources = [blocks.vector_source_c(row.tolist()) for row in streams]
    for port, source in enumerate(sources):
        graph.connect(source, (sink, port))
    now = round(sum(device.transceiver.now()) * RATE)
    times = [divmod(now + round(lead_s * RATE), RATE) for lead_s in leads_s]
    tags = [burst_tags(i * length, (s, n / RATE), length) for i, (s, n) in enumerate(times)]
    sources[0].set_data(streams[0].tolist(), [tag for pair in tags for tag in pair])
    beamshare.run(graph, TIMEOUT_S)


@pytest.fixture
def without_sender(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.beamshare._usrp", None)


def test_gr_uhd_s_sink_lets_a_marginal_burst_open_a_closed_beam(tmp_path, without_sender):
    """The second channel's packets take a minute here, so that no host can miss the moment."""
    with pytest.warns(BeamshareWarning, match="only some antennas"):
        device = opened(tmp_path, "channel_lag_s=60")
    send(device, [30])
    (burst,) = recorded(tmp_path / "r", "burst")
    assert burst["partial"] == 2000
    assert leakage_db(burst, 0b01) == pytest.approx(0, abs=0.1)
    assert recorded(tmp_path / "r", "late")[0]["by_port"][0] == 0


def test_gr_uhd_s_sink_hands_a_late_burst_to_the_radio(tmp_path, without_sender):
    with pytest.warns(BeamshareWarning):
        send(opened(tmp_path), [-0.001, 60])
    assert recorded(tmp_path / "r", "late")


def test_the_sender_drops_a_late_burst_whole_and_sends_the_next(tmp_path):
    send(opened(tmp_path), [-0.001, 60])
    assert recorded(tmp_path / "r", "late") == []
    (burst,) = recorded(tmp_path / "r", "burst")
    assert (burst["samples"], burst["partial"], burst["ended"]) == (2000, 0, True)
    assert leakage_db(burst, 0b01) < -60


def test_a_burst_whose_samples_stop_coming_ends_on_all_antennas_at_once(tmp_path):
    device = opened(tmp_path)
    graph, sink = gr.top_block(), beamshare.radio_sink(device)
    seconds, _ = device.transceiver.now()
    for port, row in enumerate(np.tile(ONE_BEAM, 1000)):
        tags = burst_tags(0, (seconds + 60, 0.0), 5000)
        graph.connect(blocks.vector_source_c(row.tolist(), tags=tags), (sink, port))
    beamshare.run(graph, TIMEOUT_S)
    (burst,) = recorded(tmp_path / "r", "burst")
    assert (burst["samples"], burst["partial"], burst["ended"]) == (1000, 0, True)


def test_samples_without_a_time_are_refused(tmp_path):
    graph, sink = gr.top_block(), beamshare.radio_sink(opened(tmp_path))
    for port in (0, 1):
        graph.connect(blocks.vector_source_c([0.1] * 100), (sink, port))
    with pytest.raises(BlockError, match="must start with the tags tx_time and packet_len"):
        beamshare.run(graph, TIMEOUT_S)
    assert recorded(tmp_path / "r", "handover") == []


def test_a_packet_lost_on_one_channel_is_counted_there_and_the_sink_backs_off(tmp_path):
    """The second channel lags by more than the guard, which the host cannot see."""
    loop = Loop(tmp_path, f"{IDLE},channel_lag_s=0.03")

    def backed_off():
        summary = loop.monitor.summary()
        return summary["backoffs"] >= 3 and summary["bursts_held"] >= 20

    run = loop.run(backed_off)
    summary = loop.monitor.summary()
    assert summary["late_packets"] == summary["by_antenna"]["late_packets"][1] > 0
    assert summary["by_antenna"]["late_packets"][1] > summary["by_antenna"]["late_packets"][0]
    assert 0 < sum(burst["partial"] > 0 for burst in run.of("burst")) < summary["bursts_held"]


def test_each_incident_doubles_the_caution_and_calm_halves_it():
    backoff = Backoff(margin_s=1, max_margin_s=6)
    assert (backoff.paused(100), backoff.margin_s(100)) == (False, 1)
    assert [backoff.report(t) for t in (100, 100.2, 100.3, 100.7, 100.9)] == [1, 0, 1, 0, 1]
    assert (backoff.paused(101.8), backoff.paused(102)) == (True, False)
    assert [backoff.margin_s(t) for t in (102, 112, 122, 132, 500)] == [6, 4, 2, 1, 1]


def test_lost_packets_are_counted_by_antenna():
    counts = EventCounts(3)
    for code, channel in [("seq_error", 2), ("seq_error_in_burst", 2), ("burst_ack", 0)]:
        event = pmt.dict_add(pmt.make_dict(), pmt.intern("channel"), pmt.from_uint64(channel))
        event = pmt.dict_add(event, pmt.intern("event_code"), pmt.list1(pmt.intern(code)))
        counts.add(pmt.cons(pmt.intern("uhd_async_msg"), event))
    assert counts.summary()["by_antenna"]["lost_packets"] == [0, 0, 2]
    assert counts.summary()["lost_packets"] == 2


def test_too_much_power_is_limited_before_the_converter_can_bend_a_beam(tmp_path):
    device = opened(tmp_path)
    noise = np.random.default_rng(0).normal(size=(2, 4000, 2)) @ [1, 1j]
    beamformer = beamshare.beamformer(roomy_setup(), device.front_end)
    send_bursts(device, noise * [[100], [0]], [4000], 0, through=beamformer)
    (burst,) = recorded(tmp_path / "r", "burst")
    assert burst["saturated"] == 0
    assert leakage_db(burst, 0b01) < -60
    full_scale_mw = 10  # of the ideal device at its default gain
    assert burst["covariance"][0, 0].real <= 2 * TX_LIMIT**2 * full_scale_mw < full_scale_mw


def test_arm_no_silences_the_radio_whatever_the_station_does(tmp_path):
    loop = Loop(tmp_path, IDLE)
    handed = []

    def held(count):
        return lambda: loop.monitor.summary()["bursts_held"] >= count

    def note():
        handed.append(len(recorded(tmp_path / "record", "handover")))

    mute, unmute = (once(lambda a=arm: loop.device.set_arm(a)) for arm in ("no", "unchecked"))
    loop.run(
        loop.more("sent", 2),
        mute,
        held(1),
        once(note),
        held(6),
        once(note),
        unmute,
        loop.more("sent", 2),
    )
    assert handed[0] == handed[1]


@pytest.mark.parametrize(("opened_with", "arm"), [("no", "unchecked"), ("unchecked", "yes")])
def test_a_running_radio_is_not_armed_beyond_its_start(calibrated, opened_with, arm):
    options = {"calibration": calibrated} if arm == "yes" else {}
    device = virtual_radio(arm=opened_with, **options).open(roomy_setup())
    before = device.armed
    with pytest.raises(InputError, match=f"opened with arm {opened_with} cannot change"):
        device.set_arm(arm)
    assert device.armed == before
