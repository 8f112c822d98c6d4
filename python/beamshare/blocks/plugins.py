# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector and access rule as blocks, with the ports and tags of the built-in ones."""

import threading
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..errors import InputError
from ..files.text import FilePath
from ..model.options import parse_value, real
from ..model.plugins import OwnCode, OwnDetector, OwnRule
from ..model.setup import Setup
from ..model.units import mask_of
from ._live import check_live_change, detector_change
from .decision import beam_selector, beam_state_detector
from .failure import fail_at_exit, guarded

Tags = dict[str, Any]


class _SlotBlock(gr.sync_block):
    """A vector and an integer out for each slot. If the user's code fails, nothing more is."""

    def __init__(self, name: str, inputs: Any, width: int) -> None:
        outputs = gr.py_io_signature(1, 2, [(np.float32, (width,)), np.int32])
        super().__init__(name, inputs, outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        fail_at_exit()

    def _step(self, items: list[np.ndarray], tags: Tags) -> tuple[np.ndarray, int]:
        """Also turns the input's tags into the output's."""
        raise NotImplementedError

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
        items = self._step([stream[0] for stream in inputs], tags)
        for output, item in zip(outputs, items, strict=False):
            output[0] = item
        for key, value in tags.items():
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(key), value)
        return 1


class python_detector(_SlotBlock):
    """Energies and covariance in; the posterior and the most probable state out.

    `detector(energy, covariance, setup)` returns a state, a posterior or None. It may also be a
    class whose instances do so, or "FILE.py:NAME". It is not asked about a void slot.
    """

    def __init__(self, setup: Setup, detector: OwnCode) -> None:
        running = OwnDetector(detector, setup)
        inputs = [(np.float32, (setup.beams,)), (np.complex64, (setup.covariance_size,))]
        super().__init__("python_detector", inputs, setup.states)
        self._latest, self._revision = (running, 0), 0

    def adapted_profile(self) -> None:
        """There is none: `adapt` belongs to the built-in detectors."""

    def _revise(self, setup: Setup, revision: int) -> None:
        self._latest = OwnDetector(self._latest[0].plugin, setup), revision

    def _step(self, items: list[np.ndarray], tags: Tags) -> tuple[np.ndarray, int]:
        running, revision = self._latest
        if revision != self._revision:
            self._revision, tags["revision"] = revision, pmt.from_long(revision)
        if not all(np.isfinite(item).all() for item in items):
            tags.setdefault("silence", pmt.intern("not_finite"))
        state, posterior = _native.no_state, np.zeros(running.setup.states)
        if "silence" not in tags:
            state, posterior = running.detect(*items)
            if state == _native.no_state:
                tags["silence"] = pmt.intern("no_fit")
        tags["state"] = pmt.from_long(state)
        return posterior, state


class python_selector(_SlotBlock):
    """The posterior in; each beam's amplitude and the mask out.

    `rule(posterior, setup)` returns a mask, each beam's share of the power, or None. It may also
    be a class whose instances do so, or "FILE.py:NAME". Nothing checks that its choice is safe.
    """

    def __init__(self, setup: Setup, rule: OwnCode) -> None:
        running = OwnRule(rule, setup)
        super().__init__("python_selector", [(np.float32, (setup.states,))], setup.beams)
        self._setup, self._revision = setup, 0
        self._rules = {0: running}  # by the detector's revision from which each holds
        self._told_db: float | None = None  # the ratio from a message, which overrides the setup's
        self._editing = threading.Lock()
        self.message_port_register_in(pmt.intern("power_dbm"))
        self.set_msg_handler(pmt.intern("power_dbm"), self._on_power)

    def set_setup(self, setup: Setup) -> None:
        """Applies new access settings from the next slot on, as the Beam Selector does."""
        check_live_change(self._setup, setup)
        if change := detector_change(self._setup, setup):
            raise InputError(f"a Python Selector alone cannot change {change} while it runs")
        self._revise(setup, max(self._rules))

    def _revise(self, setup: Setup, revision: int) -> None:
        with self._editing:
            kept = (
                self._told_db if setup.settings.ratio_db == self._setup.settings.ratio_db else None
            )
            wanted = setup if kept is None else setup.with_settings(ratio_db=kept)
            rule = OwnRule(self._rules[max(self._rules)].plugin, wanted)
            current = {n: each for n, each in self._rules.items() if n >= self._revision}
            self._rules, self._setup, self._told_db = current | {revision: rule}, setup, kept

    @guarded
    def _on_power(self, message: Any) -> None:
        value = pmt.to_python(pmt.cdr(message) if pmt.is_pair(message) else message)
        power_dbm = parse_value("power_dbm", real(-300, 300), value)
        with self._editing:
            self._told_db = ratio_db = power_dbm - self._setup.profile.primary_dbm
            self._rules = {
                revision: OwnRule(rule.plugin, rule.setup.with_settings(ratio_db=ratio_db))
                for revision, rule in self._rules.items()
            }

    def _step(self, items: list[np.ndarray], tags: Tags) -> tuple[np.ndarray, int]:
        if "revision" in tags:
            self._revision = pmt.to_long(tags.pop("revision"))
        if "silence" in tags:
            return np.zeros(self._setup.beams), 0
        power_mw = self._rules[self._revision].choose(items[0])
        if not power_mw.any():
            tags["silence"] = pmt.intern("blocked")
        return np.sqrt(power_mw), int(mask_of(power_mw))


def _detector_block(
    setup: Setup, own: OwnCode | None, realtime: bool, save_adapted: FilePath | None
) -> Any:
    if own is None:
        return beam_state_detector(setup, realtime, save_adapted)
    if save_adapted:
        raise InputError("an own detector has no adapted profile to save")
    return python_detector(setup, own)


def _selector_block(setup: Setup, own: OwnCode | None, prefer_waiting: bool = False) -> Any:
    if own is None:
        return beam_selector(setup, prefer_waiting)
    if prefer_waiting:
        raise InputError("prefer_waiting is a part of the built-in rules, and not of an own one")
    return python_selector(setup, own)
