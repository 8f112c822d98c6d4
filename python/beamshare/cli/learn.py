# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare learn"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files._positions import to_degrees
from ..files.config import read_config
from ..files.profile import save_profile
from ..files.survey import AREA_FILE, REPORTS_FILE, SENSING_FILE, load_survey
from ..learning._advice import best_spots, doubt_of
from ..learning.campaign import Campaign
from ..learning.learn import Learned, Learning, learn
from ..model.options import options_of, pick
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.survey import RECORDED_SETTINGS, REVISABLE_SETTINGS, Reports, Sensing
from ..model.units import to_db
from .arguments import add_options, given_options
from .output import report, table

_UNKNOWABLE = ("noise_dbm", "pbs_axis_deg", "sbs_axis_deg", "pbs_steering_deg", "pbs_weights")
_SPOTS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "survey", metavar="DIR", help=f"holds {SENSING_FILE}, {REPORTS_FILE} and {AREA_FILE}"
    )
    parser.add_argument("--out", metavar="FILE", required=True, help="the profile to write")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw a map of where more reports would help most"
    )
    add_options(parser, Learning, Settings, skip=_UNKNOWABLE)


def run(args: argparse.Namespace) -> None:
    values = read_config(args.config, Learning, Campaign) if args.config else {}
    values |= given_options(args)
    folder = Path(args.survey).resolve()
    if args.plot is not None:
        from ..plots.style import picture_format  # only now, since Matplotlib is slow to load

        picture_format(args.plot)
    sensing, reports = load_survey(args.survey)
    if args.plot and not reports:
        raise InputError(f"{args.survey}: has no reports, so there is no map to draw")
    try:
        sensing = _as_asked(sensing, values)
        asked = values.keys() & options_of(Settings).keys() - _UNKNOWABLE
        settings = replace(sensing.settings, **{name: values[name] for name in asked})
        learned = learn(sensing, reports, pick(Learning, values), folder.name)
    except InputError as error:
        raise InputError(f"{args.survey}: {error}") from None
    profile = learned.profile
    save_profile(profile, args.out)
    setup = Setup(profile, replace(settings, noise_dbm=profile.noise_dbm))
    snr = np.sum(np.abs(profile.channel) ** 2, axis=2).mean(axis=0)
    result = {
        "slots": len(learned.on),
        "reports": learned.reports,
        "locations": profile.locations,
        "noise_dbm": profile.noise_dbm,
        "snr_db": [float(to_db(value)) if value > 0 else None for value in snr],
        "activity": learned.on.mean(axis=0),
        "sector_sizes": setup.policy.sector_sizes,
        "predicted": learned.coverage.predicted if learned.coverage else 0,
        "warnings": setup.warn().warnings(),
    }
    if args.plot and reports:
        result |= {"plot": args.plot, "visit_next": _draw(args.plot, setup, reports)}
    report(args, result, _describe(args.out, learned, result))


def _draw(path: str, setup: Setup, reports: Reports) -> list[dict[str, float]]:
    """Returns the spots to visit next, as the survey gives positions."""
    from ..plots._survey_map import draw_survey_map
    from ..plots.style import save_figure

    doubt = doubt_of(setup)
    spots = best_spots(setup.profile.positions_m, doubt, _SPOTS)
    save_figure(draw_survey_map(setup.profile, reports.positions_m, doubt, spots), path)
    positions_m = setup.profile.positions_m[spots]
    if reports.origin_deg is None:
        return [{"x_m": x, "y_m": y} for x, y, _ in positions_m.round(1).tolist()]
    degrees = to_degrees(positions_m, reports.origin_deg).round(6).tolist()
    return [{"latitude": north, "longitude": east} for north, east in degrees]


def _as_asked(sensing: Sensing, values: dict[str, Any]) -> Sensing:
    for name in values.keys() & RECORDED_SETTINGS:
        if values[name] != (recorded := getattr(sensing.settings, name)):
            raise InputError(f"was recorded with {name} {recorded}, not {values[name]}")
    chosen = {name: values[name] for name in values.keys() & REVISABLE_SETTINGS}
    return replace(sensing, settings=replace(sensing.settings, **chosen))


def _describe(path: str, learned: Learned, result: dict[str, Any]) -> str:
    rows = [
        (beam, "not heard" if snr_db is None else f"{snr_db:.1f}", f"{activity:.2f}", size)
        for beam, (snr_db, activity, size) in enumerate(
            zip(result["snr_db"], result["activity"], result["sector_sizes"], strict=True)
        )
    ]
    regions = f" in {result['locations']} regions" if learned.reports else ""
    if learned.coverage and result["predicted"]:
        regions = (
            f". Of the area's {learned.coverage.listed} places, {result['predicted']} were not "
            "visited, and their gains are predicted"
        )
    lines = [
        f"Wrote {path} from {result['slots']} slots and {learned.reports} reports{regions}.",
        f"The noise floor is {result['noise_dbm']:.2f} dBm.",
        "",
        table(("primary beam", "SNR at the secondary (dB)", "activity", "regions"), rows),
    ]
    if spots := result.get("visit_next"):
        ranked = [(rank, *spot.values()) for rank, spot in enumerate(spots, 1)]
        lines += ["", table(("visit next", *spots[0]), ranked)]
    if "plot" in result:
        lines += ["", f"Picture: {result['plot']}"]
    elif result["predicted"]:
        lines += ["", "--plot FILE draws a map of where more reports would help most."]
    return "\n".join(lines)
