# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole station as one block."""

import threading
from typing import Any

from gnuradio import gr

from .. import _native
from ..errors import InputError
from ..files.text import FilePath
from ..model.front_end import CLIP_LEVEL, TX_LIMIT, FrontEnd
from ..model.plugins import OwnCode
from ..model.profile import Profile
from ..model.setup import Setup
from ._adaptation import adapt_status
from ._live import check_live_change, detector_change
from ._no_fit import no_fit_cause
from ._station_forms import Parts, StationOptions, connect_chain, connect_one_block
from .plugins import python_selector


class secondary_base_station(gr.hier_block2):
    """Receive streams and then payloads in; antenna streams out.

    After the antennas come three optional outputs with one item per slot: the beam energies, the
    detected state and the selector's mask. With `radio`, the station needs rx_time, emits timed
    bursts, never waits, guards against clipping, and starts disarmed. It also runs every setup as
    `setup.on_radio()`, which gives a traced profile a map error.
    `save_adapted` is that of `beam_state_detector`.
    `gate_options` are those of `beam_gate`; its `lead_s` is the front end's, if that has one.
    `prefer_waiting` is that of `beam_selector`.

    All the work is done in one thread. With `chain` it is done by the separate blocks, which give
    the same output more slowly. `energy`, `detector`, `selector`, `gate` and `beamformer` are then
    those blocks; otherwise each is the one block, which has their methods but not their ports.
    `own_detector` and `own_rule` put a `python_detector` or a `python_selector` into that chain.
    """

    def __init__(
        self,
        setup: Setup,
        front_end: FrontEnd | None = None,
        radio: bool = False,
        save_adapted: FilePath | None = None,
        prefer_waiting: bool = False,
        chain: bool = False,
        own_detector: OwnCode | None = None,
        own_rule: OwnCode | None = None,
        **gate_options: Any,
    ) -> None:
        received, sent = self._antenna_ports(setup)
        sample, inputs = gr.sizeof_gr_complex, received + setup.beams
        per_slot = [setup.beams * gr.sizeof_float, gr.sizeof_int, gr.sizeof_int]
        outputs = [sample] * sent + per_slot
        super().__init__(
            "secondary_base_station",
            gr.io_signature(inputs, inputs, sample),
            gr.io_signature.makev(len(outputs), len(outputs), outputs),
        )
        self.bundles = {
            "rx": range(received),
            "payload": range(received, inputs),
            "tx": range(sent),
        }
        self.energy_port, self.state_port, self.mask_port = range(sent, len(outputs))

        self._radio = radio
        setup = setup.on_radio() if radio else setup
        if radio and front_end is None:
            front_end = FrontEnd(clip_level=CLIP_LEVEL, tx_limit=TX_LIMIT)
        if gate_options.get("lead_s") is None:
            gate_options.pop("lead_s", None)
            if front_end and front_end.lead_s:
                gate_options["lead_s"] = front_end.lead_s
        self._setup, self._revision, self._changing = setup, 0, threading.Lock()
        self._has_covariance = setup.detector_options.needs_covariance
        gate = {"bursts": radio, "realtime": radio} | gate_options
        own = own_detector, own_rule
        options = StationOptions(setup, front_end, radio, save_adapted, prefer_waiting, gate, *own)
        chain = chain or any(code is not None for code in own)
        parts = self._connect_parts(options, chain)
        self.energy, self.detector, self.selector, self.gate, self.beamformer = parts
        self._connect_messages()

    def _antenna_ports(self, setup: Setup) -> tuple[int, int]:
        return setup.rx_streams, setup.antennas

    def _connect_parts(self, options: StationOptions, chain: bool) -> Parts:
        connect = connect_chain if chain else connect_one_block
        return connect(self, options, (self, "rx"), (self, "tx"))

    def _connect_messages(self) -> None:
        owners = {"arm": self.gate, "power_dbm": self.selector, "report": self.gate}
        for port, block in owners.items():
            _native.expose_message_port(
                self.to_basic_block(), block.to_basic_block(), port, inward=port != "report"
            )

    def release(self) -> None:
        """Ends the station's use. A station that is dropped frees its buffers without this."""
        self.disconnect_all()

    def set_setup(self, setup: Setup) -> None:
        """Applies new access settings or another profile between two slots, in all blocks at once.

        Any other change raises InputError, and leaves everything as it was.
        """
        setup = setup.on_radio() if self._radio else setup
        with self._changing:
            check_live_change(self._setup, setup)
            revision = self._revision + bool(detector_change(self._setup, setup))
            if setup.detector_options.needs_covariance and not self._has_covariance:
                raise InputError("a station that was built for bdba cannot leave it while it runs")
            _ = setup.sensing_model  # whatever can fail does so before anything has changed
            if isinstance(self.selector, python_selector):
                self.selector._revise(setup, revision)
            else:
                self.selector._set_policy_from(setup.solved_policy(), setup.risk, revision)
            if revision != self._revision:  # the selector waits for this detector's first slot
                self.detector._revise(setup, revision)
            self._setup = self.selector._setup = setup
            self._revision = revision

    def set_armed(self, armed: bool) -> None:
        self.gate.set_armed(armed)

    def counts(self) -> dict[str, int]:
        """Slots so far, by their outcome."""
        return self.gate.counts()

    def adapt_status(self) -> str:
        """In words, what `adapt` or NR sync knows, or why it keeps silent. Empty without them."""
        if self._setup.settings.adapt:
            return adapt_status(self.energy, self.detector)
        return self.energy.clock_status() if self._setup.settings.nr_spacing_khz else ""

    def no_fit_cause(self) -> str:
        """In words, the likely reason for the latest `no_fit` slots. Empty if there were none."""
        return no_fit_cause(self.detector)

    def adapted_profile(self) -> Profile | None:
        """The profile with the signatures on the air; None unless `adapt` knows them now."""
        return self.detector.adapted_profile()

    def epoch_s(self) -> str:
        """The slot boundary in use, as the setting of that name."""
        return self.energy.epoch_s()
