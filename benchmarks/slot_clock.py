# SPDX-License-Identifier: GPL-3.0-or-later
"""Unsafe slots and throughput when the primary's slots are not ours, with and without `adapt`.

Usage: scripts/run python3 benchmarks/slot_clock.py [--slots I] [--beams K ...]

Each case runs on two sites, each with two orientations of the arrays. A row gives the worst of
these for unsafe slots, counted from the first slot. "Share" is their median throughput over that
of a station with the right clock and without `adapt`, in the same slots of the run's second half.
"""

import argparse
from typing import Any

import numpy as np
from gnuradio.beamshare.files.setup import load_world
from gnuradio.beamshare.flowgraphs.simulate import Simulation, simulate

SITES = ("munich", "etoile")
ORIENTATIONS = ({}, {"pbs_axis_deg": 65, "sbs_axis_deg": 40})
# Each place has its own boundary, and one of them is half a slot off.
BOUNDARIES_MS = (5.0, 0.73, 9.41, 3.27)
CLOCK_SILENCES = ("no_clock", "fast_primary")

CASES: dict[str, dict[str, Any]] = {
    "wrong boundary": {},
    "clock +20 ppm": {"boundary_ms": 0, "clock_ppm": 20},
    "wrong boundary and -20 ppm": {"clock_ppm": -20},
    "8 times faster, keeps a state with 0.9": {"primary_slot_ms": 1.25, "burstiness": 0.8},
}


def run(place: int, beams: int, slots: int, **options: Any) -> Simulation:
    site, orientation = divmod(place, len(ORIENTATIONS))
    fixed = {"pbs_beams": beams, "sbs_beams": beams, "channel": "delay-line", "seed": place}
    world = load_world(SITES[site], **fixed | ORIENTATIONS[orientation] | options)
    return simulate(world, slots, keep_timeline=True)


def late_throughput(result: Simulation, slots: int) -> float:
    assert result.timeline is not None and result.timeline.served is not None
    return float(np.mean(result.timeline.served[slots // 2 :]))


def print_table(beams: int, slots: int) -> None:
    places = range(len(BOUNDARIES_MS))
    best = [late_throughput(run(place, beams, slots), slots) for place in places]
    print(f"\n| {beams}x{beams} | Unsafe without | Unsafe with | Share | Silenced by the clock |")
    print("|---|---|---|---|---|")
    for name, case in CASES.items():
        plain, adapted = (
            [
                run(place, beams, slots, adapt=adapt, **{"boundary_ms": boundary} | case)
                for place, boundary in enumerate(BOUNDARIES_MS)
            ]
            for adapt in (False, True)
        )
        unsafe = [max(each.metrics["unsafe"] for each in runs) for runs in (plain, adapted)]
        share = np.median([late_throughput(adapted[i], slots) / best[i] for i in places])
        silenced = np.mean([sum(each.outcomes[k] for k in CLOCK_SILENCES) for each in adapted])
        print(
            f"| {name} | {unsafe[0]:.3f} | {unsafe[1]:.4f} | {share:.2f} "
            f"| {silenced / slots:.3f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=1000)
    parser.add_argument("--beams", type=int, nargs="+", default=[4, 8])
    args = parser.parse_args()
    for beams in args.beams:
        print_table(beams, args.slots)


if __name__ == "__main__":
    main()
