# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare air"""

import argparse
import contextlib
import sys
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.setup import gather_options
from ..files.site import load_site
from ..files.text import warn
from ..model.options import options_of, pick
from ..model.settings import MODEL_SETTINGS, Settings
from ..radio.probe.position import parse_position
from ..radio.virtual.shared_air import SharedAir
from .arguments import add_options, given_options
from .output import report

_HARM_SETTINGS = ("theta_db", "max_harmed", "coverage_db", "harm")
_NOT_OF_THE_AIR = ("subcarriers", "primary_dbm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or a shipped site")
    parser.add_argument(
        "folder", metavar="DIR", help="a new folder; radios join with air=DIR,node=NAME"
    )
    used = {*MODEL_SETTINGS, *_HARM_SETTINGS}.difference(_NOT_OF_THE_AIR)
    add_options(parser, Settings, skip=options_of(Settings).keys() - used)


def run(args: argparse.Namespace) -> None:
    settings = pick(Settings, gather_options(args.site, args.config, given_options(args)))
    with SharedAir(load_site(args.site), settings, args.folder) as air:
        _say(f"The air has the nodes {', '.join(air.nodes)}.")
        _say("Type x and y in metres to move the probe. Ctrl-D ends the air.")
        with contextlib.suppress(KeyboardInterrupt):
            for line in filter(str.strip, sys.stdin):
                _move(air, line)
        verdict = air.verdict()
    report(args, verdict, describe_verdict(verdict))


def describe_verdict(verdict: dict[str, Any]) -> str:
    places = f"the {verdict['places']} visited places" if verdict["places"] else "the site"
    return (
        f"By the air's own record the secondary sent {verdict['bursts']} bursts, "
        f"{verdict['bursts_beside_primary']} of them while the primary was on.\n"
        f"unsafe: {verdict['unsafe']:.3f} of the bursts over {places}, "
        f"and {verdict['unsafe_on_whole_site']:.3f} over all of the site's locations"
    )


def _move(air: SharedAir, line: str) -> None:
    try:
        location = air.nearest(np.array(parse_position(line)))
    except InputError as error:
        return warn(str(error))
    air.move_probe(location)
    _say("The probe is at {:g} {:g} {:g}.".format(*air.positions_m[location]))


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
