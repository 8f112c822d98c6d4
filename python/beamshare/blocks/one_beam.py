# SPDX-License-Identifier: GPL-3.0-or-later
"""A payload for one user."""

from gnuradio import blocks, gr

from ..model.options import integer, parse_value, real
from ..model.setup import Setup


class one_beam(gr.hier_block2):
    """Puts a stream, times `gain`, on one beam's payload, and tells the gate at once that the
    other beams have none."""

    def __init__(self, setup: Setup, beam: int, gain: float = 1.0) -> None:
        beam = parse_value("beam", integer(0, setup.beams - 1), beam)
        gain = parse_value("gain", real(1e-9, 1e9), gain)
        sample = gr.sizeof_gr_complex
        outputs = gr.io_signature(setup.beams, setup.beams, sample)
        super().__init__("one_beam", gr.io_signature(1, 1, sample), outputs)
        self.bundles = {"payload": range(setup.beams)}
        self.connect(self, blocks.multiply_const_cc(gain), (self, beam))
        for idle in set(range(setup.beams)) - {beam}:
            self.connect(blocks.vector_source_c([]), (self, idle))
