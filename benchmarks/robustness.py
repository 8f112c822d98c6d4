# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/detectors.md, measured through the real flowgraph.

Usage: scripts/run python3 benchmarks/robustness.py [--slots I] [TABLE ...]
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamshare.files.setup import load_world
from gnuradio.beamshare.flowgraphs.simulate import simulate

Options = dict[str, Any]

SITES = {"Munich": "munich", "Étoile": "etoile"}
SEEDS = 8  # each has its own phase errors
LARGE = {"pbs_beams": 8, "sbs_beams": 8}

COMBINED = {
    "gain_error_db": -3,
    "noise_error_db": 2,
    "phase_error_deg": 10,
    "min_load": 0.5,
    "channel": "delay-line",
}
IMPAIRMENTS: dict[str, Options] = {
    "none": {},
    "gain -1 dB": {"gain_error_db": -1},
    "gain -3 dB": {"gain_error_db": -3},
    "gain +3 dB": {"gain_error_db": 3},
    "noise +3 dB": {"noise_error_db": 3},
    "both drift 3 dB": {"gain_error_db": 3, "noise_error_db": -3, "drift_slots": 100},
    "phase 10°": {"phase_error_deg": 10},
    "load 0.5 to 1": {"min_load": 0.5},
    "delay line": {"channel": "delay-line"},
    "combined": COMBINED,
}
DETECTORS: dict[str, Options] = {
    "euclidean": {"detector": "euclidean"},
    "gaussian, off": {"detector": "gaussian", "risk": "off"},
    "gaussian": {"detector": "gaussian"},
    "covariance, off": {"detector": "covariance", "risk": "off"},
    "covariance": {"detector": "covariance"},
    "robust": {"detector": "robust"},
}
LIMITS: dict[str, Options] = {
    "gain -8 dB": {"gain_error_db": -8},
    "gain -15 dB": {"gain_error_db": -15},
    "gain -15 dB, N = 1": {"gain_error_db": -15, "samples": 1},
    "combined, levels unlike the priors": COMBINED | {"gain_error_db": -6, "min_load": 0.2},
    "gain +7 dB": {"gain_error_db": 7},
    "phase 25°": {"phase_error_deg": 25},
    "phase 90°": {"phase_error_deg": 90},
    "load 0.1 to 1": {"min_load": 0.1},
    "load 0 to 1": {"min_load": 0},
    "stranger 0 dB": {"stranger_db": 0},
    "stranger 10 dB": {"stranger_db": 10},
    "stranger 30 dB": {"stranger_db": 30},
}


def measure(site: str, slots: int, options: Options) -> tuple[float, float, float]:
    """The share of unsafe slots, the throughput, and the share of slots that fit no state."""
    rows = []
    for seed in range(SEEDS):
        result = simulate(load_world(SITES[site], seed=seed, **options), slots // SEEDS)
        metrics = result.metrics
        misfits = result.outcomes["no_fit"] / metrics["slots"]
        rows.append((metrics["unsafe"], metrics["throughput"], misfits))
    return tuple(np.mean(rows, axis=0))


def table(
    site: str, slots: int, rows: dict[str, Options], columns: dict[str, Options]
) -> Iterator[str]:
    """Markdown. A cell holds the unsafe share in percent and the throughput."""
    yield f"| {site} | {' | '.join(columns)} |"
    yield "|---" * (len(columns) + 1) + "|"
    for name, row in rows.items():
        cells = []
        for column in columns.values():
            unsafe, throughput, misfits = measure(site, slots, row | column)
            refused = f" ({misfits:.0%})" if misfits >= 0.005 else ""
            cells.append(f"{100 * unsafe:.1f} / {throughput:.3f}{refused}")
        yield f"| {name} | {' | '.join(cells)} |"


TABLES: dict[str, tuple[dict[str, Options], dict[str, Options]]] = {
    "impairments": (IMPAIRMENTS, DETECTORS),
    "primary": (
        {
            f"{size}, {name}": beams | error
            for size, beams in (("4x4", {}), ("8x8", LARGE))
            for name, error in (
                ("heard 3 dB weaker", {"gain_error_db": -3}),
                ("really 3 dB weaker", {"primary_error_db": -3}),
            )
        },
        {
            "euclidean": {"detector": "euclidean"},
            "default": {},
            "default, margin 3 dB": {"primary_margin_db": 3},
        },
    ),
    "risk": (
        {
            f"N = {samples}, {name}": LARGE | {"samples": samples} | impairment
            for samples in (1, 10, 100)
            for name, impairment in (("none", {}), ("combined", COMBINED))
        },
        {f"robust, {risk}": {"risk": risk} for risk in ("off", 0.1, 0.01, 0.001)}
        | {"covariance, 0.01": {"detector": "covariance"}},
    ),
    "tracking": (
        {
            f"{detector}, N = {samples}": LARGE | {"detector": detector, "samples": samples}
            for detector, samples in (("robust", 1), ("covariance", 1), ("gaussian", 10))
        },
        {
            "bursty, not tracked": {"burstiness": 0.9},
            "bursty, tracked": {"burstiness": 0.9, "tracking": 0.9},
            "not bursty, tracked": {"tracking": 0.9},
        },
    ),
    "limits": (LIMITS, {"4x4": {}, "8x8": LARGE}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--slots", type=int, default=2000, help="for each cell")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no table is named {unknown.pop()}")
    for name in args.tables or TABLES:
        print(f"## {name}\n")
        for site in SITES:
            for line in table(site, args.slots, *TABLES[name]):
                print(line, flush=True)
            print()


if __name__ == "__main__":
    main()
