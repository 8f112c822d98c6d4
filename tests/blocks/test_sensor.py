# SPDX-License-Identifier: GPL-3.0-or-later
"""Beam Energy and the dashboard with no site."""

import os
import sys

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare import InputError
from support.process import execute
from support.streams import feed, noise, run, source

OFFSCREEN = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
ROUNDING = 1e-4


def measure(sensor, antennas, front_end=None):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f(sensor.beams)
    meter = beamshare.beam_energy(sensor, front_end)
    feed(flowgraph, meter, [source(samples) for samples in antennas])
    flowgraph.connect(meter, sink)
    run(flowgraph)
    return np.reshape(sink.data(), (-1, sensor.beams))


def test_every_sample_counts_in_more_beams_than_antennas(recwarn):
    antennas = noise(0, 2, 5 * 160)
    found = measure(beamshare.Sensor(antennas=2, beams=7, samples=10), antennas)
    turns = np.exp(-1j * np.pi * np.sin(np.radians([-90, -60, -30, 0, 30, 60, 90])))
    power = np.abs(antennas[0] + turns[:, None] * antennas[1]) ** 2 / 2
    assert found == pytest.approx(power.reshape(7, 5, 160).sum(axis=2).T / 10, rel=ROUNDING)
    assert not recwarn.list


def test_the_strongest_beam_points_at_a_source_through_a_front_end():
    """The last antenna is nearer to the source, and its cable adds 70 degrees."""
    sensor = beamshare.Sensor(antennas=3, beams=19, samples=10, spacing_wavelengths=0.3)
    nearer = 0.3 * np.arange(3) * np.sin(np.radians(40))
    cable = np.exp(1j * np.radians([0, 0, 70]))
    antennas = (0.1 * cable * np.exp(2j * np.pi * nearer))[:, None] * np.ones(400)
    taps = np.c_[cable.conj(), np.zeros((3, 4))]
    found = measure(sensor, antennas, beamshare.FrontEnd(-40, rx_correction=taps))
    assert sensor.angles_deg[found.argmax(axis=1)].tolist() == [40, 40]
    assert found.max() / 16 == pytest.approx(3 * 1e-6, rel=ROUNDING)


def test_a_period_leaves_a_pause():
    sensor = beamshare.Sensor(antennas=1, beams=1, samples=10, period_ms=1)
    found = measure(sensor, [np.repeat([1, 9, 2, 9], [160, 840] * 2) + 0j])
    assert found.ravel() == pytest.approx([16, 64], rel=ROUNDING)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period_ms": 1}, "at least the window's 16 ms"),
        ({"weights": [[1, 1]]}, "19 rows of 2 values"),
        ({"antennas": 0}, "antennas must be"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        beamshare.Sensor(**options)


SOME_INPUTS = """
from gnuradio import beamshare, blocks, gr
from PyQt5 import QtWidgets

application, setup = QtWidgets.QApplication([]), beamshare.load_setup()
for ports in ([], [0], [2], [0, 2, 3], [4], [0, 1, 2, 3, 4]):
    flowgraph, dashboard = gr.top_block(), beamshare.beam_dashboard(setup)
    flowgraph.connect(blocks.vector_source_f([0]), blocks.null_sink(4))
    for port in ports:
        floats = blocks.vector_source_f([0.5] * 4 * (3 + port), False, 4)
        integers = blocks.vector_source_i([5] * 9)
        flowgraph.connect(integers if port % 4 else floats, (dashboard, port))
    beamshare.run(flowgraph, 60)
    dashboard.refresh()
    view = dashboard.qwidget()
    view.grab()
    print(*view.lanes, view.summary.text().split(" &nbsp;")[0], "PMO" in view.summary.text())
"""


def test_the_dashboard_draws_whichever_inputs_are_connected():
    done = execute(sys.executable, "-c", SOME_INPUTS, env=OFFSCREEN)
    assert done.stdout.splitlines() == [
        "waiting for the first slot False",
        "energy slot <b>3</b> False",
        "detected slot <b>9</b> False",
        "energy detected sent slot <b>3</b> False",
        "slot <b>7</b> True",
        "true detected sent slot <b>3</b> True",
    ], done.stderr
    assert "Traceback" not in done.stderr
