# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare reports"""

import argparse

from ..radio.probe.reports import join_reports
from .arguments import add_json
from .output import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "survey", metavar="DIR", help="the station's survey, with the probe's probe-1.csv in it"
    )
    parser.add_argument(
        "--gps", metavar="FILE", help="an NMEA or GPX log, in place of typed positions"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    joined = join_reports(args.survey, args.gps)
    result = {
        "reports": len(joined.times_s),
        "user_noise_dbm": joined.noise_dbm,
        "places": joined.places(),
    }
    report(args, result, joined.summary())
