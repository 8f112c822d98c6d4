# SPDX-License-Identifier: GPL-3.0-or-later
"""The CSV reader and writer behind all our tables."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..model._clock_time import unix_seconds
from ..model._quantities import unit_of, without_units
from .atomic import atomic_write
from .csv_layout import Header, Row, find_header, has_more_rows, rows_below
from .numbers import decimal_mark, to_floats
from .text import MIB, FilePath, read_text, shown

MAX_BYTES = 256 * MIB
MAX_ROWS = 2_000_000

_BLOCK_ROWS = 2000  # converted at a time, which bounds the memory that cells take as text
_FORMULA = re.compile(r"'*[=+\-@]")  # what a spreadsheet would run, after any quotes of ours
_NO_VALUE = re.compile(r"[-\N{EN DASH}\N{EM DASH}?]+|[+-]?(nan|inf(inity)?)|#?n/?a|null|none", re.I)
_SUMMARY_ROWS = {"total", "totals", "grand total", "sum", "average", "mean"}
_PLACEHOLDERS = (99, 127, 128, 255)  # and every whole number from _LEAST_PLACEHOLDER on
_LEAST_PLACEHOLDER = 999


@dataclass(frozen=True)
class Column:
    """A column of `float`, `int` or `str`. Numbers must be finite and from `low` to `high`.

    With a `default`, which may be NaN, a cell may be empty; so may the whole column be absent,
    unless it is `required`. With `gaps`, a logger's "no value" counts as empty: NaN, a dash, null,
    or a placeholder such as 2147483647 that is out of range. With `dates`, an ISO 8601 time
    becomes Unix seconds.
    """

    name: str
    kind: type = float
    low: float = -math.inf
    high: float = math.inf
    default: float | str | None = None
    required: bool = False
    gaps: bool = False
    dates: bool = False
    aliases: tuple[str, ...] = ()  # other names in the header


@dataclass(frozen=True)
class Table:
    """`table[name]` is a column as an array; one of text has the dtype object."""

    path: FilePath
    lines: np.ndarray  # [row] line in the file, from 1
    columns: dict[str, np.ndarray]
    named: frozenset[str] = frozenset()  # the columns that the file has

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")


def read_table(path: FilePath, columns: Sequence[Column], max_rows: int = MAX_ROWS) -> Table:
    """Finds the header, the delimiter and the decimal mark. Other columns draw a warning."""
    return open_table(path, columns, max_rows)()


def open_table(path: FilePath, columns: Sequence[Column], max_rows: int) -> Callable[[], Table]:
    """Checks the limits and the header, which is quick. The result parses the rows."""
    text = read_text(path, MAX_BYTES)
    needed = [column.name for column in columns if column.default is None or column.required]
    aliases = {alias: column.name for column in columns for alias in column.aliases}
    header = find_header(path, text, [column.name for column in columns], needed, aliases)
    if has_more_rows(text, header, max_rows):
        raise InputError(f"{path}: has more than the limit of {max_rows} rows")
    return partial(_parse_rows, path, text, header, columns)


def _parse_rows(path: FilePath, text: str, header: Header, columns: Sequence[Column]) -> Table:
    converter = _Converter(path, header, columns)
    rows = rows_below(path, text, header)
    blocks = [converter.convert(list(islice(rows, _BLOCK_ROWS)))]
    while block := list(islice(rows, _BLOCK_ROWS)):
        blocks.append(converter.convert(block))
    lines = np.concatenate([block.lines for block in blocks])
    joined = {c.name: np.concatenate([block[c.name] for block in blocks]) for c in columns}
    return Table(path, lines, joined, frozenset(header.names))


def refuse_summary_rows(table: Table) -> None:
    """For a table of places with the column `id`."""
    for row, name in enumerate(table["id"]):
        if name.lower() in _SUMMARY_ROWS:
            raise table.error(
                row, f"{name.lower()!r} looks like a spreadsheet's summary, not a location"
            )


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes atomically. None and NaN become empty cells, and floats keep all their digits."""
    with atomic_write(path) as file:
        write_rows(file, chain([header], rows))


