# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a user's commands, and shows them as they would be typed."""

import contextlib
import ctypes
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sized
from pathlib import Path

from ...errors import BlockError

_POLL_S = 0.1
_PATIENCE_S = 300.0  # for one event; only a run that is stuck gets there
_STOP_S = 30.0
_LAST_LINES = 6
_PR_SET_PDEATHSIG = 1
_PROGRAMS = {"beamshare": [sys.executable, "-m", "gnuradio.beamshare"], "python3": [sys.executable]}


class Job:
    """A command that is running. All that it prints goes to `log`."""

    def __init__(self, words: list[str], folder: Path, log: Path, more_env: dict[str, str]) -> None:
        self.log = log
        with open(log, "wb") as file:
            self.process = subprocess.Popen(
                [*_PROGRAMS[words[0]], *words[1:]],
                cwd=folder,
                env=os.environ | more_env,
                stdin=subprocess.PIPE,
                stdout=file,
                stderr=file,
                bufsize=0,
                preexec_fn=_end_with_parent,
            )

    def lines(self) -> list[str]:
        """The whole ones so far."""
        return self.log.read_text(errors="replace").split("\n")[:-1]

    def said(self, text: str) -> list[str]:
        return [line for line in self.lines() if text in line]

    def type(self, line: str | None) -> None:
        """None is Ctrl-D."""
        assert self.process.stdin
        with contextlib.suppress(BrokenPipeError):  # the next wait says that it has ended
            self.process.stdin.close() if line is None else self.process.stdin.write(
                f"{line}\n".encode()
            )

    def failure(self, what: str) -> BlockError:
        last = " | ".join(line for line in self.lines()[-_LAST_LINES:] if line.strip())
        return BlockError(f"{self.log.stem} {what}; {self.log} ends: {last}")


class Shell:
    """A word such as $primary in a command stands for the words of that variable."""

    def __init__(self, folder: Path, say: Callable[[str], None], more_env: dict[str, str]) -> None:
        self._folder, self.say, self._more_env = folder, say, more_env
        self._variables: dict[str, list[str]] = {}
        self._running: list[Job] = []
        (folder / "logs").mkdir()

    def __enter__(self) -> "Shell":
        return self

    def __exit__(self, *_: object) -> None:
        for job in self._running:
            job.process.terminate()
        for job in self._running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                job.process.wait(_STOP_S)
            job.process.kill()
            job.type(None)

    def define(self, name: str, value: str, remark: str) -> None:
        self._variables[f"${name}"] = value.split()
        self.say(f"$ {name}={shlex.quote(value)}  # {remark}")

    def start(self, name: str, command: str) -> Job:
        self.say(f"$ {command}")
        words = [w for word in shlex.split(command) for w in self._variables.get(word, [word])]
        job = Job(words, self._folder, self._folder / "logs" / f"{name}.log", self._more_env)
        self._running.append(job)
        return job

    def run(self, name: str, command: str) -> Job:
        return self.finish(self.start(name, command))

    def wait(self, job: Job, event: Callable[[], object], what: str) -> None:
        """Until `event` is true. Every job must keep running meanwhile."""
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            ended = [each for each in self._running if each.process.poll() is not None]
            if event():
                return
            if ended:
                raise ended[0].failure(f"ended early with status {ended[0].process.returncode}")
            if time.monotonic() > deadline:
                raise job.failure(f"did not {what} within {_PATIENCE_S:g} s")
            time.sleep(_POLL_S)

    def wait_for_more(self, job: Job, things: Callable[[], Sized], what: str, count: int) -> None:
        self.wait(job, lambda: len(things()) > count, what)

    def finish(self, job: Job) -> Job:
        self.wait(job, lambda: job.process.poll() is not None, "end")
        self._running.remove(job)
        job.type(None)
        if job.process.returncode:
            raise job.failure(f"failed with status {job.process.returncode}")
        return job

    def interrupt(self, job: Job) -> Job:
        self.say(f"  (Ctrl-C in {job.log.stem})")
        job.process.terminate()
        return self.finish(job)

    def show(self, lines: list[str]) -> None:
        for line in lines:
            self.say(f"    {line}".rstrip())


def _end_with_parent() -> None:
    """So that a rehearsal that is killed leaves no radio running."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
