# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-digital's stock OFDM transmitter and receiver, on arrays."""

import numpy as np
from gnuradio import blocks, digital, gr
from support.streams import Capture, run, source, tag

KEY = "packet_len"
_MODEM = {"packet_length_tag_key": KEY, "scramble_bits": True}


def transmitted(packets, bits_per_symbol=2):
    """The samples of these byte strings at unit power, and their length tags."""
    starts = np.cumsum([0, *map(len, packets)])
    tags = [tag(at, KEY, len(packet)) for at, packet in zip(starts, packets, strict=False)]
    flowgraph = gr.top_block()
    modem = digital.ofdm_tx(bps_payload=bits_per_symbol, **_MODEM)
    flowgraph.connect(blocks.vector_source_b(list(b"".join(packets)), False, 1, tags), modem)
    capture = Capture(flowgraph, modem, "c")
    run(flowgraph)
    samples = capture.values
    samples = (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)
    return samples, [tag(at, KEY, found[KEY]) for at, found in capture.tags.items()]


def received(samples):
    """The byte strings that pass the receiver's checksum."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    modem = digital.ofdm_rx(bps_payload=2, **_MODEM)
    flowgraph.connect(source(samples.astype(np.complex64)), modem, sink)
    run(flowgraph)
    data = bytes(sink.data())
    starts = sorted(item.offset for item in sink.tags() if str(item.key) == KEY)
    return [data[a:b] for a, b in zip(starts, [*starts[1:], len(data)], strict=False)]
