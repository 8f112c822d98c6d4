# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a survey's sensing."""

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..files.survey import SensingWriter
from ..files.text import FilePath
from ..model.front_end import FrontEnd
from ..model.options import integer, parse_value
from ..model.setup import Setup
from ..model.survey import listening_samples, listening_timing, survey_settings
from ..model.timing import frame_options
from .failure import WORK_DONE, fail_at_exit, guarded
from .sensing import meter_options, receiver_options


class survey_recorder(gr.hier_block2):
    """Receive streams in; each slot's time and covariance go to `folder` as they come.

    Of `setup` only the secondary's own settings count, and the number of primary beams. It ends
    after `slots` good slots, or never if that is 0. With the setting `adapt`, it first finds the
    primary's slot boundary. Of an NR cell it records the downlink slots without SSBs.
    """

    def __init__(
        self,
        setup: Setup,
        folder: FilePath,
        front_end: FrontEnd | None = None,
        require_time: bool = False,
        slots: int = 0,
        overwrite: bool = False,
    ) -> None:
        streams = setup.rx_streams
        inputs = gr.io_signature(streams, streams, gr.sizeof_gr_complex)
        super().__init__("survey_recorder", inputs, gr.io_signature(0, 0, 0))
        self.bundles = {"rx": range(streams)}
        slots = parse_value("slots", integer(0, 2**53), slots)
        settings = survey_settings(setup)
        meter = meter_options(setup, front_end)
        meter.samples, meter.sensed, meter.per_subcarrier = listening_samples(settings), [], True
        receiver = receiver_options(front_end, require_time)
        receiver.follow_clock = setup.settings.adapt
        receiver.frame = frame_options(settings)
        energy = _native.beam_energy(listening_timing(settings), meter, receiver)
        self._sink = _slot_sink(setup, SensingWriter(folder, settings, overwrite), slots)
        for port in range(streams):
            self.connect((self, port), (energy, port))
        for port in (0, 1):
            self.connect((energy, port), (self._sink, port))
        fail_at_exit()

    def counts(self) -> dict[str, int]:
        """Slots that were recorded, and void ones: no slot clock, a gap, a retune or clipping."""
        return {"recorded": self._sink.recorded, "void": self._sink.void}


class _slot_sink(gr.sync_block):
    def __init__(self, setup: Setup, writer: SensingWriter, slots: int) -> None:
        size = setup.settings.subcarriers * setup.rx_streams**2
        super().__init__(
            "survey_sink", [(np.float32, (setup.beams,)), (np.complex64, (size,))], None
        )
        self._writer, self._wanted = writer, slots or 2**63
        self.recorded = self.void = 0

    @guarded
    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        energy, covariance = inputs
        tags = self.get_tags_in_window(0, 0, len(energy), pmt.intern("slot_time"))
        times_s = np.array([sum(pmt.to_python(tag.value)) for tag in tags])
        good = np.flatnonzero(np.isfinite(energy).all(axis=1))
        self.void += len(energy) - len(good)
        good = good[: self._wanted - self.recorded]
        self._writer.append(times_s[good], covariance[good])
        if len(good) and not self.recorded:
            gr.logger("beamshare").info("survey: recording")
        self.recorded += len(good)
        return WORK_DONE if self.recorded == self._wanted else len(energy)
