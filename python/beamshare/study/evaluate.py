# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs studies to the end, from wherever an earlier run stopped."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ..errors import InputError
from ..files.text import FilePath
from .checkpoint import Checkpoint
from .cluster import run_on_cluster
from .engines import tasks_of
from .folder import folders_for, write_study, write_summary
from .results import Results
from .study import Study
from .workers import run_locally


def evaluate(
    studies: Sequence[Study],
    out: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> list[Results]:
    """Writes one study into the folder `out`, or several into folders inside it.

    Tasks run in `workers` processes, by default one per core, or on the Dask cluster at the
    address `scheduler`. `progress` hears how many are done: at the start, and after each.
    Own code that was given as a callable, and not as FILE.py:NAME, runs in this process.
    """
    if any(plugin.given for study in studies for plugin in study.own):
        if scheduler is not None:
            raise InputError("on a cluster, own code must be given as FILE.py:NAME")
        workers = 1
    folders = folders_for(studies, Path(out))
    tasks = [tasks_of(study) for study in studies]
    saved = [Checkpoint(*parts) for parts in zip(folders, studies, tasks, strict=True)]
    wanted = [(site, n) for site, own in enumerate(tasks) for n in range(len(own))]
    left = [(site, n) for site, n in wanted if n not in saved[site].done]
    jobs = [(studies[site], tasks[site][n]) for site, n in left]

    progress(resumed := len(wanted) - len(left), len(wanted))
    runner = run_locally(jobs, workers) if scheduler is None else run_on_cluster(jobs, scheduler)
    with closing(runner):
        for done, (job, result) in enumerate(runner, resumed + 1):
            site, n = left[job]
            saved[site].add(n, result)
            progress(done, len(wanted))

    everything = list(map(Results.from_tasks, studies, tasks, (s.done for s in saved)))
    for results, folder in zip(everything, folders, strict=True):
        write_study(results, folder)
    if len(studies) > 1:
        write_summary(everything, folders, Path(out))
    for checkpoint in saved:
        checkpoint.remove()
    return everything
