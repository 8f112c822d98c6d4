# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs tasks in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, cast

import numpy as np

from ..errors import BlockError, InputError
from .engines import Task, run_task
from .study import Study

Job = tuple[Study, Task]
Finished = Generator[tuple[int, np.ndarray], None, None]  # (index of the job, its result)

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(jobs: Sequence[Job], workers: int | None = None) -> Finished:
    """Closing the generator ends the workers at once."""
    workers = min(workers or available_cores(), len(jobs))
    if workers <= 1:
        yield from enumerate(run_task(*job) for job in jobs)
        return
    waiting = enumerate(jobs)
    running: dict[Any, int] = {}

    def hand_out(pipe: Connection) -> None:
        for index, job in islice(waiting, 1):
            pipe.send(job)
            running[pipe] = index

    with _started(workers) as pipes:
        try:
            for pipe in pipes:
                hand_out(pipe)
            while running:
                pipe = cast(Connection, wait(running)[0])
                index, result = running.pop(pipe), pipe.recv()
                if isinstance(result, Exception):
                    raise result
                hand_out(pipe)
                yield index, result
        except (EOFError, OSError):
            raise BlockError(
                "a worker died, perhaps for lack of memory; "
                "run the study again, with fewer workers, to resume"
            ) from None


@contextmanager
def _started(count: int) -> Iterator[list[Connection]]:
    """A pipe to each worker. The standard pools can hang when a worker ends in mid-task."""
    context = multiprocessing.get_context("spawn")  # GNU Radio's threads do not survive a fork
    with ExitStack() as cleanup:
        pipes = []
        with _worker_environment():
            for _ in range(count):
                ours, theirs = context.Pipe()
                pipes.append(cleanup.enter_context(ours))
                with theirs:
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                cleanup.callback(process.join)
                cleanup.callback(process.kill)
        yield pipes


@contextmanager
def _worker_environment() -> Iterator[None]:
    """New workers get one thread each, ignore Ctrl-C, and do not run the caller's script again."""
    added = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    resource_tracker.ensure_running()  # now, since starting it unblocks the signal
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in added:
            del os.environ[name]
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Connection) -> None:
    with suppress(EOFError, OSError):  # the parent is gone
        while True:
            job = pipe.recv()
            try:
                result: object = run_task(*job)
            except (InputError, BlockError, MemoryError) as error:
                result = error
            pipe.send(result)
