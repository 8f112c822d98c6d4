# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that several commands share."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..model._quantities import unit_of
from ..model.options import Parser, flag, integer, options_of, parse_value


class Checked:
    """An argparse `type`. Its `unit` is set from the flag's name once the flag is added."""

    def __init__(self, parse: Parser) -> None:
        self.parse = parse
        self.unit: str | None = None

    def __call__(self, text: str) -> Any:
        try:
            return parse_value("the value", self.parse, text, self.unit)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None


def checked(parse: Parser) -> Checked:
    """An argparse `type` from one of the parsers in model.options."""
    return Checked(parse)


def accept_units(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if isinstance(action.type, Checked):
            action.type.unit = unit_of(action.dest)


def add_options(parser: argparse.ArgumentParser, *classes: Any, skip: Collection[str] = ()) -> None:
    """A flag for each field of the option dataclasses, and --config and --json."""
    groups: dict[str, Any] = {}
    added: list[str] = []
    for cls in classes:
        options = options_of(cls)
        for field in fields(cls):
            if field.name in added or field.name in skip:
                continue
            added.append(field.name)
            option = options[field.name]
            if option.group not in groups:
                groups[option.group] = parser.add_argument_group(option.group)
            _add_flag(groups[option.group], field.name, option.parse, option.help, field.default)
    parser.add_argument("--config", metavar="FILE", help="YAML file of settings; flags override it")
    add_json(parser)
    parser.set_defaults(option_names=added)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON value and nothing else")


def add_slots(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--slots",
        metavar="I",
        type=checked(integer(1, 10**9)),
        default=2000,
        help="slots to run (default: %(default)s)",
    )


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags of `add_options` that the user typed."""
    return {name: getattr(args, name) for name in args.option_names if hasattr(args, name)}


def _add_flag(group: Any, name: str, parse: Parser, summary: str, default: Any) -> None:
    details: dict[str, Any] = {"type": checked(parse), "metavar": "X"}
    if parse is flag:
        details = {"action": argparse.BooleanOptionalAction}
    elif default not in (None, ""):
        values = default if isinstance(default, tuple) else [default]
        shown = ",".join(f"{x:.10g}" if isinstance(x, float) else str(x) for x in values)
        summary = f"{summary} (default: {shown})"
    group.add_argument(
        "--" + name.replace("_", "-"),
        default=argparse.SUPPRESS,
        help=summary.replace("%", "%%"),
        **details,
    )
