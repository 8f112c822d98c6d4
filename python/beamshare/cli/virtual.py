# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare virtual"""

import argparse
import os
import signal
import subprocess
from dataclasses import replace

from ..files.setup import load_world
from ..model.options import options_of, pick
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..radio.virtual._air_folder import read_manifest
from ..radio.virtual.description import (
    DEFAULT_SCENARIO,
    Virtual,
    describe,
    describe_node,
    module_folder,
)
from .arguments import add_options, given_options
from .main import EXIT_SIGNAL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "beamshare virtual [flags] -- COMMAND ..."
    parser.add_argument(
        "program",
        metavar="COMMAND",
        nargs="+",
        help="after --, a program to which you give the device address type=virtual",
    )
    add_options(parser, Virtual, Settings, Scenario)


def run(args: argparse.Namespace) -> int:
    given = given_options(args)
    virtual = pick(Virtual, given)
    rest = {name: value for name, value in given.items() if name not in options_of(Virtual)}
    if virtual.air:
        air = read_manifest(virtual.air)
        virtual = replace(virtual, serial=given.get("serial", virtual.node))
        described = describe_node(virtual, air.antennas.get(virtual.node, 1), air.sample_rate)
    else:
        world = load_world(virtual.site, config=args.config, **DEFAULT_SCENARIO | rest)
        described = describe(virtual, world)
    with described as description:
        environment = os.environ | {
            "UHD_MODULE_PATH": str(module_folder()),
            "BEAMSHARE_VIRTUAL_USRP": description.name,
        }
        program = subprocess.Popen(args.program, env=environment)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends it to the program too
        signal.signal(signal.SIGTERM, lambda *_: program.terminate())
        status = program.wait()
    return status if status >= 0 else EXIT_SIGNAL - status
