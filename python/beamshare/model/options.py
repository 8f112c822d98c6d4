# SPDX-License-Identifier: GPL-3.0-or-later
"""Dataclass fields that describe themselves.

One declaration serves the constructor's check, the command-line flag and the YAML key.
"""

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ._quantities import COUNT, SHARE, spelling_hint, unit_of, without_units

Parser = Callable[[Any], Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    """`parse` turns text or a value into the stored value, or raises ValueError("must be ...")."""

    parse: Parser
    help: str
    group: str


def option(default: Any, parse: Parser, group: str, help: str) -> Any:
    """A dataclass field with an Option. A default of None makes the value optional."""
    return dataclasses.field(default=default, metadata={"option": Option(parse, help, group)})


def options_of(cls: Any) -> dict[str, Option]:
    return {field.name: field.metadata["option"] for field in dataclasses.fields(cls)}


def parse_fields(instance: Any) -> None:
    """Checks and normalises every field of a frozen dataclass of options."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if value is not None or field.default is not None:
            parsed = parse_value(field.name, field.metadata["option"].parse, value)
            object.__setattr__(instance, field.name, parsed)


def parse_value(name: str, parse: Parser, value: Any, unit: str | None = None) -> Any:
    """Text may carry a unit, which is converted to `unit`: by default, the end of `name`."""
    try:
        return parse(value)
    except ValueError as error:
        fault = error
    whole = getattr(getattr(parse, "item", parse), "whole", False)
    unit = unit or unit_of(name) or (COUNT if whole else SHARE)
    texts = value if isinstance(value, list | tuple) else [value]
    text = ",".join(texts) if all(isinstance(each, str) for each in texts) else ""
    if (plain := without_units(text, unit)) is not None:
        with suppress(ValueError):
            return parse(plain)
    shown = " ".join(repr(value).split())
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    raise InputError(f"{name} {fault}, not {shown}{_hint(parse, text, plain, unit)}")


def _hint(parse: Parser, text: str, plain: str | None, unit: str) -> str:
    if unit == SHARE and plain and _as_float(text) >= 1:
        with suppress(ValueError):
            if parse(_as_float(text) / 100) <= 1 and getattr(parse, "high", 1) <= 1:
                return f"; did you mean {text}%?"
    is_number = isinstance(getattr(parse, "item", parse), Range) or unit not in (SHARE, COUNT)
    return spelling_hint(text, unit) if is_number and (plain is None or "," in plain) else ""


def pick(cls: type[T], values: Mapping[str, Any]) -> T:
    """An instance of `cls` from those of `values` that are its options."""
    known = options_of(cls)
    return cls(**{name: value for name, value in values.items() if name in known})


def refuse_unknown(names: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            hint = f"; did you mean {near[0]}?" if near else ""
            raise InputError(f"unknown setting {name!r}{hint}")


def _as_float(value: Any) -> float:
    if isinstance(value, bool | np.bool_):
        return math.nan
    try:
        return float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    whole: bool

    def __call__(self, value: Any) -> Any:
        number = _as_float(value)
        if self.low <= number <= self.high and (number.is_integer() or not self.whole):
            return int(number) if self.whole else number
        if self.whole:
            raise ValueError(f"must be a whole number from {self.low} to {self.high}")
        raise ValueError(f"must be a number from {self.low:g} to {self.high:g}")


@dataclass(frozen=True)
class Choice:
    names: tuple[str, ...]

    def __call__(self, value: Any) -> str:
        name = str(value).strip().lower().replace("_", "-")
        if name not in self.names:
            raise ValueError(f"must be one of {', '.join(self.names)}")
        return name


def real(low: float, high: float) -> Parser:
    return Range(low, high, whole=False)


def integer(low: int, high: int) -> Parser:
    return Range(low, high, whole=True)


def choice(*names: str) -> Parser:
    return Choice(names)


def flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "1"):
        return True
    if word in ("false", "no", "off", "0"):
        return False
    raise ValueError("must be true or false")


@dataclass(frozen=True)
class _Sequence:
    item: Parser

    def __call__(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = value.strip("[]() ").split(",")
        items = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
        if not items:
            raise ValueError("must hold at least one value")
        try:
            return tuple(self.item(entry) for entry in items)
        except ValueError as error:
            raise ValueError(f"{error}, or several with commas between them") from None


def sequence(item: Parser) -> Parser:
    """One value or several, as a list or as comma-separated text."""
    return _Sequence(item)


def complex_matrix(value: Any) -> tuple[tuple[complex, ...], ...]:
    """Rows of complex numbers; as text, `1,1j;1,-1j`, or MATLAB's `[1 1i; 1 -1i]`."""
    if isinstance(value, str):
        rows = re.split(r";|\]\s*,?\s*\[", value.strip("[] "))
        value = [row.split("," if "," in row else None) for row in rows]
    try:
        matrix = np.array([[_as_complex(x) for x in row] for row in value])
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.size == 0 or not np.isfinite(matrix).all():
        raise ValueError("must be rows of finite complex numbers, one row per beam, as 1,1j;1,-1j")
    if not matrix.any(axis=1).all():
        raise ValueError("must have no row of zeros")
    return tuple(tuple(row) for row in matrix.tolist())


def _as_complex(value: Any) -> complex:
    text = str(value).replace(" ", "").replace("\N{MINUS SIGN}", "-")
    return complex(re.sub(r"\*?[iI]$", "j", text))


def exact_seconds(value: Any) -> str:
    """Decimal text, since a float holds a Unix time to only 0.2 microseconds."""
    try:
        seconds = Decimal(str(value).strip())
    except InvalidOperation:
        seconds = Decimal(-1)
    if not (seconds.is_finite() and 0 <= seconds <= 10**10):
        raise ValueError("must be a time from 0 to 1e10 seconds")
    return str(seconds)
