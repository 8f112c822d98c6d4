# SPDX-License-Identifier: GPL-3.0-or-later
"""Something for the beams to carry."""

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..model.options import integer, parse_value, real
from ..model.setup import Setup


def looped(samples: np.ndarray) -> blocks.vector_source_c:
    """Plays samples for ever. Given a tag, the stock source copies whole periods, far faster."""
    start = gr.tag_utils.python_to_tag((0, pmt.intern("period_start"), pmt.PMT_T, pmt.PMT_F))
    return blocks.vector_source_c(samples.tolist(), True, 1, [start])


class payload_source(gr.hier_block2):
    """Endless noise-like signals, one per beam, that fill `occupancy` of the band.

    Each repeats with the length of a burst's payload, so every burst has a power of exactly 1.
    """

    def __init__(self, setup: Setup, occupancy: float = 0.8, seed: int = 0) -> None:
        occupancy = parse_value("occupancy", real(0.01, 1), occupancy)
        rng = np.random.default_rng(parse_value("seed", integer(0, 2**53), seed))
        outputs = gr.io_signature(setup.beams, setup.beams, gr.sizeof_gr_complex)
        super().__init__("payload_source", gr.io_signature(0, 0, 0), outputs)
        self.bundles = {"payload": range(setup.beams)}

        occupied = np.abs(np.fft.fftfreq(setup.timing.payload, 1.0)) <= occupancy / 2
        for beam in range(setup.beams):
            signal = np.fft.ifft(occupied * np.exp(2j * np.pi * rng.random(len(occupied))))
            signal /= np.sqrt(np.mean(np.abs(signal) ** 2))
            self.connect(looped(signal), (self, beam))
