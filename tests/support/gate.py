# SPDX-License-Identifier: GPL-3.0-or-later
"""A gate run on arrays."""

import numpy as np
from gnuradio import beamshare, gr
from support.streams import capture_reports, capture_streams, feed, run, source, stacked


class Gated:
    """`samples` [beam, sample], `tags` [beam] and `reports` of an armed gate."""

    def __init__(self, setup, decisions, payloads, payload_tags=None, chunk=None, **options):
        flowgraph, self.timing = gr.top_block(), setup.timing
        gate = beamshare.beam_gate(setup, **{"patience_s": 60, "armed": True} | options)
        if chunk:
            gate.set_max_noutput_items(chunk)
        tags = payload_tags or [()] * setup.beams
        sources = [source(np.complex64(x), t, chunk) for x, t in zip(payloads, tags, strict=True)]
        feed(flowgraph, gate, [source(np.float32(decisions)), *sources])
        captures = capture_streams(flowgraph, gate, setup.beams)
        reports = capture_reports(flowgraph, gate)
        run(flowgraph)
        self.samples, self.reports = stacked(captures), reports()
        self.tags = [capture.tags for capture in captures]

    @property
    def payloads(self):
        """[slot, beam, sample] of whole slots."""
        slots = self.samples.reshape(len(self.samples), -1, self.timing.length).swapaxes(0, 1)
        return slots[..., self.timing.payload_start :][..., : self.timing.payload]
