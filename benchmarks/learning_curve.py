# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/learning.md: survey, learn, then the real flowgraph with the learned profile.

Usage: scripts/run python3 benchmarks/learning_curve.py [--runs R] [--site DIR ...] [TABLE ...]
"""

import argparse
import time
import tracemalloc
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import beamshare

Options = dict[str, Any]
Score = tuple[float, float]  # unsafe, and throughput over that of the exact profile

SITES = {"Munich": "munich", "Étoile": "etoile"}
LARGE = {"pbs_beams": 8, "sbs_beams": 8}
RATIOS_DB = (-20, -15, -10, -5, 0)
REPORTS = (4, 16, 64, 250, 1000, 2500)
SCORED_SLOTS = 1024  # each state equally often
MAX_UNSAFE, MIN_THROUGHPUT = 0.01, 0.85
SCORE_HEADER = (
    "Runs",
    f"unsafe > {MAX_UNSAFE}",
    "Worst unsafe",
    "Median throughput",
    "Least",
    f"Below {MIN_THROUGHPUT:.0%}",
)


def scores(
    site: Any, options: Options, reports: int | None = None, ratios_db: Iterable[float] = (-10,)
) -> Iterator[Score]:
    """Of one survey, at each power ratio."""
    world = beamshare.load_world(site, **options)
    survey = beamshare.simulate_survey(world, beamshare.Campaign(reports=reports))
    profile = beamshare.learn(*survey).profile
    scenario = beamshare.Scenario(script=tuple(range(world.setup.states)))
    settings = {name: value for name, value in options.items() if name != "seed"}
    for ratio_db in ratios_db:
        setups = (
            beamshare.Setup.from_profile(profile, **settings, ratio_db=ratio_db),
            world.setup.with_settings(ratio_db=ratio_db),
        )
        learned, exact = (
            beamshare.simulate(beamshare.World(world.site, setup, scenario), SCORED_SLOTS).metrics
            for setup in setups
        )
        possible = exact["throughput"]
        yield learned["unsafe"], learned["throughput"] / possible if possible else 1.0


def summary(results: Iterable[Score]) -> list[Any]:
    unsafe, throughput = np.transpose(list(results))
    return [
        len(unsafe),
        np.sum(unsafe > MAX_UNSAFE),
        f"{unsafe.max():.3f}",
        f"{np.median(throughput):.0%}",
        f"{throughput.min():.0%}",
        np.sum(throughput < MIN_THROUGHPUT),
    ]


def seeded(site: Any, runs: int, options: Options, reports: int | None = None) -> list[Any]:
    return summary(
        score for seed in range(runs) for score in scores(site, options | {"seed": seed}, reports)
    )


def defaults(sites: Options, runs: int) -> Iterator[list[Any]]:
    yield ["Site", "Beams", *SCORE_HEADER]
    for name, site in sites.items():
        yield [name, "4x4", *seeded(site, runs, {})]
        yield [name, "8x8", *seeded(site, max(1, runs // 4), LARGE)]


def curve(sites: Options, runs: int) -> Iterator[list[Any]]:
    yield ["Site", "Reports per location", *SCORE_HEADER]
    for name, site in sites.items():
        for reports in REPORTS:
            yield [name, reports, *seeded(site, max(1, runs // 4), {}, reports)]


def rotated(sites: Options, runs: int) -> Iterator[list[Any]]:
    """Turning both arrays makes a new site of the same rays."""
    yield ["Site", *SCORE_HEADER]
    axes = np.random.default_rng(0).uniform(0, 180, (runs, 2))
    for name, site in sites.items():
        turns = (
            {"seed": seed, "pbs_axis_deg": primary, "sbs_axis_deg": secondary}
            for seed, (primary, secondary) in enumerate(axes)
        )
        yield [name, *summary(s for turn in turns for s in scores(site, turn, None, RATIOS_DB))]


def cost(sites: Options, _: int) -> Iterator[list[Any]]:
    yield ["Slots", "Reports", "CPU time of learning (s)", "Its memory (MiB)"]
    world = beamshare.load_world(next(iter(sites.values())))
    for scale in (1, 4, 16):
        campaign = beamshare.Campaign(slots=2000 * scale, reports=150 * scale)
        sensing, reports = beamshare.simulate_survey(world, campaign)
        tracemalloc.start()
        start = time.process_time()
        beamshare.learn(sensing, reports)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [campaign.slots, len(reports), f"{seconds:.1f}", peak >> 20]


TABLES = {table.__name__: table for table in (defaults, curve, rotated, cost)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", metavar="TABLE", nargs="*", help=", ".join(TABLES))
    parser.add_argument("--runs", type=int, default=20, help="a quarter of it for the slow rows")
    parser.add_argument("--site", action="append", help="in place of Munich and Étoile")
    args = parser.parse_args()
    sites = {Path(site).name: site for site in args.site} if args.site else SITES
    for name in args.tables or TABLES:
        print(f"\n{name}\n")
        for index, row in enumerate(TABLES[name](sites, args.runs)):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
            if index == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
