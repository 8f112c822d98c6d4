"""beamshare survey"""

import argparse

from ..files.setup import gather_options
from ..files.site import load_site
from ..files.survey import REPORTS_FILE, SENSING_FILE, check_replaceable, save_simulated_survey
from ..learning.campaign import Campaign, simulate_survey
from ..model.options import pick
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.world import World
from .arguments import add_options, given_options
from .output import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or munich")
    parser.add_argument("--out", metavar="DIR", required=True, help="the survey's folder")
    add_options(parser, Campaign, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    site = load_site(args.site)
    values = gather_options(args.site, args.config, given_options(args), Campaign)
    check_replaceable(args.out)
    world = World(site, Setup.from_site(site, pick(Settings, values)), pick(Scenario, values))
    sensing, reports = simulate_survey(world, pick(Campaign, values))
    save_simulated_survey(args.out, sensing, reports)
    slots, locations = len(sensing.times_s), world.profile.locations
    report(
        args,
        {"slots": slots, "reports": len(reports), "locations": locations},
        f"Wrote {args.out}: {slots} slots in {SENSING_FILE}, and {len(reports)} reports from "
        f"{locations} locations in {REPORTS_FILE}.",
    )
