# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers, clusters and resuming change no number."""

import importlib
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from gnuradio import beamshare
from gnuradio.beamshare.files.site import site_folder
from gnuradio.beamshare.study.checkpoint import CHECKPOINT_FILE
from support.studies import measure, small_study

WINDOWS = "1,2,3,4,5,6,7,8,9"  # with N = 100, ten tasks for each batch


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    module = importlib.import_module("gnuradio.beamshare.study.evaluate")
    monkeypatch.setattr(module, "write_study", lambda results, folder: None)


@pytest.fixture(scope="module")
def study():
    return small_study(sweep_samples=WINDOWS)


def interrupt(study, folder, after):
    def stop(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        beamshare.evaluate([study], folder, workers=1, progress=stop)


def finish(study, folder, **options):
    """(estimates, tasks that were already done)"""
    heard = []
    (results,) = beamshare.evaluate(
        [study], folder, progress=lambda n, _: heard.append(n), **options
    )
    return results.estimates, heard[0]


def test_any_number_of_workers_gives_the_same_numbers(tmp_path):
    study = small_study(slots=10_100, samples=2)  # three unequal batches
    assert finish(study, tmp_path, workers=3)[0] == measure(study).estimates


def test_an_interrupted_study_resumes_past_a_torn_line(study, tmp_path):
    interrupt(study, tmp_path, 4)
    checkpoint = tmp_path / CHECKPOINT_FILE
    checkpoint.write_bytes(checkpoint.read_bytes()[:-20] + b"\xff")
    interrupt(study, tmp_path, 6)
    other_limit = replace(study, sweep=replace(study.sweep, pci_limit=0.5))
    assert finish(other_limit, tmp_path, workers=1) == (measure(study).estimates, 6)
    assert not checkpoint.exists()


@pytest.mark.parametrize("change", ["settings", "seed", "site", "version"])
def test_stale_tasks_are_done_again(study, tmp_path, monkeypatch, change):
    interrupt(study, tmp_path, 4)
    if change == "site":
        paths = study.site.paths.copy()
        paths["gain_db"][-1] += 1
        beamshare.save_site(replace(study.site, paths=paths), tmp_path / "munich")
        changed = small_study(tmp_path / "munich", sweep_samples=WINDOWS)
    elif change == "version":
        monkeypatch.setattr("gnuradio.beamshare.study.engines.__version__", "99")
        changed = replace(study, version="99")
    else:
        option = {"settings": {"theta_db": 3}, "seed": {"seed": 1}}[change]
        changed = small_study(sweep_samples=WINDOWS, **option)
    with pytest.warns(beamshare.BeamshareWarning, match="starts from the beginning"):
        assert finish(changed, tmp_path, workers=1) == (measure(changed).estimates, 0)


def test_a_killed_local_worker_is_an_error_and_not_a_hang(tmp_path):
    def kill(done, total):
        if done == 1:
            multiprocessing.active_children()[0].kill()

    study = small_study(sweep_samples=WINDOWS, slots=50_000)
    with pytest.raises(beamshare.BlockError, match="a worker died"):
        beamshare.evaluate([study], tmp_path, workers=2, progress=kill)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_leaves_a_checkpoint_and_no_worker(tmp_path, stop):
    command = [sys.executable, "-m", "gnuradio.beamshare", "evaluate", "munich", "--workers", "2"]
    checkpoint = tmp_path / CHECKPOINT_FILE
    with subprocess.Popen(
        [*command, "--slots", "1000000", "--out", tmp_path],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (checkpoint.exists() and checkpoint.stat().st_size):
            time.sleep(0.05)
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        _, errors = process.communicate(timeout=30)  # ends when no worker holds the pipe
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert "Traceback" not in errors
    assert checkpoint.exists()


def test_a_cluster_needs_no_files_and_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    shutil.copytree(site_folder("etoile"), tmp_path / "etoile")
    sites = ("munich", tmp_path / "etoile")
    studies = [small_study(site, sweep_samples=WINDOWS, slots=2000) for site in sites]
    shutil.rmtree(tmp_path / "etoile")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill(done, total):
            if done == 2:
                busiest, tasks = max(client.processing().items(), key=lambda item: len(item[1]))
                os.kill(pids[busiest], signal.SIGKILL)
                killed.extend(tasks)

        everything = beamshare.evaluate(
            studies, tmp_path / "out", scheduler=cluster.scheduler_address, progress=kill
        )
    assert killed, "the worker had no task to lose"
    assert [r.estimates for r in everything] == [measure(study).estimates for study in studies]
    rows = (tmp_path / "out/sites.csv").read_text().splitlines()
    assert [row.split(",")[1] for row in rows] == ["folder", "munich", "etoile"]
