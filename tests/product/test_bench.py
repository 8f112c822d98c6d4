# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark compares like with like. Its figures are not judged here."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.beamshare.bench import streams
from gnuradio.beamshare.bench.stock import stock_sensing
from support.process import beamshare_json
from support.streams import Capture, feed, noise, run, source

FLOAT_SUMS = 1e-4


@pytest.mark.parametrize(("options", "scale"), [({}, 100), (streams.MASK, 6400)])
def test_the_stock_chain_gives_the_same_energies(options, scale):
    setup = streams.carrier_setup(4, detector="euclidean", **options)
    flowgraph, ours = gr.top_block(), streams.sensing_only(setup)
    sources = [source(row) for row in noise(0, 4, 2 * 6400) + np.float32([[1], [2], [0], [1]])]
    feed(flowgraph, ours, sources)
    energy = Capture(flowgraph, ours, "f", 4)
    stock = [Capture(flowgraph, c[-1], "f") for c in stock_sensing(flowgraph, sources, setup)]
    run(flowgraph)
    assert energy.values.shape == (2, 4)
    np.testing.assert_allclose([c.values / scale for c in stock], energy.values.T, rtol=FLOAT_SUMS)


def test_the_command_reports_every_figure():
    result = beamshare_json("bench", "--seconds", 0.1, "--rounds", 1)
    rates = result["sensing_msps"]["plain"], result["stock_msps"]["plain"]
    assert result["sensing_vs_stock"] == pytest.approx(rates[0] / rates[1])
    default, per_cpu = result["sensing_msps"]["per_subcarrier"], result["sensing_msps_per_cpu"]
    assert result["default_vs_stock"] == pytest.approx(default / max(result["stock_msps"].values()))
    assert result["default_vs_stock_cpu"] == pytest.approx(per_cpu["default"] / per_cpu["stock"])
    assert list(result["loop_msps"]) == ["2", "4", "8", "16"]
    assert result["loop_vs_chain"] == pytest.approx(
        result["loop_msps"]["4"] / result["chain_msps"]["4"]
    )
    assert list(result["turnaround_us"]) == ["station", "one_block", "chain"]
    assert all(
        0 < us <= result["turnaround_p99_us"][form] for form, us in result["turnaround_us"].items()
    )
    assert min(result["decision_us"]["robust"].values()) > 0
