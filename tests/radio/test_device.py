# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening, calibrating and running the virtual USRP through gr-uhd."""

import contextlib
import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import beamshare
from gnuradio.beamshare import BeamshareWarning, BlockError, InputError
from gnuradio.beamshare.radio.calibration.steps import Bench, calibrate
from gnuradio.beamshare.radio.monitoring import monitor
from gnuradio.beamshare.radio.virtual import description as virtual
from support.radio import (
    Loop,
    beam_mw,
    calibration_file,
    once,
    recorded,
    roomy_setup,
    virtual_radio,
)

IDLE = "phases=ideal,script=0"


def sockets():
    links = (os.path.realpath(entry.path) for entry in os.scandir("/proc/self/fd"))
    return {link for link in links if "socket:" in link}


@pytest.mark.parametrize("clock", ["internal", "external"])
def test_one_clock_sync_and_a_timed_offset_tune_without_a_socket(tmp_path, clock):
    before = sockets()
    radio = virtual_radio(f"record={tmp_path / 'r'}", arm="unchecked", clock=clock)
    usrp = radio.open(roomy_setup()).usrp
    assert sockets() <= before
    assert [event["pps"] for event in recorded(tmp_path / "r", "set_time")] == [clock != "internal"]
    assert usrp.time_in(0).get_full_secs() > 1.7e9
    assert {block.get_antenna(i) for block in (usrp.source, usrp.sink) for i in (0, 1)} == {"TX/RX"}
    tunes = [e for side in ("rx_tune", "tx_tune") for e in recorded(tmp_path / "r", side)[-2:]]
    assert all(tune["timed"] and tune["lo_hz"] == 2.45e9 + 750e3 for tune in tunes)
    assert len({tune["tick"] for tune in tunes}) == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ("master_clock_rate=30.72e6", {}, "runs at 990967.7419 samples per second"),
        ("", {"frequency_hz": 9e9}, "channel 0 is tuned to"),
        ("", {"rx_gain_db": 90}, "has a gain of 76 dB, not 90"),
        ("", {"channel_map": [0, 5]}, "out of range"),
        ("overflw_at=1", {}, "did you mean overflow_at"),
        ("rx_skew=1", {}, "1 values for 2 channels"),
    ],
)
def test_what_the_device_cannot_do_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        virtual_radio(arguments, **options).open(roomy_setup())


def test_a_calibration_finds_the_device_s_own_errors(tmp_path):
    """The device's record gives the LO phases; `phases=repeatable` leaves only the fixed ones."""
    setup, skew = roomy_setup(4), "rx_skew=0:0.3:1.5:-0.4,tx_skew=0:2:0.5:-0.7"
    fixed = calibrate(virtual_radio(f"phases=repeatable,{skew}"), setup)
    tuned = calibrate(virtual_radio(f"lo_seed=3,record={tmp_path / 'r'},{skew}"), setup)
    assert tuned.rx.delay_samples == pytest.approx([0, 0.3, 1.5, -0.4], abs=0.01)
    assert tuned.tx.delay_samples == pytest.approx([0, 2, 0.5, -0.7], abs=0.01)
    for side in ("rx", "tx"):
        tunes = recorded(tmp_path / "r", f"{side}_tune")[-4:]
        lo = np.exp(1j * np.radians([tune["phase_deg"] for tune in tunes]))
        change = getattr(tuned, side).gain / getattr(fixed, side).gain
        assert change == pytest.approx(lo / lo[0], abs=0.01)


def test_full_scale_follows_the_gains_and_the_antenna():
    radio = virtual_radio("phases=ideal", rx_gain_db=25, tx_gain_db=12)
    result = calibrate(radio, roomy_setup(), Bench(antenna_gain_dbi=3))
    assert result.rx_full_scale_dbm == pytest.approx(-10 - 25 - 3, abs=0.1)
    assert result.tx_full_scale_dbm == pytest.approx(-10 + 12 + 3, abs=0.1)


def test_a_receive_only_calibration_never_transmits_and_cannot_arm(tmp_path):
    radio = virtual_radio(f"record={tmp_path / 'r'}")
    result = calibrate(radio, roomy_setup(), Bench(receive_only=True))
    assert recorded(tmp_path / "r", "handover") == recorded(tmp_path / "r", "tx_tune") == []
    beamshare.save_calibration(result, tmp_path / "c")
    with pytest.raises(InputError, match="no loop-back"):
        virtual_radio(calibration=tmp_path / "c", arm="yes").open(roomy_setup())


def test_a_failed_step_goes_back_to_the_guide():
    failures = []

    def guide(instruction, failure):
        failures.append(failure)
        if len(failures) == 3:
            raise failure

    with pytest.raises(InputError, match="clips"):
        calibrate(virtual_radio(rx_gain_db=60), roomy_setup(), guide=guide)
    assert [failure is None for failure in failures] == [True, False, False]


def test_a_loop_back_too_weak_to_use_is_left_out():
    with pytest.warns(BeamshareWarning, match="only with arm unchecked"):
        result = calibrate(virtual_radio("leakage_db=-130"), roomy_setup())
    assert result.tx and result.loopback is None


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ("serial=V2", {}, r"measured with serials \['V1', 'V1'\], not \['V2', 'V2'\]"),
        ("", {"frequency_hz": 2.4e9}, "measured with frequency_hz"),
        ("", {"tx_gain_db": 26}, "measured with tx_gain_db 20.0, not 26.0"),
        ("", {"channel_map": [1, 0]}, "measured with channels"),
        ("leakage_db=-66", {}, r"level has changed by -6.0 dB"),
    ],
)
def test_a_stale_calibration_is_refused(calibrated, arguments, options, message):
    radio = virtual_radio(arguments, calibration=calibrated, arm="yes", **options)
    with pytest.raises(InputError, match=message):
        radio.open(roomy_setup())


