# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the sub-command, and turns errors and signals into exit codes."""

import argparse
import errno
import importlib
import io
import os
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..errors import BlockError, InputError
from ..model._doubts import warn_of_doubts
from .arguments import accept_units
from .help import arrange, overview
from .output import noting_warnings, printing, say
from .protection import given_outputs, protect_outputs, protected

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_SIGNAL = 128  # plus the signal's number, as shells have it

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NO_MEMORY = re.compile("failed to map segment|start new thread|thread_resource_error|bad_alloc")

# Command: (module, summary). A module has add_arguments(parser) and run(args), which may return
# an exit code. Only the chosen one is imported.
COMMANDS = {
    "demo": ("demo", "run the loop on the shipped site and draw a picture"),
    "plan": ("plan", "compute the profile and the policy of a site"),
    "simulate": ("simulate", "run the real flowgraph on a site, headless"),
    "replay": ("replay", "run the loop on a recording of the antennas"),
    "link": ("link", "deliver a file through OFDM modems, beside the primary's packets"),
    "evaluate": ("evaluate", "run the paper's study on a site, and recommend a power and N"),
    "export": ("export", "write sensed slots with their true states, to train a detector"),
    "import": ("import_site", "make a site of Wireless InSite or DeepMIMO output"),
    "calibrate": ("calibrate", "measure a radio's antenna chains, step by step"),
    "log": ("log", "summarise a radio's decision log"),
    "virtual": ("virtual", "run any UHD program with the virtual USRP"),
    "air": ("air", "let several virtual USRPs hear each other through a site's rays"),
    "lab": ("lab", "rehearse the whole experiment on three virtual USRPs"),
    "reports": ("reports", "make reports.csv of a probe's log and the station's survey"),
    "survey": ("survey", "simulate what the offline phase records on a site"),
    "learn": ("learn", "make a profile from a survey alone"),
    "bench": ("bench", "measure speed beside stock GNU Radio blocks"),
    "epoch": ("epoch", "find where the primary's slots start in a recording"),
    "cells": ("cells", "find the 5G NR cells in a recording"),
    "doctor": ("doctor", "check the installation, and with --address a radio, without sending"),
    "grc": ("grc", "open GNU Radio Companion so that it sees the blocks"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise argparse takes values such as -20,-5 and -1e3 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        if re.match(r"unrecognized arguments: (?!--)", message):
            message += "; write a value as one word, such as 20MHz or 30,60, or put it in quotes"
        raise InputError(f"{message} (see {self.prog} --help)")


class _Terminated(KeyboardInterrupt):
    """SIGTERM, made to unwind as Ctrl-C does."""


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="beamshare",
        usage="beamshare COMMAND [flags]",
        description="Per-beam spectrum sharing with GNU Radio.",
        epilog=overview({name: summary for name, (_, summary) in COMMANDS.items()}),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"beamshare {__version__}")
    commands = parser.add_subparsers(
        prog="beamshare", dest="command", metavar="COMMAND", required=True, help=argparse.SUPPRESS
    )
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = importlib.import_module(f".{module_name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            accept_units(command)
            protect_outputs(command, name)
            arrange(command, name)
    with printing():
        return parser.parse_args(argv or ["--help"])


def _run(args: argparse.Namespace) -> int:
    warn_of_doubts(vars(args))
    try:
        with protected(args):
            return args.run(args) or 0
    except OSError as error:
        outputs = list(given_outputs(args).values())
        if error.errno in _NO_ROOM and outputs and not error.filename:
            raise InputError(f"{outputs[0]}: cannot write: {error.strerror}") from None
        raise


def _lacks_memory(error: Exception) -> bool:
    """Loading a library and starting a thread fail in ways of their own."""
    if isinstance(error, ImportError | RuntimeError):
        return bool(_NO_MEMORY.search(str(error)))
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


def _explain(error: Exception) -> int:
    """Says in one line what went wrong, and gives the exit status. A bug is raised again."""
    if isinstance(error, BrokenPipeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the final flush
        return EXIT_SIGNAL + signal.SIGPIPE
    if _lacks_memory(error):
        traceback.clear_frames(error.__traceback__)  # which frees what the job holds
        say("error", "memory ran out; free some, or use a smaller input or fewer beams or workers")
    elif isinstance(error, OSError) and error.filename:
        say("error", f"{error.filename}: {error.strerror}")
    elif isinstance(error, InputError | OSError | BlockError):
        say("error", error)
    else:
        raise error
    return EXIT_FAILED if isinstance(error, BlockError) else EXIT_BAD_INPUT


def _reserve_stdout() -> None:
    """Sends what C++ prints to stderr: GNU Radio logs to stdout, which would corrupt JSON."""
    sys.stdout = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), 1)


def _terminate(*_: Any) -> NoReturn:
    raise _Terminated


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names, in a locale that lacks them
        sys.stdout.reconfigure(errors="backslashreplace")
    previous_handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        with noting_warnings():
            args = _parse(sys.argv[1:] if argv is None else argv)
            if argv is None and getattr(args, "json", False):
                _reserve_stdout()
            return _run(args)
    except Exception as error:
        return _explain(error)
    except KeyboardInterrupt as interrupt:
        stopped_by = signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT
        say("stopped", stopped_by.name)
        return EXIT_SIGNAL + stopped_by
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
