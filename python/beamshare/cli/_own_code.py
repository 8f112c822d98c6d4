# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that name a user's own detector and access rule."""

import argparse
from typing import Any

from ..model.plugins import plugin_of


def add_own_code(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own Python code, which these flags run")
    for role, does in (("detector", "finds the primary's state"), ("rule", "chooses the beams")):
        group.add_argument(
            f"--own-{role}", metavar="FILE.py[:NAME]", help=f"a function or class that {does}"
        )


def own_code(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments own_detector and own_rule, where the flags were given."""
    given = {"detector": args.own_detector, "rule": args.own_rule}
    return {
        f"own_{role}": plugin_of(code, role) for role, code in given.items() if code is not None
    }
