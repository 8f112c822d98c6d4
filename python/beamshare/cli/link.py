# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare link"""

import argparse
import os
from collections.abc import Iterator
from typing import Any

from ..blocks.file_transfer import _read_file
from ..errors import BlockError
from ..files.atomic import atomic_write, check_writable
from ..files.setup import gather_options, load_world
from ..files.text import warn
from ..flowgraphs.link import link
from ..flowgraphs.link_plan import LinkPlan, plan_link
from ..model.options import integer
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.world import World
from .arguments import add_options, checked, given_options
from .output import progress, report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or munich")
    parser.add_argument("--send", metavar="FILE", required=True, help="the file to deliver")
    parser.add_argument(
        "--out", metavar="FILE", required=True, help="written once all of it has arrived"
    )
    parser.add_argument(
        "--user", metavar="ID", help="the secondary user's location (default: the best served)"
    )
    parser.add_argument(
        "--primary-user",
        metavar="ID",
        action="append",
        help="a primary user's location; may be repeated (default: two exposed ones)",
    )
    parser.add_argument(
        "--profile", metavar="FILE", help="what the secondary knows (default: the exact profile)"
    )
    parser.add_argument(
        "--always-send", action="store_true", help="ignore the primary, for comparison"
    )
    parser.add_argument(
        "--give-up-slots",
        metavar="I",
        type=checked(integer(1, 10**9)),
        default=2000,
        help="stop after this many slots in which nothing new arrived (default: %(default)s)",
    )
    add_options(parser, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    data = _read_file(args.send)
    if os.path.isfile(args.out) or not os.path.exists(args.out):
        check_writable(args.out)  # opening a pipe twice would end its reader
    options = gather_options(args.site, args.config, given_options(args))
    world = load_world(args.site, profile=args.profile, **options)
    world.setup.warn()
    plan = plan_link(
        world, args.user, args.primary_user, args.always_send, "ratio_db" not in options
    )
    for note in _notes(world, plan, args.primary_user):
        warn(note)
    with progress(len(data), "B", "delivering") as bar:
        delivery = link(plan, data, give_up_slots=args.give_up_slots, advance=bar.update)

    if delivery.data is not None:
        with atomic_write(args.out, binary=True) as file:
            file.write(delivery.data)
    result = delivery.metrics
    report(args, result, _describe(result))
    if delivery.data is None:
        raise BlockError(
            f"nothing new arrived for {args.give_up_slots} slots, after "
            f"{result['delivered_bytes']} of {len(data)} bytes, because {_cause(result)}; "
            f"{args.out} was not written"
        )


def _notes(world: World, plan: LinkPlan, named: list[str] | None) -> Iterator[str]:
    usual, chosen = world.settings.ratio_db, plan.world.settings.ratio_db
    if chosen != usual:
        yield (
            f"at the default ratio_db of {usual:g} the user is rarely or never served, so the "
            f"link uses {chosen:g}; give --ratio-db to choose another"
        )
    if not (plan.primary_users or named):
        yield "no location hears the primary well enough for the modem, so no loss is measured"


def _cause(result: dict[str, Any]) -> str:
    outcomes = result["outcomes"]
    commonest = max(outcomes, key=outcomes.get)
    if outcomes["sent"] > 0.05 * sum(outcomes.values()):
        return f"{result['user']} could not decode what was sent; try another --user or --ratio-db"
    status = f" ({result['adapt_status']})" if result["adapt_status"] else ""
    return f"the station stayed silent, mostly as {commonest}{status}"


def _describe(result: dict[str, Any]) -> str:
    def shown(name: str) -> str:
        return name if name.isprintable() else repr(name)

    users = [
        (
            shown(u["id"]),
            u["beam"],
            u["packets"],
            f"{u['loss_with']:.1%}",
            f"{u['loss_without']:.1%}",
        )
        for u in result["primary_users"]
    ]
    outcomes = [(name, count) for name, count in result["outcomes"].items() if count]
    return "\n\n".join(
        [
            f"{result['delivered_bytes']} bytes reached {shown(result['user'])} on beam "
            f"{result['beam']} at ratio {result['ratio_db']:g} dB, "
            f"in {result['seconds']:.3g} s of air time: "
            f"{result['goodput_bps'] / 1e3:.1f} kbit/s, with {result['unsafe']:.1%} unsafe slots",
            table(("primary user", "beam", "packets", "lost with us", "without us"), users),
            table(("outcome", "slots"), outcomes),
            *filter(None, [result["adapt_status"]]),
        ]
    )
