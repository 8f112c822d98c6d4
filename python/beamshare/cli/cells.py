# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare cells"""

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace

from ..errors import InputError
from ..files.recording import Recording
from ..files.text import warn
from ..learning._ssb_scan import PSS_SUBCARRIERS
from ..learning.cells import Cell, _read_cells
from ..model.options import real
from .arguments import add_json, checked
from .output import progress, report, table
from .recording_arguments import add_recording, given_recording

_LEAST_RATE, _MOST_RATE = PSS_SUBCARRIERS * 15e3, 1e9
_ONE_PERIOD_S = 21e-3
_HEADER = (
    *("cell", "spacing kHz", "GSCN", "offset MHz", "error Hz", "SNR dB"),
    *("SSBs", "period ms", "first SSB ms", "its slot ms"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    parser.add_argument(
        "--duration-ms",
        metavar="X",
        type=checked(real(1, 1e4)),
        default=161,
        help="examine no more than this much at each centre frequency (default: %(default)s)",
    )
    parser.add_argument(
        "--everywhere",
        action="store_true",
        help="search every frequency, and not only the GSCN raster; this is slower",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    recording = given_recording(args)
    rate = recording.sample_rate
    if not recording.is_complex:
        raise InputError(f"{recording.name}: holds real samples, and a cell search needs I and Q")
    if rate > _MOST_RATE:
        raise InputError(f"{recording.name}: the sample rate must be at most {_MOST_RATE:g}")
    runs = _runs(recording, round(args.duration_ms * rate / 1e3))
    if rate < _LEAST_RATE:
        warn(f"{recording.name}: {rate:g} samples a second are too few to hold an NR cell's PSS")
        runs = {}
    elif None in runs:
        warn(
            f"{recording.name}: gives no centre frequency, so the raster is unknown, and offsets "
            "are taken as multiples of 15 kHz; give --centre-hz"
        )
    with progress(sum(map(len, runs.values())), "sample", "searching") as bar:
        cells = [
            cell
            for centre_hz, part in runs.items()
            for cell in _cells_in(recording, part, centre_hz, args.everywhere, bar.update)
        ]
    report(args, {"cells": [asdict(cell) for cell in cells]}, _text(cells))


def _runs(recording: Recording, most: int) -> dict[float | None, range]:
    """For each centre frequency, its first capture that holds a period of SSBs, or its longest."""
    captures, runs = recording.captures, dict[float | None, range]()
    enough = _ONE_PERIOD_S * recording.sample_rate
    stops = [*(capture.start for capture in captures[1:]), recording.samples]
    for capture, stop in zip(captures, stops, strict=True):
        centre_hz = capture.frequency_hz if (capture.frequency_hz or 0) > 0 else None
        part = range(capture.start, stop)[:most]
        if len(runs.get(centre_hz, ())) < min(len(part), enough):
            runs[centre_hz] = part
    return runs


def _cells_in(
    recording: Recording,
    part: range,
    centre_hz: float | None,
    everywhere: bool,
    advance: Callable[[int], object],
) -> list[Cell]:
    rate = recording.sample_rate
    cells = _read_cells(
        lambda start, count: recording.read(part.start + start, count),
        len(part),
        rate,
        centre_hz,
        everywhere,
        advance,
    )
    times = ("ssb_time_s", "slot_start_s", "half_frame_start_s")
    return [
        replace(cell, **{name: getattr(cell, name) + part.start / rate for name in times})
        for cell in cells
    ]


def _text(cells: list[Cell]) -> str:
    if not cells:
        return "No NR cell was found."
    rows = [
        (
            cell.cell_id,
            f"{cell.spacing_hz / 1e3:g}",
            cell.gscn or "-",
            f"{cell.offset_hz / 1e6:+.3f}",
            f"{cell.frequency_error_hz:+.0f}",
            f"{cell.snr_db:.1f}",
            " ".join(map(str, cell.ssb_indices)),
            f"{cell.ssb_period_ms:g}" if cell.ssb_period_ms else "-",
            f"{1e3 * cell.ssb_time_s:.4f}",
            f"{1e3 * cell.slot_start_s:.4f}",
        )
        for cell in cells
    ]
    best = cells[0]
    return (
        f"{table(_HEADER, rows)}\n\nTo lock to the first: --nr-cell-id {best.cell_id} "
        f"--nr-spacing-khz {best.spacing_hz / 1e3:g} --ssb-offset-hz {best.offset_hz:.0f} "
        f"--ssb-pattern {best.ssb_pattern}"
    )
