# SPDX-License-Identifier: GPL-3.0-or-later
"""Wireless InSite's .p2m result files. Columns are counted, since the header varies by version."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...errors import InputError
from ..text import MIB, lines_of, read_text, shown
from .trace import check_counts

MAX_BYTES = 1024 * MIB

T = TypeVar("T")

# Of a row of PathsFile.rays. Files before InSite 3.3 have no phase.
RAY_FIELDS = ("dbm", "phase_deg", "delay_s", "aoa_zen", "aoa_az", "aod_zen", "aod_az")


@dataclass(frozen=True)
class PathsFile:
    """Positions come from the ends of paths, and are NaN where there is none."""

    tx_position_m: np.ndarray  # [3]
    rx_positions_m: np.ndarray  # [receiver, 3]
    rx: np.ndarray  # [path] receiver, from 0
    rays: np.ndarray  # [path, RAY_FIELDS]; a missing phase is NaN


class _Lines:
    """The lines of a file that are neither blank nor comments."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._number = 0
        text = read_text(path, MAX_BYTES)
        check_counts(path, 0, text.count("\nTx"))  # each path has a route, as Tx-R-Rx
        self._lines = enumerate(lines_of(text), 1)

    def next_or_none(self) -> str | None:
        for number, line in self._lines:
            self._number = number
            if (line := line.strip()) and line[0] != "#":
                return line
        return None

    def next(self, what: str) -> str:
        if (line := self.next_or_none()) is None:
            raise self.error(f"the file ends where {what} should be")
        return line

    def numbers(self, kind: Callable[[str], T], counts: Sequence[int], what: str) -> list[T]:
        return self.parse(self.next(what), kind, counts, what)

    def parse(
        self, line: str, kind: Callable[[str], T], counts: Sequence[int], what: str
    ) -> list[T]:
        try:
            if len(words := line.split()) in counts:
                return list(map(kind, words))
        except ValueError:
            pass
        raise self.error(f"expected {what}, not {shown(line)}")

    def receiver_count(self) -> int:
        (count,) = self.numbers(int, [1], "the number of receivers")
        if count < 1:
            raise self.error("there are no receivers")
        check_counts(self._path, count, 0)
        return count

    def path_count(self, receiver: int) -> int:
        number, count = self.numbers(int, [2], "a receiver's number and its count of paths")
        if number != receiver + 1 or count < 0:
            raise self.error(f"expected receiver {receiver + 1} and its count of paths")
        return count

    def expect_end(self) -> None:
        if self.next_or_none() is not None:
            raise self.error("the file goes on after its last receiver")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {max(self._number, 1)}: {cause}")


def read_paths(path: Path) -> PathsFile:
    """A .paths file in any of its three layouts."""
    lines = _Lines(path)
    receivers = lines.receiver_count()
    tx_position, rx_positions = np.full(3, np.nan), np.full((receivers, 3), np.nan)
    counts, rays, widths = np.zeros(receivers, int), array("d"), [8, 9]
    for receiver in range(receivers):
        count = lines.path_count(receiver)
        if not count:
            continue
        lines.numbers(float, [3], "a receiver's power, mean delay and delay spread")
        for _ in range(count):
            row = lines.numbers(float, widths, "the numbers of a path")
            widths = [len(row)]
            rays.extend(row[2:] if len(row) == 9 else (row[2], np.nan, *row[3:]))
            ends = _read_route(lines, interactions=row[1])
        counts[receiver] = count
        tx_position[:], rx_positions[receiver] = ends
    lines.expect_end()
    rx = np.repeat(np.arange(receivers), counts)
    return PathsFile(tx_position, rx_positions, rx, np.reshape(rays, (-1, len(RAY_FIELDS))))


def _read_route(lines: _Lines, interactions: float) -> tuple[list[float], list[float]]:
    """Steps over `Tx-R-Rx` and its points, and gives the first and the last."""
    if not (interactions.is_integer() and lines.next("a path's route").startswith("Tx")):
        raise lines.error("expected a path's route, such as Tx-R-Rx")
    start = lines.numbers(float, [3], "a point")
    for _ in range(int(interactions)):
        lines.next("a point")
    return start, lines.numbers(float, [3], "a point")


def read_impulse_response(path: Path) -> np.ndarray:
    """A .cir file as [path, (phase in degrees, delay in seconds)]."""
    lines = _Lines(path)
    values = array("d")
    for receiver in range(lines.receiver_count()):
        for _ in range(lines.path_count(receiver)):
            values.extend(lines.numbers(float, [4], "a path's number, phase, delay and power")[1:3])
    lines.expect_end()
    return np.reshape(values, (-1, 2))


def read_positions(path: Path) -> np.ndarray:
    """[receiver, 3] from a file with a row per receiver: .pl, .pg or .power."""
    lines = _Lines(path)
    values = array("d")
    while (line := lines.next_or_none()) is not None:
        values.extend(lines.parse(line, float, range(5, 12), "a receiver and its position")[1:4])
    return np.reshape(values, (-1, 3))


def read_input_watts(path: Path) -> float:
    """The first transmitter's power in an .inputpower file."""
    lines = _Lines(path)
    watts = lines.numbers(float, [2], "a transmitter's number and its power")[1]
    if not 0 < watts < np.inf:
        raise lines.error("the power must be above 0 W")
    return watts
