# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to stdout and progress to stderr."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

from ..errors import BeamshareWarning
from ..files.atomic import writing

_QUIET_S = 0.3  # a job shorter than this shows no bar

_warnings: list[str] = []  # of the command that is running


def say(kind: str, message: object) -> None:
    """One line on stderr."""
    printable = "".join(c if c.isprintable() else " " for c in str(message))
    with suppress(OSError):  # stderr may be on the disk that is full
        print(f"beamshare: {kind}: {printable}", file=sys.stderr)


@contextmanager
def noting_warnings() -> Iterator[None]:
    """Meanwhile each warning is said once, and is kept for `report`."""

    def note(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in _warnings:
            _warnings.append(str(message))
            say("warning", message)

    _warnings.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", BeamshareWarning)
        warnings.showwarning = note
        yield


def report(args: argparse.Namespace, result: Any, text: str) -> None:
    """Prints `text`, or under --json `result`, with every warning so far under `warnings`."""
    if args.json:
        text = json.dumps(_with_warnings(result), allow_nan=False, default=lambda x: x.tolist())
    with printing():
        print(text)


@contextmanager
def printing() -> Iterator[None]:
    """Flushes stdout afterwards. What it does not take is dropped, so that exit does not retry."""
    with writing("standard output"):
        try:
            try:
                yield
            finally:
                sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise


def _with_warnings(result: Any) -> Any:
    """Each object of a list keeps its own warnings, and gets those that belong to none of them."""
    if isinstance(result, list) and not _warnings:
        return result
    parts = result if isinstance(result, list) else [result]
    stated = tuple(text for part in parts for text in part.get("warnings", ()))
    others = [text for text in _warnings if not text.endswith(stated)]
    parts = [part | {"warnings": [*others, *part.get("warnings", ())]} for part in parts]
    return parts if isinstance(result, list) else parts[0]


def progress(total: int | None, unit: str, label: str) -> tqdm:
    """A bar on stderr. Where that is no terminal, it is redrawn only now and then."""
    interval_s = 0.1 if sys.stderr.isatty() else 5.0
    return tqdm(
        total=total, unit=unit, desc=label, mininterval=interval_s, delay=_QUIET_S, leave=False
    )


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned text: the first column to the left, the others to the right."""
    lines = [[str(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in lines
    )


def beam_list(mask: int) -> str:
    """The beams of a state or mask, such as "0 2"."""
    return " ".join(str(beam) for beam in range(int(mask).bit_length()) if mask >> beam & 1) or "-"
