# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing, detection and selection on a recording, through the real blocks."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native
from ..blocks._adaptation import adapt_status
from ..blocks._no_fit import log_no_cause, no_fit_cause
from ..blocks.bundle import connect_bundle
from ..blocks.failure import WORK_DONE, guarded, run
from ..blocks.plugins import _detector_block, _selector_block
from ..blocks.recording import recording_source
from ..blocks.sensing import beam_energy, epoch_text
from ..errors import InputError
from ..files._sigmf_habits import same_frequency, same_rate
from ..files.recording import CHUNK_SAMPLES, Recording
from ..files.text import FilePath, warn
from ..model.front_end import FrontEnd
from ..model.plugins import OwnCode
from ..model.setup import Setup
from ..model.units import to_db

_LEVEL_MARGIN_DB = 10.0
_EARLIEST_UNIX_TIME_S = 1e8


class Decision(NamedTuple):
    slot: int
    sample_start: int  # the part of the slot that the recording holds
    sample_count: int
    state: int  # as detected; -1 where there is none
    mask: int
    silence: str | None  # why the mask is 0
    band_states: tuple[int, ...] = ()  # with sub_bands, from the lowest, if there is a state

    def annotation(self) -> dict[str, Any]:
        """As a SigMF annotation."""
        undecided = self.state == _native.no_state
        return {
            "core:sample_start": self.sample_start,
            "core:sample_count": self.sample_count,
            "core:label": self.silence if undecided else f"state {self.state}, mask {self.mask}",
            "beamshare:slot": self.slot,
            "beamshare:state": self.state,
            "beamshare:mask": self.mask,
            **({"beamshare:band_states": list(self.band_states)} if self.band_states else {}),
            **({"beamshare:silence": self.silence} if self.silence else {}),
        }


class Decisions(list[Decision]):
    """One for each slot, and how things stood at the last."""

    epoch_s: str  # the slot boundary, which `adapt` may have moved
    clock_status: str = ""  # in words; empty without `adapt` or an NR primary
    adapt_status: str = ""
    no_fit_cause: str = ""  # why the latest such slots fitted no state


class _Label(NamedTuple):
    slot: int
    time: tuple[int, float]
    state: int
    mask: int
    silence: str | None
    band_states: tuple[int, ...]


class _label_sink(gr.sync_block):
    """Keeps the labels of the first `limit` slots that a selector gives it."""

    def __init__(self, beams: int, limit: int | None) -> None:
        super().__init__("label_sink", [(np.float32, (beams,)), np.int32], None)
        self.labels: list[_Label] = []
        self._limit = limit

    @guarded
    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        for index, mask in enumerate(inputs[1].tolist()):
            found = self.get_tags_in_window(0, index, index + 1)
            tags = {pmt.symbol_to_string(tag.key): tag.value for tag in found}
            slot, state = (pmt.to_long(tags[key]) for key in ("slot", "state"))
            silence = pmt.symbol_to_string(tags["silence"]) if "silence" in tags else None
            time = pmt.to_python(tags["slot_time"])
            bands = pmt.s32vector_elements(tags["band_states"]) if "band_states" in tags else ()
            self.labels.append(_Label(slot, time, state, mask, silence, tuple(bands)))
            if len(self.labels) == self._limit:
                return WORK_DONE
        return len(inputs[0])


def replay(
    recording: Recording,
    setup: Setup,
    front_end: FrontEnd | None = None,
    *,
    slots: int | None = None,
    recorded_time: bool = False,
    advance: Callable[[int], object] = lambda slots: None,
    timeout_s: float | None = None,
    save_adapted: FilePath | None = None,
    own_detector: OwnCode | None = None,
    own_rule: OwnCode | None = None,
) -> Decisions:
    """The decision for each slot, or for the first `slots`.

    Slot 0 starts epoch_s after the first sample, or with `recorded_time`, at the Unix time epoch_s.
    With `adapt`, a decision uses only what a half-duplex radio would have heard by then, and
    `save_adapted` names a file for the profile as it stands at the end.
    `own_detector` and `own_rule` are those of `secondary_base_station`.
    """
    front_end = front_end or FrontEnd()
    source = recording_source(recording, setup.rx_streams, recorded_time=recorded_time)
    _check_timing(recording, setup, recorded_time)
    _check_tuning(recording, front_end)
    _check_level(recording, setup, front_end)
    energy = beam_energy(setup, front_end)
    detector = _detector_block(setup, own_detector, False, save_adapted)
    log_no_cause(detector)
    selector, sink = _selector_block(setup, own_rule), _label_sink(setup.beams, slots)

    flowgraph = gr.top_block("replay")
    connect_bundle(flowgraph, (source, "rx"), (energy, "rx"))
    for port in range(detector.input_signature().min_streams()):
        # Without a head, the detector would go on learning beyond the last slot that is asked for.
        size = energy.output_signature().sizeof_stream_item(port)
        head = [blocks.head(size, slots)] if slots and setup.settings.adapt else []
        flowgraph.connect((energy, port), *head, (detector, port))
    flowgraph.connect(detector, selector, sink)
    flowgraph.connect((selector, 1), (sink, 1))

    reported = 0

    def report_progress() -> bool:
        nonlocal reported
        before, reported = reported, len(sink.labels)
        advance(reported - before)
        return reported == slots

    run(flowgraph, timeout_s, report_progress)
    if not sink.labels:
        raise InputError(
            f"{recording.name}: its {recording.samples} samples hold no whole sensing window "
            f"of {setup.timing.sensing}"
        )
    labels = sink.labels[:slots]
    decisions = Decisions(_locate(labels, recording, setup, source.origin_s))
    decisions.epoch_s = epoch_text(setup, labels[-1].slot, labels[-1].time)
    if any(label.silence == "no_fit" for label in labels):
        decisions.no_fit_cause = no_fit_cause(detector)
    if setup.settings.adapt or setup.settings.nr_spacing_khz:
        decisions.clock_status = energy.clock_status()
    if setup.settings.adapt:
        decisions.adapt_status = adapt_status(energy, detector)
    return decisions


