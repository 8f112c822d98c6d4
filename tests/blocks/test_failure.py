# SPDX-License-Identifier: GPL-3.0-or-later
"""An error in a running block ends the run, with that error."""

import sys

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr
from gnuradio.beamshare.blocks.failure import guarded
from support.process import execute
from support.streams import run

# Beam Energy meets a wrong rate while an unconnected branch would run for ever.
SCRIPT = """
import signal, sys, pmt
from gnuradio import beamshare, blocks, gr

flowgraph = gr.top_block()
energy = {wrap}(beamshare.beam_energy(beamshare.load_setup(sbs_beams=1)))
rate = gr.tag_utils.python_to_tag((0, pmt.intern("rx_rate"), pmt.from_double(5e5), pmt.PMT_F))
flowgraph.connect(blocks.vector_source_c([0] * 100, True, 1, [rate]), energy, blocks.null_sink(4))
if {endless_branch}:
    flowgraph.connect(blocks.null_source(4), blocks.throttle(4, 1e4), blocks.null_sink(4))

def stop(*_):  # as in the scripts that GRC writes
    flowgraph.stop()
    flowgraph.wait()
    sys.exit(0)

signal.signal(signal.SIGTERM, stop)
{run}
"""


@pytest.mark.parametrize(
    ("wrap", "endless_branch", "call"),
    [
        ("", False, "flowgraph.run()"),
        ("", True, "beamshare.run(flowgraph)"),
        ("beamshare.supervised", True, "flowgraph.run()"),
    ],
)
def test_the_process_exits_with_the_error(wrap, endless_branch, call):
    script = SCRIPT.format(wrap=wrap, endless_branch=endless_branch, run=call)
    done = execute(sys.executable, "-c", script)
    assert done.returncode == 1
    assert "the stream runs at 500000 samples per second" in done.stderr


class Failing(gr.sync_block):
    def __init__(self):
        super().__init__("failing", [np.float32], None)

    @guarded
    def work(self, inputs, outputs):
        raise OSError("the disk is full")


def test_a_python_block_fails_the_same_way():
    flowgraph, failing = gr.top_block(), Failing()
    flowgraph.connect(blocks.null_source(4), failing)
    with pytest.raises(beamshare.BlockError, match=r"failing.*the disk is full"):
        run(flowgraph)


def test_a_flowgraph_that_does_not_end_times_out():
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.null_source(4), blocks.throttle(4, 1e4), blocks.null_sink(4))
    with pytest.raises(beamshare.BlockError, match="did not end"):
        beamshare.run(flowgraph, timeout_s=0.2)


@pytest.mark.parametrize("true", [True, np.float64(2) > 1])
def test_a_poll_ends_the_run_with_a_true_and_not_with_a_count(true):
    flowgraph, answers = gr.top_block(), [true, np.False_, 7, None]
    flowgraph.connect(blocks.null_source(4), blocks.throttle(4, 1e4), blocks.null_sink(4))
    run(flowgraph, poll=answers.pop)
    assert not answers
