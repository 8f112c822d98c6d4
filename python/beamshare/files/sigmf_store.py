# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the files of a SigMF recording are: in a folder, or in an archive read in place."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

from ..errors import InputError
from .text import MIB, FilePath, check_file, decode, parse_json, parsing, shown

META = ".sigmf-meta"
DATA = ".sigmf-data"
COLLECTION = ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

MAX_METADATA_BYTES = 256 * MIB
MAX_ARCHIVE_MEMBERS = 1000


@dataclass(frozen=True)
class StoredFile:
    """A file on disk, or, with `members`, the member `name` of the archive at `path`."""

    path: Path
    name: str = ""
    members: dict[str, Any] | None = None  # TarInfo or ZipInfo by name
    content: bytes | None = field(default=None, repr=False)  # in place of the file's own

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.in_archive else str(self.path)

    @property
    def in_archive(self) -> bool:
        return self.members is not None

    @property
    def file_name(self) -> str:
        return PurePosixPath(self.name or self.path).name

    def beside(self, file_name: object) -> "StoredFile":
        """A file that this one names. SigMF keeps them in one folder, or in one archive."""
        if not isinstance(file_name, str) or "/" in file_name or file_name in ("", ".", ".."):
            raise InputError(f"{self}: {shown(file_name)} is not the name of a file beside it")
        if self.members is None:
            return StoredFile(self.path.with_name(file_name))
        sibling = str(PurePosixPath(self.name).with_name(file_name))
        found = [name for name in self.members if PurePosixPath(name).name == file_name]
        if not found:
            raise InputError(f"{self.path}: the archive does not hold {shown(file_name)}")
        return StoredFile(self.path, sibling if sibling in found else found[0], self.members)

    def neighbours(self) -> list[str]:
        """The names of the files that `beside` finds."""
        if self.members is not None:
            return [PurePosixPath(name).name for name in self.members]
        with parsing(self.path.parent, "a folder"):
            return [entry.name for entry in self.path.parent.iterdir()]

    def size(self) -> int:
        if self.content is not None:
            return len(self.content)
        if self.members is None:
            return check_file(self.path)
        member = self.members[self.name]
        return member.size if isinstance(member, tarfile.TarInfo) else member.file_size

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        member = self.members[self.name] if self.members else None
        if self.content is not None:
            yield io.BytesIO(self.content)
        elif member is None:
            with open(self.path, "rb") as file:
                yield file
        elif isinstance(member, tarfile.TarInfo):
            with tarfile.open(self.path) as tar:
                yield tarfile.ExFileObject(tar, member)
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(member) as packed:
                yield packed

    def read_json(self, to_rewrite: bool = False) -> dict[str, Any]:
        if self.size() > MAX_METADATA_BYTES:
            raise InputError(f"{self}: is larger than the limit of {MAX_METADATA_BYTES // MIB} MiB")
        with parsing(str(self), "SigMF metadata"), self.open() as file:
            return parse_json(decode(file.read(), str(self), may_guess=not to_rewrite), str(self))


def find_metadata(source: FilePath) -> StoredFile:
    """The .sigmf-meta or .sigmf-collection that `source` is, holds, or is the base name of."""
    if not (found := _find_all_metadata(Path(source))):
        raise InputError(f"{source}: is not SigMF: expected {META}, {COLLECTION} or .sigmf")
    if len(found) > 1:
        raise InputError(f"{source}: holds several recordings; give one of them")
    return found[0]


def _find_all_metadata(path: Path) -> list[StoredFile]:
    """None for a file of another format, and several for an archive of several recordings."""
    with parsing(path, "SigMF"):
        if path.is_dir():
            names = _recordings([entry.name for entry in path.iterdir()], path, ARCHIVES)
            return [meta for name in names for meta in _find_all_metadata(path / name)]
        if not path.name.endswith((META, COLLECTION, *ARCHIVES)):
            named = [Path(f"{path}{suffix}") for suffix in (META, COLLECTION, *ARCHIVES)]
            found = [each for each in (*named, path.with_suffix(META)) if each.is_file()]
            if path.is_file() and path.suffix != DATA:
                found = [each for each in found if _describes(each, path)]
            path = found[0] if found else path
    check_file(path)
    if path.name.endswith((META, COLLECTION)):
        return [StoredFile(path)]
    if not path.name.endswith(ARCHIVES):
        return []
    members = _list_archive(path)
    return [StoredFile(path, name, members) for name in _recordings(list(members), path)]


def _describes(meta: Path, data: Path) -> bool:
    """Metadata that shares its name with a file may still belong to another."""
    if meta.suffix != META:
        return False
    info = StoredFile(meta).read_json().get("global")
    if named := isinstance(info, dict) and info.get("core:dataset"):
        return PureWindowsPath(str(named)).name == data.name
    return not meta.with_suffix(DATA).exists()


def _recordings(names: list[str], holder: Path, *more: tuple[str, ...]) -> list[str]:
    visible = [name for name in names if not PurePosixPath(name).name.startswith("._")]  # macOS
    for suffixes in ((COLLECTION,), (META,), *more):
        if found := sorted(name for name in visible if name.endswith(suffixes)):
            return found
    raise InputError(f"{holder}: holds no {META} file")


def _list_archive(path: Path) -> dict[str, Any]:
    members: dict[str, Any]
    with parsing(path, "a SigMF archive"):
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                members = {member.filename: member for member in archive.infolist()}
            count = len(members)
        else:
            with tarfile.open(path) as tar:
                entries = list(islice(tar, MAX_ARCHIVE_MEMBERS + 1))
            members, count = {e.name: e for e in entries if e.isfile()}, len(entries)
    if count > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path}: holds more than the limit of {MAX_ARCHIVE_MEMBERS} files")
    return members
