# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare calibrate"""

import argparse
import sys

from ..errors import InputError
from ..files.atomic import check_writable
from ..files.calibration import calibration_content, save_calibration
from ..files.setup import load_setup
from ..model._blank import NO_SITE
from ..model.options import integer, options_of, pick
from ..model.settings import MAX_SBS_BEAMS, Settings
from ..radio.calibration.steps import Bench, calibrate
from ..radio.radio import Radio
from .arguments import add_options, checked, given_options
from .output import report, table

_RUN_OPTIONS = ("arm", "calibration", "rx_full_scale_dbm", "tx_full_scale_dbm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SITE_OR_PROFILE",
        nargs="?",
        default=NO_SITE,
        help="gives the sample rate and the number of antennas, in place of the flags",
    )
    parser.add_argument("--out", metavar="FILE", required=True, help="the calibration to write")
    parser.add_argument(
        "--channels",
        metavar="N",
        type=checked(integer(1, MAX_SBS_BEAMS)),
        help="the number of antennas, if it is not the site's",
    )
    unused = options_of(Settings).keys() - {"bandwidth_hz"}
    add_options(parser, Radio, Bench, Settings, skip={*_RUN_OPTIONS, *unused})


def run(args: argparse.Namespace) -> None:
    given = given_options(args)
    radio, bench = pick(Radio, given), pick(Bench, given)
    setup = load_setup(
        args.source, args.config, sbs_beams=args.channels, bandwidth_hz=given.get("bandwidth_hz")
    )
    check_writable(args.out)
    calibration = calibrate(radio, setup, bench, _narrate if radio.is_virtual else _ask)
    save_calibration(calibration, args.out)

    content = calibration_content(calibration)
    sides = [side for side in ("rx", "tx") if side in content]
    columns = {f"{side} {name}": values for side in sides for name, values in content[side].items()}
    rows = [
        (i, *(f"{round(x, 2) + 0:.2f}" for x in row))
        for i, row in enumerate(zip(*columns.values(), strict=True))
    ]
    scales = [f"{side} full scale: {content[f'{side}_full_scale_dbm']:.1f} dBm" for side in sides]
    text = [table(("antenna", *columns), rows), *scales, f"wrote {args.out}"]
    report(args, content, "\n".join(text))


def _narrate(instruction: str, failure: InputError | None) -> None:
    if failure:
        raise failure
    print(instruction, file=sys.stderr)


def _ask(instruction: str, failure: InputError | None) -> None:
    question = f"{failure}.\nEnter tries again" if failure else f"{instruction}\nEnter goes on"
    print(f"{question}; q gives up: ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline() not in ("\n", "\r\n"):
        raise failure or InputError("the calibration was given up")
