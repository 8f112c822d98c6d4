# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of --help: what a newcomer needs comes first."""

import argparse
from collections.abc import Mapping

from ..model._quantities import unit_of
from ..model.options import Choice
from .arguments import Checked

# Commands by what a user wants to do. Any other is listed with the last.
_TASKS = {
    "try it, with no radio": ("demo", "link", "simulate", "plan", "evaluate", "export"),
    "bring your own files": ("import", "replay", "epoch", "cells", "reports", "survey", "learn"),
    "work with a radio": ("lab", "air", "calibrate", "virtual", "log"),
    "tools": ("doctor", "grc", "bench"),
}
_BEAMS = ("pbs_beams", "sbs_beams")
_RADIO = ("address", "frequency_hz", "bandwidth_hz")
# The settings that stand beside a command's own flags, ahead of their groups.
_LEADING = {
    "demo": ("ratio_db", *_BEAMS, "seed"),
    "plan": ("ratio_db", *_BEAMS, "bandwidth_hz", "max_harmed"),
    "simulate": ("ratio_db", "detector", "access", "seed"),
    "link": ("ratio_db", "access", "seed"),
    "replay": ("slot_ms", "epoch_s", "adapt"),
    "evaluate": ("pci_limit", "slots", *_BEAMS),
    "survey": ("slots", "reports", "visited"),
    "learn": ("region_m", "margin_db"),
    "calibrate": (*_RADIO, "reference_dbm", "loss_db", "receive_only"),
    "doctor": _RADIO,
    "virtual": ("site", "record"),
}
_LAST = ("config", "overwrite", "json", "help")
_UNITS = (
    "A value may carry its unit, as in 20MHz, 5dBm or 10%. A bare number is in the unit that ends "
    "the flag's name."
)


def overview(summaries: Mapping[str, str]) -> str:
    """The list of commands."""
    tasks = {task: [n for n in names if n in summaries] for task, names in _TASKS.items()}
    listed = {name for names in tasks.values() for name in names}
    tasks[next(reversed(tasks))] += [name for name in summaries if name not in listed]
    parts = [
        "\n".join([f"{task}:", *(f"  {name:11}{summaries[name]}" for name in names)])
        for task, names in tasks.items()
    ]
    start = "Start with `beamshare demo`. `beamshare COMMAND --help` explains a command."
    return "\n\n".join([*parts, start])


def arrange(parser: argparse.ArgumentParser, command: str) -> None:
    """Shortens the usage line, and moves the flags that matter most to the top."""
    main = parser._optionals
    main.title, parser._positionals.title = "main flags", "arguments"
    leading = _LEADING.get(command, ())
    groups = [group for group in parser._action_groups if group not in (main, parser._positionals)]
    for name in leading:
        for group in groups:
            for action in [action for action in group._group_actions if action.dest == name]:
                group._group_actions.remove(action)
                main._group_actions.append(action)
    main._group_actions.sort(key=lambda a: _LAST.index(a.dest) if a.dest in _LAST else -1)
    typed = [action for action in parser._actions if isinstance(action.type, Checked)]
    for action in typed:
        action.metavar = _metavar(action)
    if any(unit_of(action.dest) for action in typed):
        parser.epilog = parser.epilog or _UNITS
    needed = [action for action in parser._actions if action.required or not action.option_strings]
    formatter = argparse.HelpFormatter(parser.prog, width=1000)
    formatter.add_usage(None, needed, [], prefix="")
    usage = formatter.format_help().strip().replace("%", "%%")
    parser.usage = parser.usage or f"{usage} [flags]"


def _metavar(action: argparse.Action) -> str | tuple[str, ...] | None:
    assert isinstance(action.type, Checked)
    if action.metavar != "X":
        return action.metavar
    parse = getattr(action.type.parse, "item", action.type.parse)
    word = "NAME" if isinstance(parse, Choice) else "N" if getattr(parse, "whole", False) else "X"
    word = (unit_of(action.dest) or word).upper()
    return word if parse is action.type.parse else f"{word},..."
