# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare lab"""

import argparse
import sys

from ..files.config import read_config
from ..files.setup import DEFAULT_SITE
from ..files.text import warn
from ..model.options import pick
from ..radio.rehearsal.steps import Lab, rehearse
from .air import describe_verdict
from .arguments import add_options, given_options
from .main import EXIT_FAILED
from .output import report

_MOST_UNSAFE = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "site",
        metavar="SITE",
        nargs="?",
        default=DEFAULT_SITE,
        help="whose rays the virtual air has (default: %(default)s)",
    )
    parser.add_argument(
        "--out",
        dest="folder",
        metavar="DIR",
        default="lab",
        help="a new or empty folder to work in (default: %(default)s)",
    )
    parser.add_argument(
        "--send", metavar="FILE", help="the file to deliver; by default 2 kB of text"
    )
    add_options(parser, Lab)


def run(args: argparse.Namespace) -> int:
    lab = pick(Lab, (read_config(args.config, Lab) if args.config else {}) | given_options(args))

    def say(text: str) -> None:
        print(text, file=sys.stderr if args.json else sys.stdout, flush=True)

    say(f"Rehearsing on three virtual B210s in {args.folder}. Its logs/ has all that they print.")
    result = rehearse(args.site, args.folder, lab, args.send, say)
    if not result["bursts_beside_primary"]:
        warn(
            "the station sent only while the primary was off: by this survey, no power that "
            "reaches a user is safe beside it; try another --seed, or more --places"
        )
    delivered = f"\nAll {result['delivered_bytes']} bytes arrived unchanged."
    report(args, result, f"{delivered}\n{describe_verdict(result)}")
    return EXIT_FAILED if result["unsafe"] > _MOST_UNSAFE else 0
