# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures for an uncertain map: shadowing, partial surveys, drives, and measured levels.

Usage: scripts/run python3 benchmarks/uncertain_map.py [--quick] [--runs R] [--beams K] [TABLE ...]

Masks are those of `plan`, for a known state. The tests' NumPy code judges them on the true gains,
with every state equally often. Throughput is relative to that of the true gains' own masks.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare import _native
from gnuradio.beamshare.model.statistics import draw_scenario

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.maps import POWDER, Judge, held_back_bounds, shadowed_worlds, unsafe_and_share
from support.tables import SUMMARY, print_tables, summary

Rows = Iterator[list[Any]]

SITES = {"Munich": "munich", "Étoile": "etoile"}
WORLDS = 50  # of shadowing, for each turn of the arrays
REPORTS_PER_PLACE = 250
DRIVES = (300, 1000, 3000, 10_000, 30_000)


def cases(args: argparse.Namespace) -> Iterator[tuple[str, list[beamshare.World]]]:
    """Each site as traced, over seeds; then with both arrays turned at random."""
    turns = np.random.default_rng(args.seed).uniform(0, 180, (args.runs, 2))
    beams = {"pbs_beams": args.beams, "sbs_beams": args.beams}
    for name, site in args.sites.items():
        for label, axes in ((name, 0 * turns), (f"{name}, turned", turns)):
            yield (
                label,
                [
                    beamshare.load_world(site, seed=seed, pbs_axis_deg=a, sbs_axis_deg=b, **beams)
                    for seed, (a, b) in enumerate(axes, args.seed)
                ],
            )


def shadowed(world: beamshare.World, error_db: float, told_db: float) -> tuple[float, float]:
    """Means over the worlds."""
    masks = world.setup.with_settings(ratio_db=-15, map_error_db=told_db).policy.masks
    count = WORLDS if world.pbs_beams <= 4 else WORLDS // 5
    scores = [
        (true.unsafe(masks), true.throughput(masks), true.throughput(true.best_masks()))
        for true in shadowed_worlds(world.profile, -15, error_db, count, world.scenario.seed)
    ]
    unsafe, throughput, best = np.mean(scores, axis=0)
    return unsafe, throughput / best


def surveyed(world: beamshare.World, area: bool = True, **campaign: Any) -> tuple[float, float]:
    slots = 1000 if world.pbs_beams <= 4 else 4000
    sensing, reports = beamshare.simulate_survey(world, beamshare.Campaign(slots=slots, **campaign))
    profile = beamshare.learn(sensing, reports if area else replace(reports, area=None)).profile
    return unsafe_and_share(profile, world.profile)


def shadowing(args: argparse.Namespace) -> Rows:
    yield ["Site", "Shadowing (dB)", "map_error_db", *SUMMARY]
    for name, worlds in cases(args):
        for error_db, told_db in ((3, 0), (3, 3), (6, 6)):
            yield [
                name,
                error_db,
                told_db,
                *summary([shadowed(w, error_db, told_db) for w in worlds]),
            ]


def weaker(args: argparse.Namespace) -> Rows:
    """A primary that is 3 dB weaker, at -10 dB."""
    yield ["Site", "Setting", *SUMMARY]
    for name, worlds in cases(args):
        for setting in ({}, {"primary_margin_db": 3}, {"map_error_db": 6}):
            scores = []
            for world in worlds:
                masks, true = (
                    world.setup.with_settings(**setting).policy.masks,
                    Judge(world.profile, -10, -3),
                )
                scores.append(
                    (
                        true.unsafe(masks),
                        true.throughput(masks) / true.throughput(true.best_masks()),
                    )
                )
            yield [
                name,
                " ".join(f"{k} {v}" for k, v in setting.items()) or "none",
                *summary(scores),
            ]


def quarter(args: argparse.Namespace) -> Rows:
    yield ["Site", "area.csv", *SUMMARY]
    for name, worlds in cases(args):
        for area in (False, True):
            scores = [surveyed(w, area, visited=0.25, reports=REPORTS_PER_PLACE) for w in worlds]
            yield [name, "yes" if area else "no", *summary(scores)]


def half(args: argparse.Namespace) -> Rows:
    yield ["Site", *SUMMARY]
    for name, worlds in cases(args):
        yield [
            name,
            *summary([surveyed(w, visited=0.5, unvisited="side", reports=100) for w in worlds]),
        ]


def drive(args: argparse.Namespace) -> Rows:
    yield ["Site", "Reports", *SUMMARY]
    for name, worlds in cases(args):
        for count in DRIVES:
            yield [name, count, *summary([surveyed(w, drive=count) for w in worlds])]


def powder(args: argparse.Namespace) -> Rows:
    yield ["Block (m)", "Points", "Under the upper", "Over the lower", "Between", "Width (dB)"]
    blocks_m = (400,) if args.quick else (50, 100, 200, 400)
    for block_m in blocks_m if POWDER.exists() else ():
        true, low, least, most, high = held_back_bounds(block_m, (0.005, 0.01, 0.99, 0.995))
        held = (true <= most, true >= least, (low <= true) & (true <= high))
        yield [
            block_m,
            len(true),
            *(f"{h.mean():.1%}" for h in held),
            f"{np.median(high - low):.0f}",
        ]


def speed(args: argparse.Namespace) -> Rows:
    """With only 10 samples a subcarrier, so that many slots are in doubt and need a search."""
    yield ["Site", "map_error_db", "CPU time to start (s)", "Choice per slot (µs)"]
    for name, site in args.sites.items():
        for error_db in (0, 3):
            options = {"pbs_beams": args.beams, "sbs_beams": args.beams, "samples": 10}
            setup = beamshare.load_setup(site, ratio_db=-15, map_error_db=error_db, **options)
            rng, model = np.random.default_rng(0), setup.sensing_model
            drawn = draw_scenario(
                model, rng.integers(setup.states, size=2000), beamshare.Scenario(), rng
            )
            detector = _native.StateDetector(model, setup.detector_options)
            posterior = detector.detect(drawn.energy, drawn.covariance)[1]
            start = time.process_time()
            chooser = _native.BeamChooser(setup.solved_policy(), setup.risk)
            ready = time.process_time()
            chooser.choose(posterior)
            each_us = (time.process_time() - ready) / len(posterior) * 1e6
            yield [name, error_db, f"{ready - start:.2f}", f"{each_us:.1f}"]


TABLES = {t.__name__: t for t in (shadowing, weaker, quarter, half, drive, powder, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", metavar="TABLE", nargs="*", help=", ".join(TABLES))
    parser.add_argument("--quick", action="store_true", help="2 runs")
    parser.add_argument("--runs", type=int, default=5, help="seeds, or turns of the arrays")
    parser.add_argument("--beams", type=int, default=4, help="of each station")
    parser.add_argument("--seed", type=int, default=100, help="of the first run")
    parser.add_argument("--site", action="append", help="in place of Munich and Étoile")
    args = parser.parse_args()
    args.sites = {Path(site).name: site for site in args.site} if args.site else SITES
    args.runs = 2 if args.quick else args.runs
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    print_tables({name: TABLES[name](args) for name in args.tables or TABLES})


if __name__ == "__main__":
    main()
