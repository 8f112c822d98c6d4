# SPDX-License-Identifier: GPL-3.0-or-later
"""Virtual USRPs on one air, on a site of single rays whose answers are known by hand."""

import json
import sys
import threading

import numpy as np
import pytest
from gnuradio import beamshare
from gnuradio.beamshare.model.site import PATH_DTYPE
from gnuradio.beamshare.radio.virtual.shared_air import SharedAir
from support.process import beamshare as command
from support.process import execute
from support.radio import wait_for

RATE = 250e3
SETTINGS = beamshare.Settings(pbs_beams=2, sbs_beams=2, bandwidth_hz=RATE, noise_dbm=-113)
# (from, to, gain, departure, arrival); the arrays lie along x, and beam 0 points at 120 degrees.
RAYS = [
    (0, 1, -70, 90, 60),
    (0, 2, -80, 120, 0),
    (1, 2, -70, 60, 0),
    (0, 3, -80, 60, 0),
    (1, 3, -90, 120, 0),
]
SITE = beamshare.Site(
    "rays",
    ("pbs", "sbs", "a", "b"),
    np.array([[0, 0, 9], [90, 0, 9], [10, 20, 1], [50, 20, 1.0]]),
    np.ones(4),
    np.array([(a, b, g, 0, 100, out, 90, back, 90) for a, b, g, out, back in RAYS], PATH_DTYPE),
)
LISTENER = """
import sys, numpy as np
from gnuradio import beamshare
setup = beamshare.load_setup("none", sbs_beams=2, bandwidth_hz=250e3)
radio = beamshare.Radio("type=virtual,phases=ideal,buffer_s=1.5,air=air,node=sbs", rx_gain_db=30)
np.save("heard", radio.open(setup).transceiver.capture(200_000))
"""


def node(folder, name, antennas=1, rate=RATE, arm="no"):
    address = f"type=virtual,phases=ideal,air={folder},node={name}"
    setup = beamshare.load_setup("none", sbs_beams=antennas, bandwidth_hz=rate)
    return beamshare.Radio(address, tx_gain_db=20, arm=arm).open(setup)


def test_another_process_hears_the_probe_through_the_rays_on_its_own_oscillator(tmp_path):
    tone, tuning = 0.1 * np.exp(2j * np.pi * 0.1 * np.arange(50_000))[None], []
    with SharedAir(SITE, SETTINGS, tmp_path / "air") as air:
        probe, ended = node(air.folder, "probe", arm="unchecked").transceiver, threading.Event()

        def send():
            while not ended.is_set():
                probe.capture(50_000, tone)

        sender = threading.Thread(target=send)
        sender.start()
        try:
            # -10 dBm leave the probe, and the receivers' full scale is -40 dBm.
            for place, level_dbfs, turn_deg in ((0, -40, 90), (1, -60, -90)):
                air.move_probe(place)

                def heard_it(least=10 ** (level_dbfs / 10) / 2):
                    done = execute(sys.executable, "-c", LISTENER, cwd=tmp_path)
                    assert done.returncode == 0, done.stderr
                    return np.sum(np.abs(np.load(tmp_path / "heard.npy")[0]) ** 2 > least) > 20_000

                wait_for(heard_it)
                heard = np.load(tmp_path / "heard.npy")
                loud = np.abs(heard[0]) ** 2 > 10 ** (level_dbfs / 10) / 2
                power = np.mean(np.abs(heard[:, loud]) ** 2, axis=1)
                assert 10 * np.log10(power) == pytest.approx([level_dbfs] * 2, abs=0.3)
                turn = np.vdot(heard[0, loud], heard[1, loud])
                assert np.angle(turn, deg=True) == pytest.approx(turn_deg, abs=1)
                step = np.vdot(heard[0, :-1] * loud[:-1], heard[0, 1:])
                tuning.append((np.angle(step) / (2 * np.pi) - 0.1) * RATE)
        finally:
            ended.set()
            sender.join()
    assert 200 < abs(tuning[0]) < 4e-6 * 2.45e9  # two oscillators, each within 2 ppm
    assert tuning[1] == pytest.approx(tuning[0], abs=50)
    assert not list((tmp_path / "air").glob("*.samples"))


def test_a_radio_that_does_not_fit_the_air_is_refused(tmp_path):
    with SharedAir(SITE, SETTINGS, tmp_path / "air") as air:
        first = node(air.folder, "probe")
        for options, cause in [
            ({"name": "probe"}, "already the probe"),
            ({"name": "user"}, "one of pbs, sbs, probe"),
            ({"name": "sbs", "antennas": 4}, "has 2 antennas"),
            ({"name": "sbs", "rate": 1e6}, "runs at 250000"),
            ({"name": "sbs,site=munich"}, "site has no meaning"),
            ({"name": ""}, "go together"),
        ]:
            with pytest.raises(beamshare.InputError, match=cause):
                node(air.folder, **options)
        del first
    for folder, cause in ((air.folder, "has the air ended"), (tmp_path, "not the folder of")):
        with pytest.raises(beamshare.InputError, match=cause):
            node(folder, "sbs")
    with pytest.raises(beamshare.InputError, match="new or empty"):
        SharedAir(SITE, SETTINGS, air.folder)


def write_bursts(path, bursts):
    """Each is (start, length, beams), with 1 mW of EIRP in each beam."""
    with open(path, "w") as file:
        for start_s, length_s, beams in bursts:
            weights = np.array([[1, 1j], [1, -1j]])[beams] / 2
            covariance = (weights.T @ weights.conj()).ravel().view(float).tolist()
            event = {"time_s": start_s, "length_s": length_s, "covariance": covariance}
            print(json.dumps({"event": "burst", "loopback": start_s < 0, **event}), file=file)


@pytest.mark.parametrize(
    ("burst", "beside", "unsafe"),
    [
        ((0.5, 0.4, [1]), 1, 1),  # 10 dB above the primary at a
        ((0.5, 0.4, [0]), 1, 0),  # a lies in this beam's null
        ((1.5, 0.4, [0, 1]), 1, 0),  # 10 dB below the primary at b
        ((1.5, 0.51, [1]), 1, 1),  # reaches into the slot that serves a
        ((3.5, 0.4, [0, 1]), 0, 0),
    ],
)
def test_the_verdict_follows_what_left_the_antennas(tmp_path, burst, beside, unsafe):
    with SharedAir(SITE, SETTINGS, tmp_path) as air:
        write_bursts(tmp_path / "pbs.jsonl", [(0, 1, [0]), (1, 1, [1]), (2, 1, [0, 1])])
        write_bursts(tmp_path / "sbs.jsonl", [(-1, 0.1, [0]), burst])
        air.move_probe(1)
        verdict = air.verdict()
    assert verdict == {
        "bursts": 1,
        "bursts_beside_primary": beside,
        "unsafe": 0,  # only b was visited
        "unsafe_on_whole_site": unsafe,
        "calibration_bursts": 1,
        "places": 1,
    }


def test_the_command_moves_the_probe_to_the_nearest_location(tmp_path):
    beamshare.save_site(SITE, tmp_path / "site")
    done = command("air", tmp_path / "site", tmp_path / "air", "--json", input="48 19\nhere\n")
    assert json.loads(done.stdout)["places"] == 1
    assert "The probe is at 50 20 1." in done.stderr
    assert "not 'here'" in done.stderr
