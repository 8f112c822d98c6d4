# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the header and the rows in CSV as people save it."""

import csv
import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..errors import InputError
from .text import FilePath, lines_of, shown, warn

HEADER_SEARCH_LINES = 50

Row = tuple[int, list[str]]  # its line, from 1, and its cells

_DELIMITERS = ",;\t|"
_UNUSED_LINE = re.compile(rf'\n(?=[ "{_DELIMITERS}]*$|#[^\n{_DELIMITERS}]*$)', re.MULTILINE)
_MAX_HEADER_LENGTH = 10_000


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: list[str]


def find_header(
    path: FilePath,
    text: str,
    known: Collection[str],
    needed: Collection[str],
    aliases: Mapping[str, str] | None = None,
) -> Header:
    """The early line that holds the most of the `known` names, under any delimiter.

    `aliases` gives the known name for others, best first. One counts only if that name is absent.
    """
    candidates = [
        Header(number, delimiter, _column_names(cells, aliases or {}))
        for number, line in enumerate(islice(lines_of(text), HEADER_SEARCH_LINES), 1)
        for delimiter in _DELIMITERS
        for cells in _reader([line[:_MAX_HEADER_LENGTH]], delimiter)
    ]
    candidates = [header for header in candidates if set(known) & set(header.names)]
    if not candidates:
        raise InputError(
            f"{path}: found no header row; it must name {', '.join(needed or list(known)[:2])}"
        )
    header = max(candidates, key=lambda header: len(set(known) & set(header.names)))
    place = f"{path}, line {header.line}"
    others = [name for name in header.names if name and name not in known]
    for name in known:
        if header.names.count(name) > 1:
            raise InputError(f"{place}: there are two columns named {name}")
        if name in needed and name not in header.names:
            near = difflib.get_close_matches(name, others, n=1)
            hint = f" (there is {shown(near[0])})" if near else ""
            raise InputError(f"{place}: the column {name} is missing{hint}")
    if others:
        warn(f"{place}: ignoring the columns {', '.join(map(shown, others[:8]))}")
    return header


def has_more_rows(text: str, header: Header, limit: int) -> bool:
    """Without parsing them. Blank lines and comments are not counted."""
    if text.count("\n") < limit + header.line:
        return False
    start = sum(map(len, islice(lines_of(text), header.line)))
    rest = text[start - 1 :]
    return rest.count("\n") - sum(1 for _ in _UNUSED_LINE.finditer(rest)) > limit


def rows_below(path: FilePath, text: str, header: Header) -> Iterator[Row]:
    """Each at least as wide as the header's names, and without blank rows and comments."""
    named = [index for index, name in enumerate(header.names) if name]
    width, short_line = named[-1] + 1, 0
    unnamed = set(range(1, width)).difference(named)  # an unnamed first column is a row index
    for line, cells in _records(path, text, header):
        if not "".join(cells).strip() or (cells[0][:1] == "#" and not any(cells[1:])):
            continue
        if len(cells) < width:
            short_line = short_line or line
            cells += [""] * (width - len(cells))
        if (unnamed or len(cells) > width) and any(
            cells[index].strip() for index in (*unnamed, *range(width, len(cells)))
        ):
            raise InputError(
                f"{path}, line {line}: has a cell under no column name; "
                "with decimal commas, separate the columns by semicolons"
            )
        yield line, cells
    if short_line:
        warn(f"{path}, line {short_line}: has too few cells; the last columns are taken as empty")


def _column_names(cells: list[str], aliases: Mapping[str, str]) -> list[str]:
    names = [_column_name(cell) for cell in cells]
    for alias, name in aliases.items():
        if alias in names and name not in names:
            names = [name if found == alias else found for found in names]
    return names


def _column_name(cell: str) -> str:
    """`X (m)`, `x-m` and `x_m` are one name."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(path: FilePath, text: str, header: Header) -> Iterator[Row]:
    """A quoted cell may span lines, unless it has as many delimiters as a row would."""
    reader = _reader(islice(lines_of(text), header.line, None), header.delimiter)
    row_delimiters = sum(map(bool, header.names)) - 1
    line = header.line + 1
    try:
        for cells in reader:
            last = header.line + reader.line_num
            if last > line and any(
                cell.partition("\n")[2].count(header.delimiter) >= row_delimiters for cell in cells
            ):
                raise csv.Error("a cell takes in the rows below it")
            yield line, cells
            line = last + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None