def write_rows(file: IO[str], rows: Iterable[Iterable[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(spreadsheet_safe, row) for row in rows)


def spreadsheet_safe(value: Any) -> Any:
    """A cell that no spreadsheet runs as a formula. `read_table` takes the added quote off."""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value.lstrip()) else value
    return None if value != value else value


class _Converter:
    """Turns blocks of rows into typed columns, under one decimal mark for the whole file."""

    def __init__(self, path: FilePath, header: Header, columns: Sequence[Column]) -> None:
        self._path, self._header, self._columns = path, header, columns
        self._mark: str | None = None

    def convert(self, rows: list[Row]) -> Table:
        block = Table(self._path, np.array([line for line, _ in rows], int), {})
        cells = {column: self._cells(column.name, rows) for column in self._columns}
        numeric = [cells[column] for column in self._columns if column.kind is not str]
        usual_mark = "," if self._header.delimiter == ";" else "."
        self._mark = self._mark or decimal_mark(chain(*numeric), usual_mark)
        for column, texts in cells.items():
            if column.default is None and "" in texts:
                raise block.error(texts.index(""), f"{column.name} is empty")
            convert = self._texts if column.kind is str else self._numbers
            block.columns[column.name] = convert(block, column, texts)
        return block

    def _cells(self, name: str, rows: list[Row]) -> list[str]:
        if name not in self._header.names:
            return [""] * len(rows)
        index = self._header.names.index(name)
        return [cells[index].strip() for _, cells in rows]

    def _texts(self, block: Table, column: Column, cells: list[str]) -> np.ndarray:
        values = {cell: cell or column.default for cell in dict.fromkeys(cells)}
        for cell in values:
            if "\n" in cell:
                raise block.error(
                    cells.index(cell), f"{column.name} spans lines; is a quote left open?"
                )
            if cell.startswith("'") and _FORMULA.match(cell[1:].lstrip()):
                values[cell] = cell[1:]
        return np.array([values[cell] for cell in cells], object)

    def _numbers(self, block: Table, column: Column, cells: list[str]) -> np.ndarray:
        mark = self._mark or "."
        given = np.flatnonzero(np.fromiter(map(bool, cells), bool, len(cells)))
        texts = [cell for cell in cells if cell]
        numbers = to_floats(texts, mark)
        if unit := unit_of(column.name):
            for index in np.flatnonzero(np.isnan(numbers)):
                numbers[index] = _with_unit(texts[index], unit, mark)
        if column.dates:
            for index in np.flatnonzero(np.isnan(numbers)):
                numbers[index] = unix_seconds(texts[index])
        valid = np.isfinite(numbers) & (numbers >= column.low) & (numbers <= column.high)
        if column.kind is int:
            valid &= (numbers == np.rint(numbers)) & (np.abs(numbers) <= 2**53)
        if column.gaps:
            kept = np.ones(len(texts), bool)
            for index in np.flatnonzero(~valid):
                # A time in milliseconds is no placeholder, but a fault to name.
                number = math.nan if column.dates else numbers[index]
                kept[index] = not _is_no_value(texts[index], number)
            given, numbers, valid = given[kept], numbers[kept], valid[kept]
        if not valid.all():
            row = given[valid.argmin()]
            raise block.error(row, _number_fault(column, cells[row], mark))
        values: np.ndarray = np.full(len(cells), column.default or 0, column.kind)
        values[given] = numbers
        return values


def _with_unit(cell: str, unit: str, mark: str) -> float:
    """Such as -80 dBm. NaN for anything else."""
    if not (cell[-1].isalpha() or cell[-1] == "°") or ",."[mark == ","] in cell:
        return math.nan
    plain = without_units(cell.replace(",", "."), unit)
    return float(plain) if plain and "," not in plain else math.nan


def _is_no_value(cell: str, number: float) -> bool:
    size = abs(float(number))
    placeholder = size.is_integer() and (size in _PLACEHOLDERS or size >= _LEAST_PLACEHOLDER)
    return placeholder or bool(_NO_VALUE.fullmatch(cell))


def _number_fault(column: Column, cell: str, mark: str) -> str:
    other = "." if mark == "," else ","
    if (
        other in cell
        and np.isnan(to_floats([cell], mark))
        and np.isfinite(to_floats([cell], other))
    ):
        return (
            f"{column.name} is {shown(cell)}, but this file's decimal mark is {mark!r}; "
            "use one mark throughout and no thousands separator"
        )
    kind = "a whole number" if column.kind is int else "a number"
    bounded = math.isfinite(column.low) or math.isfinite(column.high)
    limits = f" from {column.low:g} to {column.high:g}" if bounded else ""
    if column.dates:
        limits += " seconds, or a time such as 2024-03-05T10:20:30.005Z"
    return f"{column.name} must be {kind}{limits}, not {shown(cell)}"
