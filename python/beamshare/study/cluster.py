# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs tasks on a Dask cluster."""

import pickle
import re
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

from ..errors import BlockError, InputError
from ..files.text import shown, warn
from .engines import run_task
from .workers import Finished, Job

_CONNECT_S = 10


def run_on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    """Dask gives the tasks of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None

    with _connect(distributed, address) as client:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; waiting for one")
        # A task, because Dask can repeat it: scattered data would be lost with its worker.
        sent = {
            study: client.submit(pickle.loads, pickle.dumps(study), pure=False)
            for study in dict.fromkeys(study for study, _ in jobs)
        }
        studies, tasks = [sent[study] for study, _ in jobs], [task for _, task in jobs]
        futures = {f: n for n, f in enumerate(client.map(run_task, studies, tasks, pure=False))}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (distributed.KilledWorker, CancelledError, ImportError, OSError) as error:
            cause = " ".join(str(error).split())[:200]
            raise BlockError(
                f"the cluster at {address} failed ({cause}); run the study again to resume"
            ) from None


def _connect(distributed: Any, address: str) -> Any:
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d+", address):
        raise InputError(f"scheduler must be like tcp://HOST:PORT, not {shown(address)}")
    try:
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{address}: cannot reach a Dask scheduler: {error}") from None
