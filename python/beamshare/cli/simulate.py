# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare simulate"""

import argparse
from dataclasses import replace

from ..files.setup import load_world
from ..flowgraphs.simulate import simulate
from ..model.options import real
from ..model.scenario import Scenario
from ..model.settings import Settings
from ._own_code import add_own_code, own_code
from .arguments import add_options, add_slots, checked, given_options
from .output import progress, report, table
from .recording_arguments import add_layout, given_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or munich")
    parser.add_argument(
        "--profile", metavar="FILE", help="what the secondary knows (default: the exact profile)"
    )
    parser.add_argument(
        "--waveform", metavar="RECORDING", help="samples that the primary sends in place of noise"
    )
    parser.add_argument(
        "--waveform-offset-hz",
        metavar="X",
        type=checked(real(-1e12, 1e12)),
        default=0.0,
        help="centre of the band to take from it, from its own centre (default: 0)",
    )
    add_slots(parser)
    add_own_code(parser)
    add_layout(parser)
    add_options(parser, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    world = load_world(args.site, profile=args.profile, config=args.config, **given_options(args))
    if args.waveform:
        from ..files.waveform import load_waveform  # SciPy's signal package is slow to import

        band = world.settings.bandwidth_hz, args.waveform_offset_hz
        recording = given_recording(args, band[0], "waveform")
        world = replace(world, waveform=load_waveform(recording, *band))
    world.setup.warn()
    with progress(args.slots, "slot", "simulating") as bar:
        result = simulate(world, args.slots, advance=bar.update, **own_code(args))

    metrics = [
        (name, f"{value:.4f}" if isinstance(value, float) else value)
        for name, value in result.metrics.items()
    ]
    outcomes = [(name, count) for name, count in result.outcomes.items() if count]
    status = {"adapt_status": result.adapt_status} if result.adapt_status else {}
    if result.no_fit_cause:
        status["no_fit_cause"] = result.no_fit_cause
    notes = [f"no_fit: {text}" if name == "no_fit_cause" else text for name, text in status.items()]
    tables = table(("metric", "value"), metrics), table(("outcome", "slots"), outcomes)
    report(
        args,
        result.metrics | {"outcomes": result.outcomes} | status,
        "\n\n".join([*tables, *notes]),
    )
