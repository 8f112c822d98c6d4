# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare log"""

import argparse
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..files.decision_log import Decision, read_decision_log
from ..radio.monitoring.tally import Tally, summary_text
from .arguments import add_json
from .output import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="FILE", help="a decision log")
    parser.add_argument(
        "--truth", metavar="FILE", help="the primary emulator's log, to check the detected states"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    entries = read_decision_log(args.truth) if args.truth else ()
    truth = {entry.time: entry.state for entry in entries if isinstance(entry, Decision)}
    runs = list(_runs(args.log, truth))
    if args.truth and not any(run["summary"].get("compared_slots") for run in runs):
        raise InputError(
            f"{args.truth}: shares no decided slot with {args.log}; "
            "both radios need the same time, slot_ms and epoch_s"
        )
    texts = (f"run of {run['started']!r}\n{summary_text(run['summary'])}" for run in runs)
    report(args, runs, "\n\n".join(texts))


def _runs(path: str, truth: dict[str, int]) -> Iterator[dict[str, Any]]:
    runs: list[tuple[Any, Tally, dict[str, int]]] = []
    for entry in read_decision_log(path):
        if not isinstance(entry, Decision):
            compared = {"compared_slots": 0, "wrong_states": 0} if truth else {}
            runs.append((entry.get("started"), Tally(), compared))
            continue
        _, tally, compared = runs[-1]
        tally.add(entry)
        if entry.state >= 0 and entry.time in truth:
            compared["compared_slots"] += 1
            compared["wrong_states"] += entry.state != truth[entry.time]
    for started, tally, compared in runs:
        yield {"started": started, "summary": tally.summary() | compared}
