# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare bench"""

import argparse
import os
import platform
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from gnuradio import gr

from ..bench import streams, turnaround
from ..bench.decision import decision_time_us
from ..errors import InputError
from ..files.setup import load_setup
from ..files.text import warn
from ..model.options import integer, real
from ..model.settings import DETECTORS
from .arguments import add_json, checked
from .output import progress, report, table

ANTENNAS = (2, 4, 8, 16)
BEAMS = (4, 8, 12, 16)

_BY_CPU_TIME = {
    "stock": ("stock", "plain"),
    "default": ("ours", "per_subcarrier"),
    "euclidean": ("ours", "plain"),
}

_FORM_NAMES = {
    "station": "Radio Station",
    "one_block": "source, station, sink",
    "chain": "source, separate blocks, sink",
}
_TURNAROUND_LENGTHS = 5  # a turnaround takes this many times --seconds, for enough bursts

Job = Callable[..., Any]  # takes the seconds to measure for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=checked(real(0.01, 60)),
        default=0.4,
        help="length of one measurement (default: %(default)s)",
    )
    parser.add_argument(
        "--rounds",
        type=checked(integer(1, 99)),
        default=3,
        help="interleaved repeats of the sample rates and turnarounds (default: %(default)s)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    repeated = _rate_jobs() | _turnaround_jobs()
    jobs = [*repeated.items()] * args.rounds + [*_decision_jobs().items()]
    values: dict[Any, list[float]] = {}
    with progress(len(jobs), "run", "measuring") as bar:
        for key, job in jobs:
            values.setdefault(key, []).extend(np.atleast_1d(job(args.seconds)).tolist())
            bar.update()
    result = _summarise({key: median(measured) for key, measured in values.items() if measured})
    result["turnaround_p99_us"] = {
        form: float(np.percentile(values["turnaround", form], 99))
        for form in result["turnaround_us"]
    }
    report(args, result, _describe(result))


def _turnaround_jobs() -> dict[Any, Job]:
    setup = turnaround.turnaround_setup()

    def measure(form: str, seconds: float) -> list[float]:
        try:
            return turnaround.turnarounds_us(setup, form, _TURNAROUND_LENGTHS * seconds)
        except InputError as error:  # the virtual USRP is an optional part of the build
            warn(f"the turnaround was not measured: {error}")
            return []

    return {("turnaround", form): partial(measure, form) for form in turnaround.FORMS}


def _rate_jobs() -> dict[Any, Job]:
    jobs: dict[Any, Job] = {}
    for name, options in (("plain", {}), ("masked", streams.MASK)):
        setup = streams.carrier_setup(4, detector="euclidean", **options)
        jobs["stock", name] = partial(streams.stock_rate, setup)
        jobs["ours", name] = partial(streams.sensing_rate, setup)
    jobs["ours", "per_subcarrier"] = partial(streams.sensing_rate, streams.carrier_setup(4))
    for name, key in _BY_CPU_TIME.items():
        jobs["cpu", name] = partial(jobs[key], clock=time.process_time)
    for antennas in ANTENNAS:
        setup = streams.carrier_setup(antennas)
        jobs["ceiling", antennas] = partial(streams.ceiling_rate, setup)
        jobs["loop", antennas] = partial(streams.loop_rate, setup)
        jobs["chain", antennas] = partial(streams.loop_rate, setup, chain=True)
    for form in ("loop", "chain"):
        jobs["loop_cpu", form] = partial(jobs[form, 4], clock=time.process_time)
    return jobs


def _decision_jobs() -> dict[Any, Job]:
    setups = {beams: load_setup(pbs_beams=beams, sbs_beams=beams) for beams in BEAMS}
    return {
        (detector, beams): partial(decision_time_us, setup.with_settings(detector=detector))
        for beams, setup in setups.items()
        for detector in DETECTORS
    }


def _summarise(value: dict[Any, float]) -> dict[str, Any]:
    def group(kind: str) -> dict[str, float]:
        return {str(which): number for (of, which), number in value.items() if of == kind}

    fastest_stock = max(group("stock").values())
    return {
        "default_vs_stock": value["ours", "per_subcarrier"] / fastest_stock,
        "default_vs_stock_cpu": value["cpu", "default"] / value["cpu", "stock"],
        "default_vs_stock_fft": value["ours", "per_subcarrier"] / value["stock", "masked"],
        "sensing_msps_per_cpu": group("cpu"),
        "sensing_vs_stock": value["ours", "plain"] / value["stock", "plain"],
        "sensing_vs_stock_masked": value["ours", "masked"] / value["stock", "masked"],
        "sensing_vs_ceiling": value["ours", "plain"] / value["ceiling", 4],
        "sensing_msps": group("ours"),
        "stock_msps": group("stock"),
        "ceiling_msps": group("ceiling"),
        "loop_msps": group("loop"),
        "chain_msps": group("chain"),
        "loop_vs_chain": value["loop", 4] / value["chain", 4],
        "loop_vs_chain_cpu": value["loop_cpu", "loop"] / value["loop_cpu", "chain"],
        "turnaround_us": group("turnaround"),
        "decision_us": {detector: group(detector) for detector in DETECTORS},
        "machine": {"cpu": _cpu_name(), "cores": os.cpu_count(), "gnuradio": gr.version()},
    }


def _cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def _describe(result: dict[str, Any]) -> str:
    def row(name: str, numbers: dict[str, float]) -> list[str]:
        return [name, *(f"{number:.1f}" for number in numbers.values())]

    ratios = {
        key: result[key]
        for key in ("sensing_vs_stock", "sensing_vs_stock_masked", "default_vs_stock")
    }
    sensing = [
        [*row("stock blocks", result["stock_msps"]), "-"],
        row("Beam Energy", result["sensing_msps"]),
        row("ratio", ratios),
    ]
    loop = [
        row("sources alone", result["ceiling_msps"]),
        row("one block", result["loop_msps"]),
        row("separate blocks", result["chain_msps"]),
    ]
    replies = [
        [_FORM_NAMES[form], f"{median_us:.0f}", f"{result['turnaround_p99_us'][form]:.0f}"]
        for form, median_us in result["turnaround_us"].items()
    ]
    decisions = [row(detector, times) for detector, times in result["decision_us"].items()]
    return "\n\n".join(
        [
            "{cpu}, {cores} cores, GNU Radio {gnuradio}".format(**result["machine"]),
            "Sensing every sample of 4 antennas, MS/s per antenna",
            table(("", "euclidean", "euclidean, masked", "default"), sensing),
            "The default path also gives a covariance per subcarrier, which no stock chain does.\n"
            f"Beside the fastest stock chain it handles {result['default_vs_stock_cpu']:.1f} "
            "times as many samples per second of processor time.\n"
            f"It is {result['default_vs_stock_fft']:.1f} times as fast as the masked chain, which "
            "has an FFT too.",
            f"The loop at {streams.SENSING_DUTY:.0%} sensing duty, MS/s per antenna",
            table(("antennas", *map(str, ANTENNAS)), loop),
            "Turnaround on the virtual USRP, microseconds",
            table(("form", "median", "99th percentile"), replies),
            "Decision time per slot, microseconds",
            table(("beams", *(f"{beams}x{beams}" for beams in BEAMS)), decisions),
        ]
    )
