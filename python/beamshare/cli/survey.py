# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare survey"""

import argparse
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.schedule import load_schedule
from ..files.setup import gather_options
from ..files.site import load_site
from ..files.survey import (
    AREA_FILE,
    REPORTS_FILE,
    SENSING_FILE,
    _save_reports,
    _sensing_without_reports,
    check_replaceable,
    save_simulated_survey,
)
from ..files.text import check_file, parsing
from ..learning.campaign import Campaign, _reports_for, simulate_survey
from ..model.options import pick
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.site import Site
from ..model.survey import SURVEY_SETTINGS, Sensing
from ..model.timing import slot_timing
from ..model.world import World
from ..radio.record import read_record
from .arguments import add_options, given_options
from .output import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help="a site's folder, or munich")
    parser.add_argument("--out", metavar="DIR", required=True, help="the survey's folder")
    parser.add_argument(
        "--record",
        metavar="FILE",
        help=f"the record of the virtual USRP that DIR/{SENSING_FILE} came from; "
        "keeps that file, and adds the reports that match it",
    )
    add_options(parser, Campaign, Settings, Scenario)


def run(args: argparse.Namespace) -> None:
    site = load_site(args.site)
    values = gather_options(args.site, args.config, given_options(args), Campaign)
    campaign = pick(Campaign, values)
    if args.record:
        sensing = _sensing_without_reports(args.out)
        world = _world(site, values | _recorded_settings(sensing, site, given_options(args)))
        reports = _reports_for(world, campaign, _recorded_states(args.record, sensing), sensing)
        _save_reports(args.out, reports)
    else:
        check_replaceable(args.out)
        world = _world(site, values)
        sensing, reports = simulate_survey(world, campaign)
        save_simulated_survey(args.out, sensing, reports)
    slots, locations = len(sensing.times_s), world.profile.locations
    visited = max(1, round(campaign.visited * locations))
    sensed = f"for the {slots} slots of" if args.record else f"{slots} slots in"
    report(
        args,
        {"slots": slots, "reports": len(reports), "locations": locations, "visited": visited},
        f"Wrote {args.out}: {sensed} {SENSING_FILE}, {len(reports)} reports from "
        f"{'a drive past ' if campaign.drive else ''}{visited} locations in {REPORTS_FILE}, "
        f"and the {locations} places to protect in {AREA_FILE}.",
    )


def _world(site: Site, values: dict[str, Any]) -> World:
    scenario = pick(Scenario, values)
    grants = load_schedule(scenario.schedule) if scenario.schedule else None
    return World(site, Setup.from_site(site, pick(Settings, values)), scenario, grants=grants)


def _recorded_settings(sensing: Sensing, site: Site, given: dict[str, Any]) -> dict[str, Any]:
    recorded = {name: getattr(sensing.settings, name) for name in SURVEY_SETTINGS}
    recorded["pbs_beams"] = max(1, recorded["pbs_beams"] // len(site.primaries))
    for name in given.keys() & recorded.keys():
        if given[name] != recorded[name]:
            raise InputError(
                f"{SENSING_FILE} was recorded with {name} {recorded[name]}, not {given[name]}"
            )
    return recorded


def _recorded_states(path: str, sensing: Sensing) -> np.ndarray:
    """[slot of the sensing] the primary's state."""
    check_file(path)
    with parsing(path, "a record of the virtual USRP"):
        events = (event for event in read_record(path) if event["event"] == "slot")
        states = {int(event["slot"]): int(event["state"]) for event in events}
    timing = slot_timing(sensing.settings)
    elapsed_s = sensing.times_s - sum(timing.time_at(0))
    slots = np.rint(elapsed_s * timing.sample_rate / timing.length).astype(int).tolist()
    if missing := [slot for slot in slots if slot not in states]:
        raise InputError(
            f"{path}: lacks {len(missing)} of the {len(slots)} slots in {SENSING_FILE}, first slot "
            f"{missing[0]}; give the record of the run that wrote it"
        )
    found = np.array([states[slot] for slot in slots])
    if found.max() >> sensing.settings.pbs_beams:
        raise InputError(f"{path}: its primary has more than {sensing.settings.pbs_beams} beams")
    return found
