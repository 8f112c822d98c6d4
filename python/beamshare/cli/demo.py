# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare demo"""

import argparse
from dataclasses import replace

from ..files.setup import DEFAULT_SITE, load_world
from ..flowgraphs.simulate import simulate
from ..model.scenario import Scenario
from ..model.settings import ACCESS_RULES, Settings
from ..model.world import World
from ..plots.overview import draw_overview
from ..plots.style import picture_format, save_figure
from .arguments import add_options, add_slots, given_options
from .output import progress, report, table

_COLUMNS = ("throughput", "beams_per_slot", "pmo", "pci", "unsafe")
_KEY = """\
throughput  share of locations that the secondary serves
pmo         share of usable beams that it left unused
pci         share of the primary's active sectors that it harmed beyond the limit
unsafe      share of slots with such a sector"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "site", metavar="SITE", nargs="?", default=DEFAULT_SITE, help="(default: %(default)s)"
    )
    parser.add_argument(
        "--out", metavar="FILE", default="beamshare-demo.png", help="(default: %(default)s)"
    )
    add_slots(parser)
    add_options(parser, Settings, Scenario, skip=["access"])


def run(args: argparse.Namespace) -> None:
    picture_format(args.out)
    world = load_world(args.site, config=args.config, access="per-beam", **given_options(args))
    world.setup.warn()
    with progress(args.slots * len(ACCESS_RULES), "slot", "simulating") as bar:
        runs = {
            rule: simulate(_under(world, rule), args.slots, keep_timeline=True, advance=bar.update)
            for rule in ACCESS_RULES
        }
    slots = runs["per-beam"].timeline
    assert slots
    figure = draw_overview(world, slots.true_states, slots.detected_states, slots.sent_masks)
    save_figure(figure, args.out)

    metrics = {rule: result.metrics for rule, result in runs.items()}
    rows = [(rule, *(f"{row[name]:.4f}" for name in _COLUMNS)) for rule, row in metrics.items()]
    settings = world.setup.settings
    report(
        args,
        metrics | {"picture": args.out},
        f"{world.site.name}: {world.pbs_beams}x{world.setup.beams} beams, {args.slots} slots, "
        f"{settings.detector} detector, secondary at {settings.ratio_db:g} dB\n\n"
        f"{table(('access', *_COLUMNS), rows)}\n\n{_KEY}\n\nPicture: {args.out}",
    )


def _under(world: World, rule: str) -> World:
    return world if rule == "per-beam" else replace(world, setup=world.setup.as_baseline(rule))
