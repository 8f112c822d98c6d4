# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and memory at the usual size of a job, and at ten and a hundred times that.

scripts/run python3 benchmarks/scaling.py
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare.cli.output import table
from process import footprint

FACTORS = (1, 10, 100)
SLOTS = 2000
RECORDED_SLOTS = 20  # of 10,000 samples on 4 channels


def enlarged_site(factor: int, folder: Path) -> Path:
    """Munich with every location repeated, each copy at slightly other gains."""
    site, rng = beamshare.load_site("munich"), np.random.default_rng(0)
    count, stations = len(site.locations), len(site.node_ids) - len(site.locations)
    parts = [site.paths]
    for copy in range(1, factor):
        paths = site.paths[site.paths["rx"] >= stations]
        paths["rx"] += copy * count
        paths["gain_db"] += rng.normal(0, 1, len(paths)).round(2)
        parts.append(paths)
    nodes = np.concatenate([np.arange(stations), np.tile(site.locations, factor)])
    ids = (*site.node_ids[:stations], *(f"u{u}" for u in range(factor * count)))
    larger = replace(
        site,
        node_ids=ids,
        positions_m=site.positions_m[nodes],
        user_weights=site.user_weights[nodes],
        paths=np.concatenate(parts),
    )
    beamshare.save_site(larger, folder / f"site{factor}")
    return folder / f"site{factor}"


def noise_recording(factor: int, folder: Path) -> Path:
    rng, deviation = np.random.default_rng(0), np.sqrt(10**-10.7 / 2)
    with (folder / "noise.sigmf-data").open("wb") as data:
        for _ in range(factor * RECORDED_SLOTS):
            rng.normal(0, deviation, 8 * 10_000).astype("<f4").tofile(data)
    info = {"datatype": "cf32_le", "sample_rate": 1e6, "num_channels": 4, "version": "1.2.0"}
    meta = {"global": {f"core:{k}": v for k, v in info.items()}, "captures": [], "annotations": []}
    (folder / "noise.sigmf-meta").write_text(json.dumps(meta))
    return folder / "noise.sigmf-meta"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        profile = folder / "profile"
        beamshare.save_profile(beamshare.load_setup().profile, profile)
        jobs = {
            "plan, 700 locations": lambda n: ("plan", enlarged_site(n, folder)),
            "simulate, 700 locations": lambda n: ("simulate", folder / f"site{n}"),
            f"simulate, {SLOTS} slots": lambda n: ("simulate", "munich", "--slots", n * SLOTS),
            f"replay, {RECORDED_SLOTS} slots": lambda n: (
                "replay",
                noise_recording(n, folder),
                "--profile",
                profile,
            ),
        }
        rows = [
            [label, *("{:.1f} s, {:.0f} MiB".format(*footprint(*job(n))) for n in FACTORS)]
            for label, job in jobs.items()
        ]
    print(table(("job", *(f"x{n}" for n in FACTORS)), rows))


if __name__ == "__main__":
    main()
