"""Where the files of a SigMF recording are: in a folder, or in an archive read in place."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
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

    def size(self) -> int:
        if self.members is None:
            return check_file(self.path)
        member = self.members[self.name]
        return member.size if isinstance(member, tarfile.TarInfo) else member.file_size

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        member = self.members[self.name] if self.members else None
        if member is None:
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
    path = Path(source)
    with parsing(source, "SigMF"):
        if path.is_dir():
            path /= _only_recording([entry.name for entry in path.iterdir()], path)
        elif path.suffix == DATA:
            path = path.with_suffix(META)
        elif not path.name.endswith((META, COLLECTION, *ARCHIVES)):
            named = [Path(f"{path}{suffix}") for suffix in (META, COLLECTION, *ARCHIVES)]
            path = next(filter(Path.is_file, [*named, path.with_suffix(META)]), path)
    check_file(path)
    if path.name.endswith((META, COLLECTION)):
        return StoredFile(path)
    if not path.name.endswith(ARCHIVES):
        raise InputError(f"{source}: is not SigMF: expected {META}, {COLLECTION} or .sigmf")
    members = _list_archive(path)
    return StoredFile(path, _only_recording(list(members), path), members)


def _only_recording(names: list[str], holder: Path) -> str:
    visible = [name for name in names if not PurePosixPath(name).name.startswith("._")]  # macOS
    for suffixes in (COLLECTION, META, ARCHIVES) if holder.is_dir() else (COLLECTION, META):
        found = sorted(name for name in visible if name.endswith(suffixes))
        if len(found) > 1:
            listed = ", ".join(map(shown, found[:4]))
            raise InputError(f"{holder}: holds several recordings ({listed}); give one of them")
        if found:
            return found[0]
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
