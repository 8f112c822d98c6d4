# SPDX-License-Identifier: GPL-3.0-or-later
"""beamshare grc"""

import argparse
import os
import re
import shutil
import sys
from pathlib import Path

from ..errors import InputError
from ..files.text import MIB, read_text
from .installation import examples_folder, grc_environment

_GENERATED = b"GNU Radio Python Flow Graph"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "flowgraphs",
        metavar="FLOWGRAPH",
        nargs="*",
        help="a .grc file, or the name of an example such as sbs_sim",
    )
    parser.add_argument(
        "--compile",
        metavar="DIR",
        help="open no window; write each flowgraph's Python script to DIR",
    )


def run(args: argparse.Namespace) -> None:
    files = [_locate(name) for name in args.flowgraphs]
    if args.compile is None:
        _start("gnuradio-companion", files)
    elif not files:
        raise InputError("--compile needs a flowgraph")
    else:
        for file in files:
            _check_script(file, Path(args.compile))
        os.makedirs(args.compile, exist_ok=True)
        _start("grcc", ["--output", os.path.abspath(args.compile), *files])


def _locate(name: str) -> str:
    for path in (Path(name), examples_folder() / f"{name.removesuffix('.grc')}.grc"):
        if path.is_file():
            return str(path.absolute())
    examples = ", ".join(sorted(path.stem for path in examples_folder().glob("*.grc")))
    raise InputError(f"{name}: no such file, nor an example ({examples})")


def _check_script(flowgraph: str, folder: Path) -> None:
    """grcc replaces the script that bears the flowgraph's id, whoever wrote it."""
    name = re.search(r"\bid: (\w+)", read_text(flowgraph, 64 * MIB).partition("options:")[2])
    script = folder / f"{name[1]}.py" if name else None
    if script and script.is_file() and _GENERATED not in script.read_bytes():
        raise InputError(f"{script}: exists and is no script of GRC's; choose another --compile")


def _start(tool: str, arguments: list[str]) -> None:
    """Under this interpreter, since the tool's own #! line would leave a virtual environment."""
    for folder in os.get_exec_path():
        script = shutil.which(tool, path=folder)
        if script and b"python" in Path(script).read_bytes().partition(b"\n")[0]:
            os.execve(sys.executable, [sys.executable, script, *arguments], grc_environment())
    raise InputError(f"{tool} is not on PATH; it comes with GNU Radio")
