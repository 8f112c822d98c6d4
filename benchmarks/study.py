# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the default study on both sites, and makes the tables of docs/results.md from it.

Usage: scripts/run python3 benchmarks/study.py [--write-docs]
Exits 1 if a study takes over a minute, or strays from the independent answers.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio.beamshare.study.intervals import Estimate
from gnuradio.beamshare.study.report import interval_text
from gnuradio.beamshare.study.study import METHODS, OURS
from gnuradio.beamshare.study.workers import available_cores
from PIL import Image

ROOT = Path(__file__).parents[1]
SITES = {"munich": ("Munich", "munich"), "etoile": ("Étoile", "etoile")}
PICTURES = (("munich", 4, "pci"), ("munich", 4, "throughput"), ("etoile", 8, "pmo"))
PICTURES += (("etoile", 8, "airtime"), ("munich", 4, "maps"))
TARGET_S = 60
MAX_SIGMAS = 4

Rows = Iterator[list[object]]


@dataclass(frozen=True)
class Run:
    site: str
    beams: int
    record: dict[str, Any]
    wall_s: float
    cpu_s: float

    @property
    def name(self) -> str:
        return f"{SITES[self.site][0]} {self.beams}x{self.beams}"

    def at(self, method: str, ratio_db: float, samples: int, metric: str) -> Estimate:
        (point,) = (p for p in self.curve(method, samples) if p["ratio_db"] == ratio_db)
        return Estimate(**point[metric])

    def curve(self, method: str, samples: int) -> list[dict[str, Any]]:
        points = self.record["points"]
        return [p for p in points if (p["method"], p["samples"]) == (method, samples)]

    def deviations(self) -> list[float]:
        """From each independent answer for the paper's method, in standard errors."""
        answers = json.loads((ROOT / f"tests/data/{self.site}.expected.json").read_text())
        sensing = answers[f"{self.beams}x{self.beams}"]["sensing_at_minus_10_db"]
        found = [
            (self.at("paper", -10, int(samples), metric), answer)
            for samples, detectors in sensing.items()
            for metric, answer in detectors["euclidean"].items()
        ]
        # Both sides ran 20,000 slots, so their difference has twice the variance.
        return [abs(e.value - x) / ((e.high - e.low) / 3.92 * 2**0.5) for e, x in found]


def run_study(site: str, beams: int, folder: Path) -> Run:
    command = [sys.executable, "-m", "gnuradio.beamshare", "evaluate", str(SITES[site][1])]
    options = [f"--pbs-beams={beams}", f"--sbs-beams={beams}", f"--out={folder}", "--json"]
    before, start = os.times(), time.perf_counter()
    output = subprocess.check_output([*command, *options])
    wall_s, after = time.perf_counter() - start, os.times()
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    return Run(site, beams, json.loads(output), wall_s, cpu_s)


def short(estimate: Estimate) -> str:
    return f"{estimate.value:.2g}" if estimate.value else interval_text(estimate)


def vanishing(runs: list[Run], metric: str) -> Rows:
    ratios = (-20, -10, -5, 5)
    yield [metric.upper() + " at N = 100", "Method", *(f"{ratio} dB" for ratio in ratios)]
    for run in runs:
        for method in ("paper", OURS):
            yield [run.name, method, *(short(run.at(method, r, 100, metric)) for r in ratios)]


def peaks(runs: list[Run]) -> Rows:
    yield ["Paper's method", "Peak (dB)", "Throughput there", "At -5 dB"]
    for run in runs:
        peak = max(run.curve("paper", 100), key=lambda p: p["throughput"]["value"])["ratio_db"]
        found = (run.at("paper", ratio, 100, "throughput") for ratio in (peak, -5))
        yield [run.name, f"{peak:g}", *map(interval_text, found)]


def extremes(runs: list[Run], ratios: tuple[int, ...]) -> Rows:
    yield ["Throughput", "Ratio (dB)", *METHODS]
    for run in runs:
        for ratio in ratios:
            found = (run.at(method, ratio, 100, "throughput") for method in METHODS)
            yield [run.name, ratio, *(f"{estimate.value:.4f}" for estimate in found)]


def recommendations(runs: list[Run]) -> Rows:
    yield ["Site", "Ratio (dB)", "N", "PCI at most", "Airtime throughput"]
    for run in runs:
        best = run.record["recommendation"]
        airtime = interval_text(Estimate(**best["airtime_throughput"]))
        yield [
            run.name,
            f"{best['ratio_db']:g}",
            best["samples"],
            f"{best['pci']['high']:.2g}",
            airtime,
        ]


def speed(runs: list[Run]) -> Rows:
    yield ["Site", "Wall time (s)", "CPU time (s)", "Largest deviation (standard errors)"]
    for run in runs:
        yield [run.name, f"{run.wall_s:.0f}", f"{run.cpu_s:.0f}", f"{max(run.deviations()):.1f}"]


def markdown(rows: Rows) -> str:
    header, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    return "\n".join([header, "|---" * (header.count("|") - 1) + "|", *body])


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return f"Measured on {available_cores()} cores ({named[1] if named else platform.machine()})."


def write_docs(tables: dict[str, str], folder: Path) -> None:
    page = ROOT / "docs/results.md"
    text = page.read_text()
    for name, table in tables.items():
        before, start, rest = text.partition(f"<!-- {name} -->\n")
        text = before + start + table + "\n" + rest[rest.index("<!-- end -->") :]
    page.write_text(text)
    for site, beams, figure in PICTURES:
        picture = Image.open(folder / f"{site}{beams}/{figure}.png").convert("RGB")
        small = picture.quantize(128, Image.Quantize.FASTOCTREE)
        small.save(ROOT / f"docs/images/study-{site}-{beams}x{beams}-{figure}.png", optimize=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write-docs", action="store_true", help="update docs/results.md")
    args, conditions = parser.parse_args(), machine()
    with tempfile.TemporaryDirectory() as scratch:
        runs = [run_study(s, b, Path(scratch, f"{s}{b}")) for b in (4, 8) for s in SITES]
        tables = {
            "pmo": markdown(vanishing(runs, "pmo")),
            "pci": markdown(vanishing(runs, "pci")),
            "peak": markdown(peaks(runs)),
            "low": markdown(extremes(runs, (-30, -20))),
            "high": markdown(extremes(runs, (5, 10))),
            "recommendation": markdown(recommendations(runs)),
            "speed": f"{markdown(speed(runs))}\n\n{conditions}",
        }
        print("\n\n".join(tables.values()))
        if args.write_docs:
            write_docs(tables, Path(scratch))
    return any(run.wall_s > TARGET_S or max(run.deviations()) > MAX_SIGMAS for run in runs)


if __name__ == "__main__":
    sys.exit(main())