def _check_timing(recording: Recording, setup: Setup, recorded_time: bool) -> None:
    if float(setup.settings.epoch_s) > _EARLIEST_UNIX_TIME_S and not recorded_time:
        raise InputError("epoch_s is a Unix time, which needs --recorded-time")
    if not same_rate(recording.sample_rate, setup.settings.bandwidth_hz):
        raise InputError(
            f"{recording.name}: has {recording.sample_rate:.10g} samples per second, but the "
            f"profile was made with bandwidth_hz {setup.settings.bandwidth_hz:.10g}; "
            f"make one with --bandwidth-hz {recording.sample_rate:.10g}"
        )


def _check_tuning(recording: Recording, front_end: FrontEnd) -> None:
    tuned = [capture for capture in recording.captures if capture.frequency_hz]
    first_hz = (tuned[0].frequency_hz if tuned else None) or 0.0
    for capture in [c for c in tuned if not same_frequency(c.frequency_hz or 0.0, first_hz)][:1]:
        holds = "a calibration" if front_end.calibrated_hz else "a profile"
        warn(
            f"{recording.name}: is retuned from {first_hz:.10g} to {capture.frequency_hz:.10g} Hz "
            f"at sample {capture.start}, but {holds} holds at one frequency only"
        )


def _check_level(recording: Recording, setup: Setup, front_end: FrontEnd) -> None:
    """No format says what power a sample stands for, so a wrong scale is a likely fault."""
    if not all(dataset.fits_type for dataset in recording.datasets):
        return  # that has been warned of, and explains any level
    samples = recording.read(0, CHUNK_SAMPLES).astype(complex)
    if not (samples := samples[np.isfinite(samples)]).any():
        return
    level_dbm = to_db(np.mean(np.abs(samples) ** 2)) + front_end.rx_full_scale_dbm
    signatures = np.mean(setup.sensing_model.signatures(), axis=1)
    low_dbm = setup.profile.noise_dbm
    high_dbm = low_dbm + to_db(signatures[-1] / signatures[0])
    off_db = level_dbm - np.clip(level_dbm, low_dbm, high_dbm)
    if abs(off_db) > _LEVEL_MARGIN_DB:
        warn(
            f"{recording.name}: starts at {level_dbm:.1f} dBm, where the profile expects "
            f"{low_dbm:.1f} to {high_dbm:.1f}, which is at least {abs(off_db):.0f} dB too "
            f"{'high' if off_db > 0 else 'low'}; check rx_full_scale_dbm"
            + _scale_hint(samples.view(float), recording.datasets[0].datatype, off_db)
        )


def _scale_hint(values: np.ndarray, datatype: str, off_db: float) -> str:
    """Recorders differ in where they put a converter's bits."""
    if datatype[1] == "f":
        are_counts = off_db > 0 and (values == np.rint(values)).all()
        return ". The floats are whole numbers, and 16-bit counts lie 90 dB up" * bool(are_counts)
    width = int(datatype[2:].partition("_")[0])
    bits = {16: 12, 32: 24}.get(width, width)
    if off_db < 0 and bits < width and np.abs(values).max() <= 2.0 ** (bits - width):
        return f". The values fit in {bits} of {width} bits, which lie {6 * (width - bits)} dB down"
    return ""


def _locate(
    labels: list[_Label],
    recording: Recording,
    setup: Setup,
    origin_s: Fraction,
) -> list[Decision]:
    """Finds each slot's samples. Its edge may fall in a gap between two captures."""
    captures, timing = recording.captures, setup.timing
    times = (divmod(capture.time_s - origin_s, 1) for capture in captures)
    ticks = np.array([timing.tick_at((whole, float(fraction))) for whole, fraction in times])
    starts = np.array([*(capture.start for capture in captures), recording.samples])
    edges = np.array([timing.tick_at(label.time) for label in labels])[:, None] + [0, timing.length]
    capture = np.maximum(np.searchsorted(ticks, edges, side="right") - 1, 0)
    samples = np.clip(starts[capture] + edges - ticks[capture], 0, starts[capture + 1])
    return [
        Decision(
            label.slot,
            first,
            end - first,
            label.state,
            label.mask,
            label.silence,
            label.band_states,
        )
        for label, (first, end) in zip(labels, samples.tolist(), strict=True)
    ]
