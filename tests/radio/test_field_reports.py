# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that users of gr-uhd and UHD have reported, each provoked on the virtual USRP."""

from dataclasses import replace
from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import beamshare, blocks, gr, uhd
from gnuradio.beamshare.model.calibration import Paths
from gnuradio.beamshare.radio.device.bursts import time_tuple
from gnuradio.beamshare.radio.virtual import description as virtual
from support.radio import (
    CLOSED_BEAM_DB,
    RATE,
    SENSING,
    TIMEOUT_S,
    Loop,
    calibration_file,
    leakage_db,
    once,
    recorded,
    roomy_setup,
    send_bursts,
    virtual_radio,
)

IDLE = "phases=ideal,script=0"  # every slot allows a burst


def placed(record, first_tick):
    return [(b["tick"] - first_tick, b["samples"], b["ended"]) for b in recorded(record, "burst")]


def test_a_short_first_burst_ends_and_the_second_keeps_its_time(tmp_path):
    """https://github.com/gnuradio/gnuradio/issues/1944"""
    device = virtual_radio(f"record={tmp_path / 'r'}", arm="unchecked").open(roomy_setup())
    first = send_bursts(device, np.full((2, 200), 0.1), [100, 100], 5000)
    assert placed(tmp_path / "r", first) == [(0, 100, True), (5000, 100, True)]


def test_the_virtual_usrp_shows_that_fault_with_start_and_end_tags(tmp_path):
    with virtual.prepare({"record": str(tmp_path / "r")}, roomy_setup(), 2) as description:
        address = f"type=virtual,description={description.name}"
        sink = uhd.usrp_sink(address, uhd.stream_args("fc32", channels=[0]), "")
    marks = [(0, "tx_sob", pmt.PMT_T), (0, "tx_time", time_tuple((9, 0.0)))]
    marks += [(99, "tx_eob", pmt.PMT_T), (100, "tx_sob", pmt.PMT_T)]
    marks += [(100, "tx_time", time_tuple((9, 0.5))), (199, "tx_eob", pmt.PMT_T)]
    tags = [gr.tag_utils.python_to_tag((at, pmt.intern(k), v, pmt.PMT_F)) for at, k, v in marks]
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c([0.1] * 200, tags=tags), sink)
    beamshare.run(graph, TIMEOUT_S)
    assert (0, 100, True) not in placed(tmp_path / "r", 9 * RATE)


def test_a_burst_is_whole_when_the_input_ends_with_the_sensing_window(tmp_path):
    """https://github.com/gnuradio/gnuradio/issues/1976"""
    setup = roomy_setup(slot_ms=500, guard_ms=450)
    run = Loop(tmp_path, IDLE, setup, head=SENSING).run()
    assert run.outcomes == ["sent"]
    assert [burst["ended"] for burst in run.whole_bursts] == [True]


def test_bursts_are_exact_at_unix_times_across_a_second(tmp_path):
    """https://github.com/EttusResearch/uhd/issues/592"""
    loop = Loop(tmp_path, IDLE, roomy_setup(epoch_s="0.999999"))

    def carried():
        whole = (d for d in loop.monitor.recent() if d.outcome == "sent")
        return any(d.time.endswith(".999999000") for d in whole)

    run = loop.run(carried, loop.more("sent", 8))
    run.check()
    for slot, decision in run.decisions.items():
        assert int(decision.time.replace(".", "")) == 1000 * (slot * run.slot + 999_999)
    assert float(decision.time) > 1.7e9


def test_with_too_short_a_guard_every_decision_is_late_and_nothing_leaves(tmp_path):
    """gnuradio/gnuradio pull request 494"""
    loop = Loop(tmp_path, IDLE, roomy_setup(guard_ms=0.201), lead_s=0.2e-3)
    run = loop.run(loop.more("late", 10))
    assert "sent" not in run.outcomes
    assert run.of("handover") == run.of("burst") == []
    assert loop.monitor.summary()["late"] == run.outcomes.count("late")


def test_a_stall_longer_than_a_slot_is_counted_and_passes(tmp_path):
    """gnuradio/gnuradio pull request 494"""
    setup = roomy_setup(slot_ms=10, guard_ms=6)
    loop = Loop(tmp_path, f"{IDLE},rx_stall_at=0.5,stall_s=0.02", setup)
    run = loop.run(loop.slots(55), loop.more("sent", 40))
    run.check()
    assert run.outcomes[50:52] == ["late", "late"]
    assert run.slot_of(run.whole_bursts[-1]) > min(run.decisions) + 55


def test_the_start_does_not_overflow(tmp_path):
    """https://github.com/gnuradio/gnuradio/issues/3192

    A busy host can overflow anyway, so there are three tries.
    """

    def overflows(name, timeout_s=None):
        loop = Loop(tmp_path / name, f"{IDLE},buffer_s=0.1")
        if timeout_s:
            loop.device.usrp.source.set_recv_timeout(timeout_s, True)
        run = loop.run(loop.slots(3))
        return run.of("start")[0]["tick"] in [event["tick"] for event in run.of("overflow")]

    assert any(overflows(f"stock{attempt}", timeout_s=0.1) for attempt in range(3))
    assert not all(overflows(f"ours{attempt}") for attempt in range(3))


