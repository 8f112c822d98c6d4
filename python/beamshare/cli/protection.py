# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps every command from replacing its inputs, or what somebody made by hand."""

import argparse
import filecmp
import glob
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files._ownership import (
    Ledger,
    Recogniser,
    has_format,
    is_export,
    is_picture,
    is_profile,
    is_record,
)
from ..files.atomic import watched
from ..files.site_folder import OPTIONS_FILE, SITE_FILES
from ..files.survey import AREA_FILE, REPORTS_FILE, SENSING_FILE

_OUTPUT_FLAG = re.compile(r"(\w+_)?out|plot|save_\w+|export\w*")
_PARTS = (*SITE_FILES, SENSING_FILE, REPORTS_FILE, AREA_FILE)  # of the folders that are read
_NOT_TYPED = ("command", "option_names")
_REMEDY = "or give --overwrite"


@dataclass(frozen=True)
class _File:
    """May replace a file of its own kind. With no way to recognise one, it replaces none."""

    kind: str = ""
    recognise: Recogniser = lambda path: False


@dataclass(frozen=True)
class _Folder:
    """May replace what its ledger lists, if that is unchanged."""

    checks_itself: bool = False  # the command knows its own files in a folder with no ledger


_PROFILE = _File("profile", is_profile)
_PICTURE = _File("picture of beamshare's", is_picture)
_KINDS: dict[tuple[str, str], _File | _Folder | None] = {
    ("demo", "out"): _PICTURE,
    ("plan", "out"): _PROFILE,
    ("learn", "out"): _PROFILE,
    ("export", "out"): _File("export of beamshare's", is_export),
    ("replay", "out"): None,  # it adds to the metadata, and keeps all that is not its own
    ("replay", "save_adapted"): _PROFILE,
    ("calibrate", "out"): _File("calibration", has_format("beamshare-calibration")),
    ("doctor", "out"): _File("radio report", has_format("beamshare-radio-report")),
    ("virtual", "record"): _File("record of the virtual USRP", is_record),
    ("import", "out"): _Folder(),
    ("survey", "out"): _Folder(checks_itself=True),
    ("evaluate", "out"): _Folder(checks_itself=True),
}


def protect_outputs(parser: argparse.ArgumentParser, command: str) -> None:
    """Finds the flags that name outputs, and adds --overwrite if there are any."""
    kinds = {
        action.dest: kind
        for action in parser._actions
        if (kind := _KINDS.get((command, action.dest), _usual_kind(action)))
    }
    parser.set_defaults(output_kinds=kinds)
    if kinds and "--overwrite" not in parser._option_string_actions:
        summary = "replace a file that beamshare did not write, or that was edited; never an input"
        parser.add_argument("--overwrite", action="store_true", help=summary)


def given_outputs(args: argparse.Namespace) -> dict[str, Path]:
    values = {name: getattr(args, name, None) for name in args.output_kinds}
    return {name: Path(value) for name, value in values.items() if value and isinstance(value, str)}


@contextmanager
def protected(args: argparse.Namespace) -> Iterator[None]:
    """Refuses before the work what it can, and the rest before the file is touched."""
    outputs, inputs = given_outputs(args), _inputs(args)
    with ExitStack() as stack:
        for name, path in outputs.items():
            flag, kind = f"--{name.replace('_', '-')}", args.output_kinds[name]
            if any(other != name and _same(path, outputs[other]) for other in outputs):
                raise InputError(f"{path}: is named for two outputs; choose another {flag}")
            if isinstance(kind, _Folder):
                stack.enter_context(_guarding(path, flag, kind, inputs, args.overwrite))
            else:
                _check_file(path, flag, kind, inputs, args.overwrite)
        yield


def _usual_kind(action: argparse.Action) -> _File | _Folder | None:
    if action.nargs == 0 or not _OUTPUT_FLAG.fullmatch(action.dest):
        return None
    return _Folder() if action.metavar == "DIR" else _PICTURE if action.dest == "plot" else _File()


def _inputs(args: argparse.Namespace) -> list[Path]:
    """Whatever else the command line names that exists."""
    values = [v for name, v in vars(args).items() if name not in (*args.output_kinds, *_NOT_TYPED)]
    texts = [text for value in values for text in (value if isinstance(value, list) else [value])]
    # A text may also be a pattern, or FILE.py:FUNCTION.
    names = [
        name
        for text in texts
        if isinstance(text, str) and "\0" not in text
        for name in (text, text.rpartition(":")[0], *glob.glob(text))
    ]
    return [Path(name) for name in dict.fromkeys(names) if os.path.exists(name)]


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _belongs_to(path: Path, source: Path) -> bool:
    """Whether a reader of `source` may open `path` too."""
    is_part = path.suffix.startswith((".sigmf", ".hdr"))
    return is_part and path.resolve().parent in (source.resolve(), source.resolve().parent)


def _check_no_input(path: Path, flag: str, inputs: list[Path]) -> None:
    if any(_same(path, each) for each in inputs):
        raise InputError(f"{path}: is an input of this command; choose another {flag}")


def _has_content(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size > 0


def _check_file(path: Path, flag: str, kind: _File, inputs: list[Path], overwrite: bool) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; {flag} must name a file")
    _check_no_input(path, flag, [*inputs, *(each / part for each in inputs for part in _PARTS)])
    if not _has_content(path) or kind.recognise(path):
        return
    if any(_belongs_to(path, each) for each in inputs):
        _check_no_input(path, flag, [path])
    is_copy = any(filecmp.cmp(path, each, shallow=False) for each in inputs)  # as `link` delivers
    if not (overwrite or is_copy):
        fault = f"exists and is no {kind.kind}" if kind.kind else "exists"
        raise InputError(f"{path}: {fault}; choose another {flag}, {_REMEDY}")


@contextmanager
def _guarding(
    folder: Path, flag: str, kind: _Folder, inputs: list[Path], overwrite: bool
) -> Iterator[None]:
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: is not a folder")
    ledger = Ledger(folder)
    trusted = overwrite or (kind.checks_itself and not ledger.exists)

    def check(path: Path) -> None:
        if not _has_content(path) or ledger.holds_unchanged(path):
            return  # a study may be repeated from its own repeat.yaml
        _check_no_input(path, flag, inputs)
        if not trusted:
            raise InputError(
                f"{path}: was made or edited by hand, or by another program; "
                f"choose another {flag}, {_REMEDY}"
            )

    @contextmanager
    def watch(path: Path) -> Iterator[None]:
        # A site's settings are the user's from the start, and no command replaces them.
        if is_ours := path.is_relative_to(folder) and path.name != OPTIONS_FILE:
            check(path)
        yield
        if is_ours:
            ledger.note(path)

    if kind.checks_itself:  # these work long, and then write all their files
        for path in ledger.files():
            check(path)
    try:
        with watched(watch):
            yield
    except BaseException:
        with suppress(InputError):
            ledger.save()
        raise
    ledger.save()
