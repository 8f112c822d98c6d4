# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the files of a recording that has one for each antenna."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ._file_meta import DETACHED
from .sigmf_store import ARCHIVES, COLLECTION, DATA, META
from .text import FilePath, parsing, shown, warn

_OUR_COPY = f".beamshare{META}"
_NO_SAMPLES = (DETACHED, ".txt", ".md", ".yaml", ".json", ".csv", ".log", ".png", ".py", ".grc")


def find_files(source: FilePath | Sequence[FilePath]) -> list[Path]:
    """In the order of the antennas. A folder or a pattern such as ant*.dat gives its files."""
    sources = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not sources or not all(map(os.fspath, sources)):
        raise InputError("the recording has no name")
    given = [path for each in sources for path in _expand(Path(each))]
    paths = _without_companions(given)
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"{paths[0]}: one of the files is given twice")
    if len(sources) > 1 and paths == sorted(paths) != sorted(paths, key=_natural):
        warn(
            f"{paths[0]}: the files are taken in the order given, in which 10 comes before 2; "
            "put the pattern in quotes to sort them by number"
        )
    return paths


def siblings_of(path: Path) -> list[Path]:
    """`path` and the files whose names differ from it only in a number."""
    with parsing(path, "a recording"):
        found = [each for each in path.parent.iterdir() if _pattern(each) == _pattern(path)]
    return sorted(found, key=_natural)


def _expand(path: Path) -> list[Path]:
    if os.path.isdir(path):
        return _in_folder(path)
    if os.path.lexists(path) or not re.search(r"[*?\[]", str(path)):
        return [path]
    found = [Path(name) for name in glob.glob(str(path)) if not name.endswith(_OUR_COPY)]
    if not found:
        raise InputError(f"{path}: no file matches")
    return sorted(found, key=_natural)


def _in_folder(folder: Path) -> list[Path]:
    with parsing(folder, "a recording"):
        files = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".")]
    files = [path for path in files if not path.name.endswith((_OUR_COPY, *_NO_SAMPLES))]
    kinds = ([p for p in files if p.name.endswith(end)] for end in (COLLECTION, META, ARCHIVES))
    found = sorted(next(filter(None, kinds), files), key=_natural)
    listed = ", ".join(shown(path.name) for path in found[:4]) + ", ..." * (len(found) > 4)
    if not found:
        raise InputError(f"{folder}: holds no recording")
    if len(found) > 1:
        if found[0].suffix == COLLECTION or not _are_antennas(found):
            raise InputError(
                f"{folder}: holds several recordings ({listed}); give one of them, or one for "
                "each antenna"
            )
        warn(f"{folder}: taking {listed} as the antennas, in this order")
    return found


def _are_antennas(paths: list[Path]) -> bool:
    """Their names differ in one short number. Takes that bear their times differ in more."""
    numbers = zip(*(re.findall(r"\d+", path.name) for path in paths), strict=False)
    varying = [column for column in numbers if len(set(column)) > 1]
    is_alike = len(set(map(_pattern, paths))) == 1
    return is_alike and len(varying) == 1 and max(map(len, varying[0])) <= 3


def _without_companions(paths: list[Path]) -> list[Path]:
    """A pattern such as ant* matches both files of each recording."""
    companions = {p.with_suffix(DATA) for p in paths if p.suffix == META}
    companions |= {Path(f"{path}{DETACHED}") for path in paths}
    return [path for path in paths if path not in companions]


def _pattern(path: Path) -> str:
    return re.sub(r"\d+", "#", path.name)


def _natural(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
