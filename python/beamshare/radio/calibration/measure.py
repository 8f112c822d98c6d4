"""The measurements of a calibration, each a short run of the radio."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.failure import run
from ...errors import BlockError, InputError
from ...model.calibration import Paths
from ...model.front_end import CLIP_LEVEL
from ...model.units import to_db
from ..device.bursts import burst_tags
from ..device.usrp import RECEIVE_TIMEOUT_S, Usrp, time_pair
from .estimate import probe, probe_paths, reference_paths

LOOPBACK_PORT = "RX2"  # a transmitting channel cannot receive on TX/RX

_LEADS_S = (0.15, 0.5, 1.5)  # of the attempts; a busy host needs the longer ones
_REFERENCE_SAMPLES = 65536
_QUIETEST_DBFS, _LOUDEST_DBFS = -50.0, -15.0
_WANTED_PEAK = 0.3
_MIN_PROBE_SNR_DB = 40.0  # a phase to 0.4 degrees


def measure_reference(usrp: Usrp) -> Paths:
    """Every receiver, from a signal that the user feeds to all of them."""
    return reference_paths(_unclipped(_capture(usrp, _REFERENCE_SAMPLES)))


def measure_loopback(
    usrp: Usrp, level_dbfs: float | None = None, receivers: slice = slice(None)
) -> tuple[Paths, float]:
    """[receiver, transmitter] paths, and the probe's level, which is found unless given."""
    signal = probe(len(usrp.channels))

    def exchange(dbfs: float, lead_s: float = 0) -> np.ndarray:
        return _capture(usrp, signal.shape[1], signal * 10 ** (dbfs / 20), lead_s)[receivers]

    with usrp.receiving_on(LOOPBACK_PORT):
        if level_dbfs is None:
            headroom_db = -to_db((np.abs(exchange(_QUIETEST_DBFS)).max() / _WANTED_PEAK) ** 2)
            level_dbfs = round(min(_QUIETEST_DBFS + float(headroom_db), _LOUDEST_DBFS), 1)
        for lead_s in _LEADS_S:  # a probe that left late looks like a weak one
            paths, snr_db = probe_paths(_unclipped(exchange(level_dbfs, lead_s)))
            if snr_db.min() >= _MIN_PROBE_SNR_DB:
                return Paths(paths.gain / 10 ** (level_dbfs / 20), paths.delay_samples), level_dbfs
    receiver, transmitter = np.unravel_index(snr_db.argmin(), snr_db.shape)
    raise InputError(
        f"the probe from antenna {transmitter} reaches {LOOPBACK_PORT} of antenna {receiver} at "
        f"an SNR of {snr_db.min():.0f} dB, and {_MIN_PROBE_SNR_DB:g} are needed"
    )


def _unclipped(received: np.ndarray) -> np.ndarray:
    if np.abs(received.view(float)).max() >= CLIP_LEVEL:
        raise InputError("the receiver clips; add attenuation")
    return received


def _capture(
    usrp: Usrp, count: int, sent: np.ndarray | None = None, min_lead_s: float = 0
) -> np.ndarray:
    """[antenna, sample] without a gap, from the instant at which `sent` begins."""
    for lead_s in _LEADS_S:
        if (received := _attempt(usrp, count, sent, max(lead_s, min_lead_s))) is not None:
            return received
    raise BlockError(f"{usrp.radio.address}: could not receive {count} samples without a gap")


def _attempt(usrp: Usrp, count: int, sent: np.ndarray | None, lead_s: float) -> np.ndarray | None:
    flowgraph = gr.top_block("measure")
    sinks = [blocks.vector_sink_c() for _ in usrp.channels]
    for port, sink in enumerate(sinks):
        flowgraph.connect((usrp.source, port), blocks.head(gr.sizeof_gr_complex, count), sink)
    sources = [] if sent is None else [blocks.vector_source_c(row.tolist()) for row in sent]
    for port, source in enumerate(sources):
        flowgraph.connect(source, (usrp.sink, port))

    start = usrp.time_in(lead_s)
    if sent is not None:
        sources[0].set_data(sent[0].tolist(), burst_tags(0, time_pair(start), count))
    usrp.start_stream(start)
    try:
        run(flowgraph, RECEIVE_TIMEOUT_S + count / usrp.sample_rate)
    except BlockError:  # the start had passed, so nothing came
        return None
    finally:
        flowgraph.disconnect_all()
        for port in range(len(sinks)):  # a run leaves its buffers' size behind as a limit
            usrp.source.set_max_output_buffer(port, -1)
    if not _starts_only_at(sinks[0].tags(), start, usrp.sample_rate):
        return None
    return np.array([sink.data() for sink in sinks])


def _starts_only_at(tags: list[Any], start: Any, sample_rate: float) -> bool:
    seconds, fraction = time_pair(start)
    stamps = [(t.offset, *pmt.to_python(t.value)) for t in tags if str(t.key) == "rx_time"]
    return bool(stamps) and all(
        abs((whole - seconds + part - fraction) * sample_rate - offset) < 2
        for offset, whole, part in stamps
    )
