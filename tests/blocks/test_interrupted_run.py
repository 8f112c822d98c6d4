# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import threading
import time

import numpy as np
import pytest
from gnuradio import beamshare, blocks, gr


class slow_to_stop(gr.sync_block):
    def __init__(self):
        super().__init__("slow_to_stop", [np.float32], None)
        self.stopped = False

    def work(self, inputs, _):
        return len(inputs[0])

    def stop(self):
        time.sleep(0.2)
        self.stopped = True
        return True


def test_after_ctrl_c_run_returns_only_when_the_blocks_have_stopped():
    flowgraph, sink = gr.top_block(), slow_to_stop()
    flowgraph.connect(blocks.null_source(gr.sizeof_float), sink)
    ctrl_c = threading.Timer(0.12, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        beamshare.run(flowgraph, 60, poll=lambda: ctrl_c.ident or ctrl_c.start())
    assert sink.stopped
