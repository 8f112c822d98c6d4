"""beamshare learn"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.config import read_config
from ..files.profile import save_profile
from ..files.survey import REPORTS_FILE, SENSING_FILE, load_survey
from ..learning.campaign import Campaign
from ..learning.learn import Learned, Learning, learn
from ..model.options import options_of, pick
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.survey import RECORDED_SETTINGS, REVISABLE_SETTINGS, Sensing
from ..model.units import to_db
from .arguments import add_options, given_options
from .output import report, table

_UNKNOWABLE = ("noise_dbm", "pbs_axis_deg", "sbs_axis_deg", "pbs_steering_deg", "pbs_weights")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", metavar="DIR", help=f"holds {SENSING_FILE} and {REPORTS_FILE}")
    parser.add_argument("--out", metavar="FILE", required=True, help="the profile to write")
    add_options(parser, Learning, Settings, skip=_UNKNOWABLE)


def run(args: argparse.Namespace) -> None:
    values = read_config(args.config, Learning, Campaign) if args.config else {}
    values |= given_options(args)
    folder = Path(args.survey).resolve()
    if Path(args.out).resolve() in (folder / SENSING_FILE, folder / REPORTS_FILE):
        raise InputError(f"{args.out}: is part of the survey; choose another --out")
    sensing, reports = load_survey(args.survey)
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
        "warnings": setup.warn().warnings(),
    }
    report(args, result, _describe(args.out, learned, result))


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
    return (
        f"Wrote {path} from {result['slots']} slots and {learned.reports} reports{regions}.\n"
        f"The noise floor is {result['noise_dbm']:.2f} dBm.\n\n"
        + table(("primary beam", "SNR at the secondary (dB)", "activity", "regions"), rows)
    )
