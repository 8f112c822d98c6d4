# SPDX-License-Identifier: GPL-3.0-or-later
"""Beam Energy's result from stock blocks, as the baseline for its speed."""

from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr

from ..model.setup import Setup


def stock_sensing(flowgraph: gr.top_block, sources: list[Any], setup: Setup) -> list[list[Any]]:
    """Connects a chain per beam for a slot that is all sensing, and returns the chains.

    Each ends in that beam's energy times N, or times N F if subcarriers are masked.
    """
    weights = setup.sensing_model.weights.tolist()
    matrix = blocks.multiply_matrix_cc(weights, gr.TPP_DONT)
    for port, source in enumerate(sources):
        flowgraph.connect(source, (matrix, port))
    chains = [[matrix, *_energy_chain(setup)] for _ in weights]
    for beam, (_, *chain) in enumerate(chains):
        flowgraph.connect((matrix, beam), *chain)
    return chains


def _energy_chain(setup: Setup) -> list[Any]:
    settings = setup.settings
    width, sensed = settings.subcarriers, settings.sensed_subcarriers
    if len(sensed) == width:
        return [blocks.complex_to_mag_squared(), blocks.integrate_ff(settings.samples * width)]
    # Masking after the sum over symbols keeps it off the per-sample path.
    mask = np.fft.ifftshift(np.isin(np.arange(width), sensed)).astype(float)
    return [
        blocks.stream_to_vector(gr.sizeof_gr_complex, width),
        fft.fft_vcc(width, True, [], False),
        blocks.complex_to_mag_squared(width),
        blocks.integrate_ff(settings.samples, width),
        blocks.multiply_const_vff(mask.tolist()),
        blocks.vector_to_stream(gr.sizeof_float, width),
        blocks.integrate_ff(width),
    ]
