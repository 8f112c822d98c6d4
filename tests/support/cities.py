# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ray-traced sites with their independent answers, and invented ones."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio.beamshare.model.site import PATH_DTYPE, Site

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"
CITIES = {"munich": "munich", "etoile": "etoile"}


def expected(city, beams):
    return json.loads((DATA / f"{city}.expected.json").read_text())[f"{beams}x{beams}"]


def random_site(seed, locations=60, primaries=1):
    """Random rays. Some locations are out of coverage, and some links have no path."""
    rng = np.random.default_rng(seed)
    stations = ["pbs", *(f"pbs{n}" for n in range(2, primaries + 1)), "sbs"]
    ids = (*stations, *(f"ue{u}" for u in range(locations)))
    links = [(tx, primaries, -90) for tx in range(primaries)] + [
        (tx, rx, rng.uniform(-118, -85))
        for tx in range(len(stations))
        for rx in range(len(stations), len(ids))
        if rng.random() < 0.9
    ]
    rows = []
    for tx, rx, gain_db in links:
        for ray in range(6 if rx == primaries else 3):
            phase, departure, arrival = rng.uniform(-180, 180, 3)
            zeniths = rng.uniform(70, 110, 2)
            delay = rng.uniform(100, 2500)
            rows.append(
                (
                    tx,
                    rx,
                    gain_db - 4 * ray,
                    phase,
                    delay,
                    departure,
                    zeniths[0],
                    arrival,
                    zeniths[1],
                )
            )
    positions = rng.uniform(-100, 100, (len(ids), 3))
    return Site(f"random{seed}", ids, positions, np.ones(len(ids)), np.array(rows, PATH_DTYPE))


def with_primary_hidden(site, loss_db=None):
    """The link between the stations is gone, or weaker by `loss_db`."""
    between = site.paths["rx"] == site.secondary
    if loss_db is None:
        return replace(site, paths=site.paths[~between])
    paths = site.paths.copy()
    paths["gain_db"][between] -= loss_db
    return replace(site, paths=paths)
