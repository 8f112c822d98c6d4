"""Runs tasks in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from types import ModuleType

import numpy as np

from ..errors import BlockError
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
    context = multiprocessing.get_context("spawn")  # GNU Radio's threads do not survive a fork
    lifeline, held_end = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(workers, context, _obey, (lifeline,)) as pool, held_end:
        try:
            with _worker_environment():
                futures = {pool.submit(run_task, *job): n for n, job in enumerate(jobs)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise BlockError(
                "a worker was killed, perhaps for lack of memory; "
                "run the study again, with fewer workers, to resume"
            ) from None


@contextmanager
def _worker_environment() -> Iterator[None]:
    """New workers get one thread each, ignore Ctrl-C, and do not run the caller's script again."""
    added = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in added:
            del os.environ[name]
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _obey(lifeline: Connection) -> None:
    """Ends this worker when the other end is closed, also by the death of its parent."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
