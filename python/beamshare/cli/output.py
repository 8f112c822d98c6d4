"""Results go to stdout and progress to stderr."""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

_QUIET_S = 0.3  # a job shorter than this shows no bar


def report(args: argparse.Namespace, result: Any, text: str) -> None:
    """Prints `result` under --json, and `text` otherwise."""
    print(json.dumps(result, allow_nan=False, default=lambda x: x.tolist()) if args.json else text)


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
