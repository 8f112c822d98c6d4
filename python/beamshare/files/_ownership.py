# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the files that a command wrote, and that it may replace, from the work of the user."""

import hashlib
import json
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .atomic import atomic_write
from .text import MIB, check_version, parse_json, read_text, warn

LEDGER_FILE = ".beamshare-files.json"
LEDGER_VERSION = 1
PICTURE_MARK = "drawn by gr-beamshare"  # in a picture's metadata

Recogniser = Callable[[Path], bool]

_FORMAT = "beamshare-files"
_END_BYTES = 2**16


def is_profile(path: Path) -> bool:
    return _has_arrays(path, "header", "sbs_weights")


def is_export(path: Path) -> bool:
    return _has_arrays(path, "format", "covariance", "state", "signatures")


def _has_arrays(path: Path, *names: str) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {f"{name}.npy" for name in names} <= set(archive.namelist())
    return False


def is_picture(path: Path) -> bool:
    """One of ours. A PDF has its metadata at the end, and the others at the start."""
    with open(path, "rb") as file:
        start = file.read(_END_BYTES)
        file.seek(max(path.stat().st_size - _END_BYTES, 0))
        ends = start + file.read()
    # The demo's picture bore no mark at first.
    unmarked = path.name == "beamshare-demo.png" and b"Matplotlib" in start
    return PICTURE_MARK.encode() in ends or unmarked


def has_format(name: str) -> Recogniser:
    """For our JSON files, which begin with their format."""
    return lambda path: _begins_with(path, rb'\{\s*"format": "%b"' % name.encode())


def is_record(path: Path) -> bool:
    """Of the virtual USRP."""
    return _begins_with(path, rb'\{"event":"')


def _begins_with(path: Path, pattern: bytes) -> bool:
    with open(path, "rb") as file:
        return bool(re.match(pattern, file.read(200)))


class Ledger:
    """What commands wrote into a folder: the hash of each file, by its path from the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / LEDGER_FILE
        self.exists = self._path.is_file()
        self._hashes = self._read() if self.exists else {}
        self._is_saved = True

    def files(self) -> list[Path]:
        return [path for name in self._hashes if (path := self._folder / name).is_file()]

    def holds_unchanged(self, path: Path) -> bool:
        known = self._hashes.get(self._name(path))
        return known is not None and known == _hash(path)

    def note(self, path: Path) -> None:
        self._hashes[self._name(path)], self._is_saved = _hash(path), False

    def save(self) -> None:
        if not self._is_saved:
            content = {"format": _FORMAT, "version": LEDGER_VERSION, "sha256": self._hashes}
            with atomic_write(self._path) as file:
                print(json.dumps(content, indent=1), file=file)

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    def _read(self) -> dict[str, str]:
        content = {}
        with suppress(InputError):
            content = parse_json(read_text(self._path, 16 * MIB), self._path)
        if content.get("format") != _FORMAT or not isinstance(content.get("sha256"), dict):
            warn(f"{self._path}: is damaged, so the files beside it count as made by hand")
            return {}
        check_version(content.get("version"), LEDGER_VERSION, self._path)
        return content["sha256"]


def _hash(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(MIB):
            digest.update(block)
    return digest.hexdigest()