@pytest.mark.parametrize(
    ("command", "cause"), [({"freq": 2.4e9}, "is tuned to 2400000000"), ({"gain": 9.0}, "of 9 dB")]
)
def test_a_change_by_message_which_leaves_no_tag_silences_the_station(
    tmp_path, calibrated, command, cause
):
    """https://github.com/gnuradio/gnuradio/issues/7725"""
    loop = Loop(tmp_path, "script=0", calibration=calibrated)
    assert pmt.length(loop.source.to_basic_block().message_ports_in()) == 0
    inside = loop.device.usrp.source.to_basic_block()
    run = loop.run(
        loop.more("sent", 3),
        once(lambda: inside._post(pmt.intern("command"), pmt.to_pmt(command))),
        loop.more("stale_calibration", 10),
    )
    assert set(run.outcomes[run.outcomes.index("stale_calibration") :]) == {"stale_calibration"}
    assert cause in loop.monitor.status
    run.check_windows()


def test_nothing_is_sent_between_a_retune_s_tag_and_the_retune(tmp_path):
    """https://github.com/gnuradio/gnuradio/issues/2031

    Tuned away, the radio hears an idle primary.
    """
    loop = Loop(tmp_path, "phases=ideal,script=15,tune_lag=3000")
    run = loop.run(
        loop.more("blocked", 3),
        once(lambda: loop.device.usrp.source.set_center_freq(uhd.tune_request(2.4e9, 1e6), 0)),
        loop.more("stale_calibration", 5),
    )
    assert "retune" in run.outcomes
    assert run.of("handover") == []


def test_a_repeated_time_tag_costs_nothing_and_a_gap_costs_its_slot(tmp_path):
    """https://github.com/skysafe/gr-sigmf/issues/27

    Both fall 200 samples into the sensing window of slot 5.
    """
    for lost, outcomes in ((0, ("sent", "late")), (1234, ("gap",))):
        loop = Loop(tmp_path / str(lost), f"{IDLE},overflow_at=0.2002,overflow_samples={lost}")
        run = loop.run(loop.slots(6), loop.more("sent", 8))
        run.check()
        assert [event["samples"] for event in run.of("overflow")] == [lost]
        assert run.outcomes[5] in outcomes
        assert loop.monitor.summary()["gaps"] == loop.monitor.summary()["overflows"] == (lost > 0)


def test_phases_that_jump_at_a_restart_are_followed(tmp_path):
    """https://github.com/EttusResearch/uhd/issues/670"""
    setup = roomy_setup(4)
    calibration = calibration_file(tmp_path, "phases=quadrant", setup)
    checked = Loop(tmp_path / "checked", "phases=quadrant", setup, calibration=calibration)
    run = checked.run(checked.more("sent", 15))
    run.check()
    assert max(run.leakages_db()) > -200  # some burst had a closed beam

    trusted = Loop(
        tmp_path / "trusted", "phases=quadrant", setup, calibration=calibration, arm="unchecked"
    )
    run = trusted.run(trusted.slots(20))
    assert run.outcomes.count("no_fit") + run.wrong_states() >= 10


def test_a_transmitter_200_ns_behind_needs_more_than_a_phase(tmp_path):
    """https://github.com/EttusResearch/uhd/issues/574"""
    setup = roomy_setup(bandwidth_hz=10e6, slot_ms=1, guard_ms=0.1)
    calibration = calibration_file(tmp_path, "tx_skew=0:2", setup)
    radio = virtual_radio(f"tx_skew=0:2,record={tmp_path / 'r'}", calibration=calibration)
    device = replace(radio, arm="yes").open(setup)
    measured = device.calibration.tx
    assert measured.delay_samples == pytest.approx([0, 2], abs=0.01)

    spectrum = np.exp(2j * np.pi * np.random.default_rng(0).random(8000))
    beams = np.zeros((2, 8032), complex)
    beams[0, 16:-16] = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(8000)) < 0.4)) * 30
    phase_only = Paths(measured.gain, np.zeros(2)).correction()
    for front_end in (device.front_end, replace(device.front_end, tx_correction=phase_only)):
        send_bursts(device, beams, [8032], 0, through=beamshare.beamformer(setup, front_end))
    corrected, uncorrected = recorded(tmp_path / "r", "burst")[-2:]
    assert leakage_db(corrected, 0b01) <= CLOSED_BEAM_DB
    assert leakage_db(uncorrected, 0b01) > -6


def test_a_delayed_decision_never_keys_another_slot(tmp_path):
    """https://github.com/gnuradio/gr-dpd/issues/8

    States alternate, and each stall lasts one slot. On a busy host a stall may meet no burst, so
    they go on until one has.
    """
    stalls = ":".join(f"{0.64 + 0.24 * index:.2f}" for index in range(200))
    faults = f"rx_stall_at=0.4,tx_stall_at={stalls},stall_s=0.04"
    loop = Loop(tmp_path, f"phases=ideal,script=0:15,{faults}")
    dropped = partial(recorded, tmp_path / "record", "late")
    run = loop.run(loop.slots(26), dropped, loop.more("sent", 5))
    run.check()
    idle = {slot for slot, state in run.true_states.items() if state == 0}
    assert {run.slot_of(burst) for burst in run.of("burst")} <= idle
    assert min(run.decisions) + 10 in idle
    assert run.outcomes[10] == "late"
    assert run.of("late")
