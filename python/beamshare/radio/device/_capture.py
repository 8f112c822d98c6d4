# SPDX-License-Identifier: GPL-3.0-or-later
"""One short run of a radio."""

from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.failure import run
from ...errors import BlockError
from .bursts import burst_tags
from .transceiver import DeviceTime, Transceiver

# Longer than any lead: after a timeout the scheduler rests the source for 250 ms.
RECEIVE_TIMEOUT_S = 3.0

_LEADS_S = (0.15, 0.5, 1.5)  # of the attempts; a busy host needs the longer ones
_RUN_UP = 512  # samples; a B210 starts tens of samples late, and filters must settle


@dataclass(frozen=True)
class Recording:
    samples: np.ndarray  # [antenna, sample]
    # At each time tag, the samples by which the stream lies behind the commanded start.
    offsets: list[float]


def capture(radio: Transceiver, count: int, sent: np.ndarray | None, lead_s: float) -> np.ndarray:
    for least_s in _LEADS_S:
        taken = record(radio, count + _RUN_UP, sent, max(lead_s, least_s))
        if (
            taken
            and np.ptp(taken.offsets) < 0.5
            and 0 <= (late := round(taken.offsets[0])) <= _RUN_UP
        ):
            return taken.samples[:, _RUN_UP - late :][:, :count]
    raise BlockError(f"could not receive {count} samples from the radio without a gap")


def record(
    radio: Transceiver, count: int, sent: np.ndarray | None = None, lead_s: float = _LEADS_S[1]
) -> Recording | None:
    """None if the stream did not start. `sent` leaves after the run-up."""
    flowgraph = gr.top_block("capture")
    sinks = [blocks.vector_sink_c() for _ in range(radio.antennas)]
    for port, sink in enumerate(sinks):
        flowgraph.connect((radio.source, port), blocks.head(gr.sizeof_gr_complex, count), sink)
    sources = [] if sent is None else [blocks.vector_source_c(row.tolist()) for row in sent]
    for port, source in enumerate(sources):
        flowgraph.connect(source, (radio.sender, port))

    start = _later(radio.now(), round(lead_s * radio.sample_rate), radio.sample_rate)
    if sent is not None:
        due = _later(start, _RUN_UP, radio.sample_rate)
        sources[0].set_data(sent[0].tolist(), burst_tags(0, due, sent.shape[1]))
    radio.start_receiving(start)
    try:
        run(flowgraph, RECEIVE_TIMEOUT_S + count / radio.sample_rate)
    except BlockError:  # the start had passed, so nothing came
        return None
    finally:
        flowgraph.disconnect_all()
        for port in range(len(sinks)):  # a run leaves its buffers' size behind as a limit
            radio.source.set_max_output_buffer(port, -1)
    stamps = [
        (t.offset, *pmt.to_python(t.value)) for t in sinks[0].tags() if str(t.key) == "rx_time"
    ]
    offsets = [(s - start[0] + f - start[1]) * radio.sample_rate - at for at, s, f in stamps]
    return Recording(np.array([sink.data() for sink in sinks]), offsets) if offsets else None


def _later(time: DeviceTime, samples: int, rate: float) -> DeviceTime:
    """On a whole sample."""
    carry, fraction = divmod((round(time[1] * rate) + samples) / rate, 1)
    return time[0] + int(carry), fraction
