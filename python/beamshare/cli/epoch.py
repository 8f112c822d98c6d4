# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare epoch"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError
from ..files.recording import Recording
from ..files.text import warn
from ..learning.epoch import Run, find_epoch
from ..model.options import integer, options_of, real
from ..model.settings import Settings
from .arguments import add_json, checked
from .output import progress, report
from .recording_arguments import add_recording, given_recording

_STEADY_SAMPLES = 8  # of drift; less is within the error of a short recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_recording(parser)
    add(
        "--slot-ms",
        metavar="X",
        type=checked(options_of(Settings)["slot_ms"].parse),
        required=True,
        help="the primary's slot length",
    )
    add(
        "--slots",
        metavar="I",
        type=checked(integer(1, 10**9)),
        default=500,
        help="examine no more than this many (default: %(default)s)",
    )
    add(
        "--recorded-time",
        action="store_true",
        help="give a Unix time, from core:datetime (default: seconds from sample 0)",
    )
    add(
        "--bandwidth-hz",
        metavar="X",
        type=checked(real(1, 1e9)),
        help="the same as --sample-rate-hz",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if (
        args.bandwidth_hz
        and vars(args).setdefault("sample_rate_hz", args.bandwidth_hz) != args.bandwidth_hz
    ):
        raise InputError("--bandwidth-hz is another name for --sample-rate-hz; give one of them")
    recording = given_recording(args)
    rate = recording.sample_rate
    samples = min(recording.samples, round(args.slots * args.slot_ms * rate / 1e3))
    with progress(samples, "sample", "searching") as bar:
        runs = _runs(recording, samples, args.recorded_time, bar.update)
        try:
            epoch = find_epoch(runs, rate, args.slot_ms, samples)
        except InputError as error:
            raise InputError(f"{recording.name}: {error}") from None
    if abs(epoch.drift_samples) > _STEADY_SAMPLES:
        warn(
            f"the boundary moves by {epoch.drift_samples} samples from the first half of the "
            "recording to the second; the clocks differ, or slot_ms is not exact"
        )
    result = {
        "epoch_s": epoch.text,
        "offset_samples": epoch.offset_samples,
        "drift_samples": epoch.drift_samples,
        "slots": epoch.slots,
    }
    found = f"# from {epoch.slots} slots; one starts at sample {epoch.offset_samples}"
    report(args, result, f"{found}\nslot_ms: {args.slot_ms:.12g}\nepoch_s: {epoch.text}")


def _runs(
    recording: Recording, samples: int, recorded_time: bool, advance: Callable[[int], object]
) -> Iterator[Run]:
    def chunks(start: int, stop: int) -> Iterator[np.ndarray]:
        for chunk in recording.chunks(start=start, stop=min(stop, samples)):
            advance(chunk.shape[1])
            yield chunk

    captures = recording.captures
    origin_s = 0 if recorded_time else captures[0].time_s
    for capture, stop in zip(captures, [*(c.start for c in captures[1:]), samples], strict=True):
        if capture.start < samples:
            yield capture.time_s - origin_s, chunks(capture.start, stop)
