# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening users' files and decoding their text, for every reader."""

import codecs
import io
import json
import math
import os
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import BeamshareWarning, InputError

FilePath = str | os.PathLike[str]
MIB = 2**20

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRING_OR_LAST_COMMA = re.compile(r'("[^"\\]*(?:\\.[^"\\]*)*"?)|,(?=\s*[]}])')
_DOS_END_OF_FILE = "\x1a"


def shown(value: object) -> str:
    """A piece of a user's file, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def warn(message: str) -> None:
    warnings.warn(message, BeamshareWarning, stacklevel=3)


def check_file(path: FilePath, max_bytes: float = math.inf) -> int:
    """The size of a regular file. Anything else, or a larger one, is refused unread."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
        raise InputError(f"{path}: is {kind}, not a file")
    if status.st_size > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / MIB:g} MiB")
    return status.st_size


@contextmanager
def parsing(path: FilePath, kind: str) -> Iterator[None]:
    """Reports whatever a library raises on a damaged file as an InputError."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: memory ran out while it was read") from None
    except Exception as error:  # the libraries document no closed set
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{path}: cannot be read as {kind}: {cause}") from None


def read_text(path: FilePath, max_bytes: int) -> str:
    """The file's text, with no byte-order mark and every line ending in a line feed."""
    check_file(path, max_bytes)
    with parsing(path, "text"), open(path, "rb") as file:
        return decode(file.read(), path)


def decode(data: bytes, path: FilePath, may_guess: bool = True) -> str:
    """Bytes of no Unicode encoding are taken as Windows-1252, if it `may_guess`."""
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path}: is a workbook or an archive; save it as plain text or CSV")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or not may_guess:
            raise InputError(
                f"{path}: byte {error.start} is not valid {encoding}; save the file as UTF-8"
            ) from None
        text = data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        warn(f"{path}, line {line}: is not UTF-8, so the file is read as Windows-1252")
    if "\0" in text:
        raise InputError(f"{path}: holds binary data, not text")
    text = text.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: our formats are mostly ASCII, so every other byte is zero.
    even, odd = data[0:256:2], data[1:256:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"


def lines_of(text: str) -> Iterator[str]:
    """With their line feeds, and without a second copy of a long text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + MIB) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def parse_json(text: str, path: FilePath) -> dict[str, Any]:
    """A JSON object. A comma before a closing bracket is forgiven, and a contradiction is not."""

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            for key in (key for key, value in pairs if found[key] != value):
                raise InputError(f"{path}: {shown(key)} is given twice, with different values")
        return found

    with parsing(path, "JSON"):
        try:
            value = json.loads(text, object_pairs_hook=as_object)
        except json.JSONDecodeError:
            mended = _STRING_OR_LAST_COMMA.sub(lambda match: match[1] or " ", text)
            value = json.loads(mended, object_pairs_hook=as_object)
            warn(f"{path}: has a comma before a closing bracket, which JSON does not allow")
    if not isinstance(value, dict):
        raise InputError(f"{path}: must hold a JSON object")
    return value


def check_version(found: object, newest: int, place: object) -> None:
    """Refuses a stored format that this release does not know."""
    text = str(found).strip().removesuffix(".0")
    if not (text.isdecimal() and len(text) < 10 and int(text) >= 1):
        raise InputError(f"{place}: version must be a whole number from 1, not {shown(found)}")
    if int(text) > newest:
        raise InputError(
            f"{place}: format version {text} is newer than {newest}, the last that this release "
            "reads; upgrade gr-beamshare"
        )
