"""Finds the sub-command, and turns errors and signals into exit codes."""

import argparse
import importlib
import io
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..errors import BeamshareWarning, BlockError, InputError

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_SIGNAL = 128  # plus the signal's number, as shells have it

# Command: (module, summary). A module has add_arguments(parser) and run(args), which may return
# an exit code. Only the chosen one is imported.
COMMANDS = {
    "demo": ("demo", "run the loop on the shipped site and draw a picture"),
    "plan": ("plan", "compute the profile and the policy of a site"),
    "simulate": ("simulate", "run the real flowgraph on a site, headless"),
    "replay": ("replay", "run the loop on a SigMF recording, and annotate it"),
    "evaluate": ("evaluate", "run the paper's study on a site, and recommend a power and N"),
    "import": ("import_site", "make a site of Wireless InSite or DeepMIMO output"),
    "calibrate": ("calibrate", "measure a radio's antenna chains, step by step"),
    "log": ("log", "summarise a radio's decision log"),
    "virtual": ("virtual", "run any UHD program with the virtual USRP"),
    "survey": ("survey", "simulate what the offline phase records on a site"),
    "learn": ("learn", "make a profile from a survey alone"),
    "bench": ("bench", "measure speed beside stock GNU Radio blocks"),
    "epoch": ("epoch", "find where the primary's slots start in a recording"),
    "doctor": ("doctor", "check the installation, and with --address a radio, without sending"),
    "grc": ("grc", "open GNU Radio Companion so that it sees the blocks"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise argparse takes values such as -20,-5 and -1e3 for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Terminated(KeyboardInterrupt):
    """SIGTERM, made to unwind as Ctrl-C does."""


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="beamshare", description="Per-beam spectrum sharing with GNU Radio.")
    parser.add_argument("--version", action="version", version=f"beamshare {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = importlib.import_module(f".{module_name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv or ["--help"])


def _say(kind: str, message: object) -> None:
    printable = "".join(c if c.isprintable() else " " for c in str(message))
    print(f"beamshare: {kind}: {printable}", file=sys.stderr)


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
        with warnings.catch_warnings():
            warnings.simplefilter("default", BeamshareWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args = _parse(sys.argv[1:] if argv is None else argv)
            if argv is None and getattr(args, "json", False):
                _reserve_stdout()
            return args.run(args) or 0
    except InputError as error:
        _say("error", error)
        return EXIT_BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the final flush
        return EXIT_SIGNAL + signal.SIGPIPE
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return EXIT_BAD_INPUT
    except BlockError as error:
        _say("error", error)
        return EXIT_FAILED
    except KeyboardInterrupt as interrupt:
        stopped_by = signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT
        _say("stopped", stopped_by.name)
        return EXIT_SIGNAL + stopped_by
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
