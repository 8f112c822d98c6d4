# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures for `adapt`: worlds that differ from the profile, through the real flowgraph.

Usage: scripts/run python3 benchmarks/mismatch.py [--quick] [--runs R] [--beams K] [TABLE ...]

A run is one world. The runs take the sites in turn, first as traced and then with both arrays
turned at random. The tests' NumPy code judges the masks that were sent. Unsafe slots count from
the first slot. Throughput counts from slot 1000, relative to that of perfect knowledge.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import beamshare

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.adapting import SHORT_SLOT, TRACED, WIFI, judged, on_wifi, refused_and_wrong
from support.cities import CITIES
from support.tables import SUMMARY, print_tables, summary

Rows = Iterator[list[Any]]

SETTLED = 1000  # slots
WORLDS: dict[str, dict[str, Any]] = {
    "phases": TRACED,
    "walk": TRACED | {"ray_walk_deg": 20},
    "angles": TRACED | {"ray_angle_deg": 2},
    "missing": TRACED | {"missing_rays": 0.2, "extra_rays_db": -15},
    "jump": TRACED | {"jump_slot": SETTLED // 2},
    "radio": TRACED
    | {"channel": "delay-line", "gain_error_db": -6, "phase_error_deg": 10, "min_load": 0.5},
    "bursty": TRACED | {"burstiness": 0.95},
    "deaf": {"gain_error_db": -25, "sbs_beams": 2},
}


def worlds(args: argparse.Namespace, **options: Any) -> Iterator[tuple[str, beamshare.World]]:
    beams = {"pbs_beams": args.beams, "sbs_beams": args.beams}
    for seed in range(args.seed, args.seed + args.runs):
        turned, index = divmod((seed - args.seed) % (2 * len(args.site)), len(args.site))
        pbs, sbs = turned * np.random.default_rng(seed).uniform(0, 180, 2)
        axes = {"pbs_axis_deg": pbs, "sbs_axis_deg": sbs}
        world = beamshare.load_world(args.site[index], seed=seed, **axes, **beams | options)
        yield Path(args.site[index]).name + ", turned" * turned, world


def mismatched(args: argparse.Namespace, name: str) -> Rows:
    yield ["Site", *SUMMARY, "Median first burst"]
    scores: dict[str, list[Any]] = {}
    for site, world in worlds(args, adapt=not args.off, **SHORT_SLOT, **WORLDS[name]):
        run = judged(world, args.slots)
        score = run.unsafe.mean(), run.share(SETTLED), np.append(run.sent, True).argmax()
        scores.setdefault(site, []).append(score)
        if args.each:
            print(f"{site}, seed {world.scenario.seed}:", *np.round(score, 4), flush=True)
    scores["all"] = [score for found in scores.values() for score in found]
    for site, found in scores.items():
        yield [site, *summary([score[:2] for score in found]), round(np.median(found, axis=0)[2])]


def wifi(args: argparse.Namespace) -> Rows:
    yield ["SNR (dB)", "Slots per packet", "Busy slots refused", "Wrong states", "First state"]
    for per_packet in (1,) if args.quick else (1, 5):
        for snr_db in (10, 20, 30) if WIFI.exists() else ():
            true, found = on_wifi(snr_db, per_packet, args.seed, adapt=not args.off)
            refused, wrong = refused_and_wrong(true, found)
            yield [snr_db, per_packet, f"{refused:.1%}", wrong, np.argmax(found >= 0)]


def main() -> None:
    names = [*WORLDS, "wifi"]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("tables", metavar="TABLE", nargs="*", help=", ".join(names))
    add("--quick", action="store_true", help="8 runs, and less of wifi")
    add("--runs", type=int, help="worlds in each table (default: 24)")
    add("--slots", type=int, default=1500, help="of each run")
    add("--beams", type=int, default=4, help="of each station")
    add("--seed", type=int, default=100, help="of the first run")
    add("--site", action="append", help="in place of Munich and Étoile")
    add("--off", action="store_true", help="without adapt")
    add("--each", action="store_true", help="print every run")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(names):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    args.site = args.site or list(CITIES.values())
    args.runs = args.runs or (8 if args.quick else 24)
    print_tables(
        {n: wifi(args) if n == "wifi" else mismatched(args, n) for n in args.tables or names}
    )


if __name__ == "__main__":
    main()
