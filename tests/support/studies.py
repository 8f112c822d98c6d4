# SPDX-License-Identifier: GPL-3.0-or-later
"""Small studies, and their numbers without the files."""

from dataclasses import replace

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare.study.engines import run_task, tasks_of
from gnuradio.beamshare.study.results import Results

SITES = {"munich": "munich", "etoile": "etoile"}
ONE_RATIO = {"sweep_ratios_db": -10, "panel_ratios_db": -10}


def small_study(site="munich", **options):
    return beamshare.load_study(site, **ONE_RATIO | {"sweep_samples": 2, "slots": 300} | options)


def measure(study):
    tasks = tasks_of(study)
    return Results.from_tasks(study, tasks, {n: run_task(study, t) for n, t in enumerate(tasks)})


def deaf_site():
    """Munich with no ray between the stations, and no location in the primary's sector 0."""
    site = beamshare.load_site("munich")
    emptied = site.locations[beamshare.Setup.from_site(site).policy.sectors == 0]
    cut = (site.paths["tx"] == site.primaries[0]) & np.isin(
        site.paths["rx"], [site.secondary, *emptied]
    )
    return replace(site, paths=site.paths[~cut])