def test_skewed_antennas_are_corrected_in_the_loop(tmp_path):
    setup, skew = roomy_setup(4, guard_subcarriers=2), "rx_skew=0:.3:1.5:-.4,tx_skew=0:2:.5:-.7"
    loop = Loop(tmp_path, skew, setup, calibration=calibration_file(tmp_path, skew, setup))
    run = loop.run(loop.more("sent", 15))
    run.check()
    assert run.outcomes.count("no_fit") <= 1
    for burst in run.whole_bursts:
        assert 10 * np.log10(beam_mw(burst).max()) == pytest.approx(5 - 10, abs=0.3)


def test_the_loop_recovers_from_overflows(tmp_path):
    """The first is injected. The second follows from a stall that outlasts the buffer."""
    faults = "overflow_at=0.3,overflow_samples=130000,rx_stall_at=0.8,stall_s=0.7,buffer_s=0.5"
    loop = Loop(tmp_path, f"{IDLE},{faults}")
    run = loop.run(loop.slots(42), loop.more("sent", 8))
    run.check()
    assert len(run.of("overflow")) >= 2
    assert loop.monitor.summary()["overflows"] == len(run.of("overflow"))
    assert loop.monitor.summary()["gaps"] >= 3 + 12
    assert run.whole_bursts[-1]["tick"] > run.of("overflow")[1]["tick"]


def test_a_blocked_sink_does_not_stall_sensing(tmp_path):
    loop = Loop(tmp_path, f"{IDLE},tx_stall_at=0.2,stall_s=1.2")
    run = loop.run(loop.slots(40), loop.more("sent", 8))
    run.check()
    assert run.outcomes.count("backlog") >= 5
    assert loop.monitor.summary()["gaps"] == 0
    assert run.slot_of(run.whole_bursts[-1]) > min(run.decisions) + 35


def test_real_time_scheduling_reaches_the_station_but_not_the_monitor(tmp_path):
    loop, policies = Loop(tmp_path, IDLE), {}

    def read_policies():
        for task in Path("/proc/self/task").iterdir():
            with contextlib.suppress(OSError):  # a thread that has just ended
                name = (task / "comm").read_text()[:9]  # the block's number may displace the rest
                policies.setdefault(name, set()).add(os.sched_getscheduler(int(task.name)))

    try:
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    except OSError:
        pytest.skip("this user may not use real-time scheduling")
    try:
        run = loop.run(loop.more("sent", 6), once(read_policies))
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    run.check_windows()
    assert (policies["base_stat"], policies["radio_mon"]) == ({os.SCHED_RR}, {os.SCHED_OTHER})


def test_clipping_voids_a_slot(tmp_path):
    loop = Loop(tmp_path, "phases=ideal,script=15", rx_gain_db=76, rx_full_scale_dbm=-86)
    run = loop.run(loop.slots(5))
    assert set(run.outcomes) == {"clipping"}


def test_ready_waits_for_the_switch_in_the_view(tmp_path, calibrated, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
    loop = Loop(tmp_path, "script=0", calibration=calibrated, arm="ready")
    view = loop.monitor.qwidget()
    run = loop.run(loop.more("disarmed", 3), once(view.armed.click), loop.more("sent", 8))
    run.check()
    assert "sent" not in run.outcomes[:3]
    view.refresh()
    application.processEvents()
    assert f"bursts&emsp;</td><td align=right><b>{loop.count('sent')}<" in view.counts.text()


def test_a_listening_radio_cannot_be_armed(tmp_path):
    loop = Loop(tmp_path, IDLE, arm="no")
    run = loop.run(once(lambda: loop.station.set_armed(True)), loop.slots(8))
    assert loop.device.usrp.sink is None
    assert run.of("handover") == []


def test_a_device_that_falls_silent_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "_SILENCE_S", 1.0)
    loop = Loop(tmp_path, f"{IDLE},rx_stall_at=0.1,stall_s=2")
    with pytest.raises(BlockError, match="no slot for 1 s"):
        loop.run(lambda: False)


def test_the_sink_has_no_listener_left_after_a_run(tmp_path):
    """A late event for a monitor that has been freed would abort the process."""
    loop = Loop(tmp_path, IDLE)
    counts = []

    def count_listeners():
        sink = loop.device.usrp.sender
        counts.append(pmt.length(sink.message_subscribers(pmt.intern("async_msgs"))))

    loop.run(once(count_listeners), loop.slots(1))
    count_listeners()
    assert counts == [2, 0]


def test_a_rewired_loop_back_is_refused(tmp_path, calibrated):
    content = json.loads(calibrated.read_text())
    content["loopback"]["phase_deg"][0][1] = (content["loopback"]["phase_deg"][0][1] + 30) % 360
    (tmp_path / "c").write_text(json.dumps(content))
    with pytest.raises(InputError, match="only rewiring explains; calibrate again"):
        virtual_radio(calibration=tmp_path / "c", arm="yes").open(roomy_setup())


def test_the_plug_in_is_alone_in_its_folder():
    assert len(list(virtual.module_folder().iterdir())) == 1
