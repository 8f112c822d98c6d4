# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of each slot, as JSON lines. A header line opens every run."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from .atomic import writing
from .text import MIB, FilePath, check_file, check_version, warn

DECISION_LOG_VERSION = 1

_FORMAT = "beamshare-decisions"
_HEADER = re.compile(rb'\{.*"format": ?"%b"' % _FORMAT.encode())
_NOT_A_LOG = "is not a decision log"


@dataclass(frozen=True)
class Decision:
    slot: int
    time: str  # the slot's start on the device's clock; text, as a float would round it
    outcome: str
    state: int  # -1 for none
    allowed: int
    mask: int  # the beams that were sent
    turnaround_us: float | None = None


class DecisionLog:
    """Appends a run. Each line reaches the operating system at once, and so survives a kill."""

    def __init__(self, path: FilePath, details: dict[str, Any]) -> None:
        self._path = path
        with writing(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            if os.path.exists(path):
                check_file(path)
            self._file = open(path, "a+b")  # noqa: SIM115 (lives as long as the run)
            self._continue(path)
            self._write({"format": _FORMAT, "version": DECISION_LOG_VERSION, **details})

    def _continue(self, path: FilePath) -> None:
        if self._file.tell() == 0:
            return
        self._file.seek(0)
        if not _HEADER.match(self._file.readline(MIB)):
            self._file.close()
            raise InputError(f"{path}: exists and {_NOT_A_LOG}")
        self._file.seek(-1, os.SEEK_END)
        if self._file.read() != b"\n":
            self._file.write(b"\n")

    def _write(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry, default=str).encode() + b"\n")
        self._file.flush()

    def add(self, decision: Decision) -> None:
        with writing(self._path):
            self._write(vars(decision))

    def close(self) -> None:
        with writing(self._path):
            self._file.close()


def read_decision_log(path: FilePath) -> Iterator[dict[str, Any] | Decision]:
    """Each run's header, then its decisions. A run's last line may have been cut short."""
    check_file(path)
    with open(path, "rb") as file:
        if not _HEADER.match(file.readline(MIB)):
            raise InputError(f"{path}: {_NOT_A_LOG}")
        file.seek(0)
        damaged = None
        for number, line in enumerate(iter(lambda: file.readline(MIB), b""), 1):
            if line.isspace():
                continue
            if damaged and not _HEADER.match(line):
                raise InputError(f"{damaged}: is neither a header nor a decision")
            _note_cut(damaged)
            place = f"{path}, line {number}"
            entry = _entry(line, place)
            damaged = None if entry else place
            if entry:
                yield entry
        _note_cut(damaged)


def _note_cut(place: str | None) -> None:
    if place:
        warn(f"{place}: is cut short, and left out")


def _entry(line: bytes, place: str) -> dict[str, Any] | Decision | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if _HEADER.match(line):
        check_version(entry.get("version"), DECISION_LOG_VERSION, place)
        return entry
    if not isinstance(entry, dict):
        return None
    values: dict[str, Any] = {field.name: entry.get(field.name) for field in fields(Decision)}
    kinds: dict[str, Any] = Decision.__annotations__
    valid = all(isinstance(value, kinds[name]) for name, value in values.items())
    return Decision(**values) if valid and abs(values["turnaround_us"] or 0) < 1e12 else None
