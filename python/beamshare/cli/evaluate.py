# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare evaluate"""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from ..errors import InputError
from ..files.text import warn
from ..model.options import integer
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..study.evaluate import evaluate
from ..study.folder import REPORT_FILE, SUMMARY_FILE, record_of
from ..study.report import comparison
from ..study.results import Results
from ..study.study import load_study
from ..study.sweep import Sweep
from ._own_code import add_own_code, own_code
from .arguments import add_options, checked, given_options
from .output import progress, report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sites", metavar="SITE", nargs="+", help="a site's folder, or munich")
    parser.add_argument("--out", metavar="DIR", required=True, help="folder for the results")
    parser.add_argument(
        "--profile", metavar="FILE", help="what the secondary knows (default: the exact profile)"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        metavar="COUNT",
        type=checked(integer(1, 1024)),
        help="processes on this machine (default: one per core)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add_own_code(parser)
    add_options(parser, Sweep, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    several = len(args.sites) > 1
    if several and args.profile:
        raise InputError("--profile belongs to one site, but several are given")
    if not args.out:
        raise InputError("--out must name a folder")
    options = given_options(args) | own_code(args)
    studies = [
        load_study(site, profile=args.profile, config=args.config, **options) for site in args.sites
    ]
    with progress(None, "task", "evaluating") as bar:
        everything = evaluate(
            studies,
            args.out,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=lambda done, total: _show(bar, done, total),
        )
    for results in everything:
        for warning in results.warnings:
            warn(f"{results.study.name}: {warning}")
    records = [record_of(results) for results in everything]
    written = Path(args.out, SUMMARY_FILE if several else REPORT_FILE)
    shown = str(written).encode(errors="replace").decode()
    text = "\n\n".join([*map(_describe, everything), f"Wrote {shown}"])
    report(args, records if several else records[0], text)


def _show(bar: tqdm, done: int, total: int) -> None:
    if bar.total is None:
        bar.total = total
        bar.initial = bar.n = bar.last_print_n = done  # keeps resumed tasks out of the rate
        if done:
            print(f"beamshare: resuming with {done} of {total} tasks done", file=sys.stderr)
    bar.update(done - bar.n)


def _describe(results: Results) -> str:
    lines = [f"{results.study.name}: {results.headline()}", results.explanation()]
    lines += [results.cost(), results.flags()]
    return "\n".join([*filter(None, lines), "", table(*comparison(results))])
