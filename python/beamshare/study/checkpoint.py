# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished tasks of an unfinished study, one JSON line each."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..files.text import warn
from .engines import Task
from .intervals import MOMENTS
from .study import Study
from .tally import TALLIED

CHECKPOINT_FILE = ".beamshare-unfinished.jsonl"
CHECKPOINT_VERSION = 1


class Checkpoint:
    """`done` holds each finished task's result by its index, from this run or an earlier one."""

    def __init__(self, folder: Path, study: Study, tasks: list[Task]) -> None:
        self._path, self._tasks = folder / CHECKPOINT_FILE, tasks
        self._stamp = [CHECKPOINT_VERSION, study.fingerprint]
        self.done: dict[int, np.ndarray] = {}
        lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        stale = [self._take(line) for line in lines]
        if any(stale) and not self.done:
            warn(
                f"{folder}: the unfinished study there had other settings, another site or "
                "another version, so this one starts from the beginning"
            )

    def add(self, index: int, result: np.ndarray) -> None:
        self.done[index] = result
        line = json.dumps({"stamp": self._stamp, "task": index, "moments": result.tolist()})
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with open(self._path, "a") as file:
            file.write("\n" + line)  # the break first, in case the line before was cut short

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _take(self, line: bytes) -> bool:
        """True if the line belongs to another study. A damaged line is passed over."""
        with suppress(ValueError, LookupError, TypeError):
            entry = json.loads(line)
            if entry["stamp"] != self._stamp:
                return True
            shape = (len(self._tasks[entry["task"]].points), len(TALLIED), MOMENTS)
            self.done[entry["task"]] = np.array(entry["moments"], float).reshape(shape)
        return False
