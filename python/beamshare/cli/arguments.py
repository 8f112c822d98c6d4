"""Flags that several commands share."""

import argparse
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..model.options import Parser, flag, integer, options_of, parse_value


def checked(parse: Parser) -> Callable[[str], Any]:
    """An argparse `type` from one of the parsers in model.options."""

    def convert(text: str) -> Any:
        try:
            return parse_value("the value", parse, text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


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
    elif default is not None:
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        summary = f"{summary} (default: {shown})"
    group.add_argument(
        "--" + name.replace("_", "-"),
        default=argparse.SUPPRESS,
        help=summary.replace("%", "%%"),
        **details,
    )
