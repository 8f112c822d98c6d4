# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks on arrays."""

import time

import numpy as np
import pmt
from gnuradio import beamshare, blocks, gr

TIMEOUT_S = 60

_SOURCES = {"c": blocks.vector_source_c, "f": blocks.vector_source_f, "i": blocks.vector_source_i}
_SINKS = {"c": blocks.vector_sink_c, "f": blocks.vector_sink_f, "i": blocks.vector_sink_i}


def noise(seed, *shape):
    """Complex Gaussian samples of unit power."""
    parts = np.random.default_rng(seed).normal(0, np.sqrt(0.5), (*shape, 2))
    return parts.astype(np.float32).view(np.complex64)[..., 0]


def tag(offset, key, value):
    if isinstance(value, tuple):
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    else:
        value = pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def source(values, tags=(), chunk=None):
    """A stream of the rows of `values`, handed over at most `chunk` items at a time."""
    values = np.asarray(values)
    width = int(np.prod(values.shape[1:]))
    block = _SOURCES[values.dtype.kind](values.ravel().tolist(), False, width, list(tags))
    if not chunk:
        return block
    # A vector source with tags insists on writing all of its data at once.
    size = block.output_signature().sizeof_stream_item(0)
    cut = gr.hier_block2("cut", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, size))
    cutter = blocks.copy(size)
    cutter.set_max_noutput_items(chunk)
    cut.connect(block, cutter, cut)
    return cut


class Lockstep(gr.sync_block):
    """Streams whose `reader` sees exactly `chunk` samples a call, whatever the threads do.

    `between` is called before each chunk, with the share that has been read.
    """

    def __init__(self, samples, tags, chunk, reader, between=lambda done: None):
        super().__init__("lockstep", None, [np.complex64] * len(samples))
        self.samples, self.tags, self.chunk, self.reader = samples, tags, chunk, reader
        self.between = between

    def work(self, inputs, outputs):
        first, deadline = self.nitems_written(0), time.monotonic() + TIMEOUT_S
        while self.reader.nitems_read(0) < first and time.monotonic() < deadline:
            time.sleep(0)
        self.between(first / self.samples.shape[1])
        part = self.samples[:, first : first + min(self.chunk, len(outputs[0]))]
        for output, row in zip(outputs, part, strict=True):
            output[: len(row)] = row
        for item in self.tags:
            if first <= item.offset < first + part.shape[1]:
                self.add_item_tag(0, item)
        return part.shape[1] or -1


class Capture:
    """What left one port: `values`, and `tags` as {offset: {key: value}}."""

    def __init__(self, flowgraph, port, kind, width=1):
        self._sink, self._width = _SINKS[kind](width), width
        flowgraph.connect(port, self._sink)

    @property
    def values(self):
        values = np.array(self._sink.data())
        return values.reshape(-1, self._width) if self._width > 1 else values

    @property
    def tags(self):
        found = {}
        for item in self._sink.tags():
            found.setdefault(item.offset, {})[str(item.key)] = pmt.to_python(item.value)
        return dict(sorted(found.items()))


def feed(flowgraph, block, sources, first_port=0):
    for port, each in enumerate(sources, first_port):
        flowgraph.connect(each, (block, port))


def capture_streams(flowgraph, block, count):
    return [Capture(flowgraph, (block, port), "c") for port in range(count)]


def stacked(captures):
    return np.array([capture.values for capture in captures], np.complex64)


def capture_reports(flowgraph, block):
    """Returns a function that lists the reports so far."""
    store = blocks.message_debug()
    flowgraph.msg_connect(block, "report", store, "store")
    return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def post(block, port, value):
    block.to_basic_block()._post(pmt.intern(port), pmt.to_pmt(value))


def run(flowgraph, poll=None):
    beamshare.run(flowgraph, TIMEOUT_S, poll)
