# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare plan"""

import argparse
from typing import Any

import numpy as np

from ..files.profile import save_profile
from ..files.setup import load_setup
from ..model._margins import RADIO_MAP_ERROR_DB, describe_margins, has_margins
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.units import to_db
from .arguments import add_options, given_options
from .output import beam_list, progress, report, table

_LISTED_STATES = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SITE_OR_PROFILE", help="a folder, munich, or a file")
    parser.add_argument("--out", metavar="FILE", help="save the profile")
    add_options(parser, Settings)


def run(args: argparse.Namespace) -> None:
    setup = load_setup(args.source, args.config, **given_options(args))
    if args.out:
        save_profile(setup.profile, args.out)
    warnings = setup.warn().warnings()
    policy = setup.policy
    plain = policy.plain()
    with progress(policy.states * len({policy, plain}), "state", "planning") as bar:
        policy.solve(bar.update)
        plain.solve(bar.update)
    model = setup.sensing_model
    result = {
        "locations": setup.profile.locations,
        "covered": int(policy.sector_sizes.sum()),
        "sector_sizes": policy.sector_sizes,
        "signatures": model.signatures(),
        "policy": policy.masks,
        "power_mw": policy.powers_mw,
        "exact": policy.exact,
        "throughput_with_true_state": policy.ideal_throughput(),
        "throughput_without_margins": plain.ideal_throughput(),
        "map_error_db": setup.settings.map_error_db or 0.0,
        "primary_margin_db": setup.settings.primary_margin_db,
        "traced": setup.profile.traced,
        "warnings": warnings,
    }
    report(args, result, _describe(setup, result))


def _describe(setup: Setup, result: dict[str, Any]) -> str:
    profile = setup.profile
    rows = [
        (state, beam_list(state), mask, beam_list(mask), _powers(power))
        for state, mask, power in zip(
            range(_LISTED_STATES), result["policy"], result["power_mw"], strict=False
        )
    ]
    lines = [
        f"{profile.name}: {profile.pbs_beams} primary and {profile.sbs_beams} secondary beams",
        f"{result['covered']} of {result['locations']} locations are covered; "
        f"sector sizes {', '.join(map(str, result['sector_sizes']))}",
        "",
        table(("state", "primary beams", "mask", "secondary beams", "EIRP (dBm)"), rows),
    ]
    if setup.states > _LISTED_STATES:
        lines.append(f"... --json lists all {setup.states} states")
    search = "" if result["exact"] else " (heuristic search)"
    ideal = result["throughput_with_true_state"]
    lines += ["", f"Throughput with perfect sensing: {ideal:.4f}{search}"]
    if has_margins(setup.settings) and (plain := result["throughput_without_margins"]):
        lines.append(
            f"The masks withstand {describe_margins(setup.settings)}, which leaves "
            f"{ideal / plain:.0%} of {plain:.4f}."
        )
    if profile.traced and setup.settings.map_error_db is None:
        lines.append(
            "These masks take the traced map as exact. "
            f"A radio uses those of --map-error-db {RADIO_MAP_ERROR_DB:g}."
        )
    return "\n".join(lines)


def _powers(power_mw: np.ndarray) -> str:
    levels = [f"{level:.3g}" for level in np.round(to_db(power_mw[power_mw > 0]), 6) + 0]
    return " ".join(levels if len(set(levels)) > 1 else levels[:1]) or "-"
