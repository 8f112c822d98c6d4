# SPDX-License-Identifier: GPL-3.0-or-later
"""Values that are typed with their unit. A setting's own unit is the last word of its name."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal

SHARE, COUNT = "share", "count"  # stand for the unit of a setting whose name has none

_Convert = Callable[[Decimal], Decimal]

# The exponent is short, so that no arithmetic on it can overflow.
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?) ?((?:[^\W\d_]|[%°/])*)\s*([,;]\s*|(?<=\s)|$)"
)
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{GREEK SMALL LETTER MU}": "u"}
)


def _times(factor: float | str) -> _Convert:
    return lambda number: number * Decimal(str(factor))


def _same(number: Decimal) -> Decimal:
    return number


def _watts(milliwatts: str) -> _Convert:
    return lambda number: (
        10 * (number * Decimal(milliwatts)).log10() if number > 0 else Decimal("NaN")
    )


def _seconds(own_s: str) -> dict[str, _Convert]:
    lengths_s = {"ns": "1e-9", "us": "1e-6", "ms": "1e-3", "s": "1", "min": "60", "h": "3600"}
    lengths_s |= {"usec": "1e-6", "msec": "1e-3", "sec": "1"}
    return {name: _times(str(Decimal(s) / Decimal(own_s))) for name, s in lengths_s.items()}


def _prefixed(own: str, *names: str) -> dict[str, _Convert]:
    """No rate is in millihertz, so `mhz` is megahertz."""
    prefixes = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
    return {
        prefix + name: _times(str(Decimal(size) / Decimal(own)))
        for prefix, size in prefixes.items()
        for name in names
    }


# GNU Radio's 20M and 2.45G. These alone keep their letter case.
_BARE_PREFIXES = {"k": _times("1e3"), "K": _times("1e3"), "M": _times("1e6"), "G": _times("1e9")}

# The end of a name: how its unit is written, and the others that it takes, in lower case.
_UNITS: dict[str, tuple[str, dict[str, _Convert]]] = {
    "hz": ("Hz", _prefixed("1", "hz", "s/s", "sa/s", "sps") | _BARE_PREFIXES),
    "khz": ("kHz", _prefixed("1e3", "hz")),
    "mhz": ("MHz", _prefixed("1e6", "hz")),
    "bps": ("bit/s", _prefixed("1", "bps", "bit/s") | _BARE_PREFIXES),
    "kbps": ("kbit/s", _prefixed("1e3", "bps", "bit/s")),
    "mbps": ("Mbit/s", _prefixed("1e6", "bps", "bit/s")),
    "dbm": (
        "dBm",
        {"dbm": _same, "dbw": lambda number: number + 30}
        | {"w": _watts("1e3"), "mw": _watts("1"), "uw": _watts("1e-3"), "nw": _watts("1e-6")},
    ),
    "db": ("dB", {"db": _same}),
    "dbi": ("dBi", {"dbi": _same, "db": _same}),
    "dbfs": ("dBFS", {"dbfs": _same, "db": _same}),
    "s": ("s", _seconds("1")),
    "ms": ("ms", _seconds("1e-3")),
    "us": ("us", _seconds("1e-6")),
    "ns": ("ns", _seconds("1e-9")),
    "deg": (
        "degrees",
        dict.fromkeys(("°", "deg", "degree", "degrees"), _same) | {"rad": _times(180 / math.pi)},
    ),
    "m": ("m", {"m": _same, "km": _times("1e3"), "cm": _times("0.01")}),
    "ppm": ("ppm", {"ppm": _same, "ppb": _times("1e-3")}),
    SHARE: ("", {"%": _times("0.01")}),
    COUNT: ("", _BARE_PREFIXES),
}


def unit_of(name: str) -> str | None:
    """Such as `hz` for bandwidth_hz."""
    stem, _, last = name.rpartition("_")
    last = "s" if name == "seconds" else last if stem else ""
    return last if last in _UNITS and last not in (SHARE, COUNT) else None


def symbol_of(unit: str) -> str:
    return _UNITS[unit][0]


def without_units(text: str, unit: str) -> str | None:
    """The numbers of `text` in `unit`, with commas between them. None if it holds anything else."""
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip("[]() \t")
    found = list(_QUANTITY.finditer(text))
    if not found or "".join(match[0] for match in found) != text:
        return None
    if len({match[3].strip() for match in found[:-1]}) > 1 or found[-1][3].strip():
        return None  # as in 30,5 60,5, where the comma is a decimal mark
    if any(re.fullmatch(r"0\d\d", match[1]) for match in found[1:]):
        return None  # as in 20 000, which is one number
    known = _UNITS[unit][1] | {"": _same}
    converters = [known.get(match[2]) or known.get(match[2].lower()) for match in found]
    if "" in (match[2] for match in found) and set(converters) != {_same}:
        return None  # 1, 2 rad leaves open what the 1 is
    numbers = [
        convert and convert(Decimal(m[1])) for convert, m in zip(converters, found, strict=True)
    ]
    return None if None in numbers else ",".join(f"{number:f}" for number in numbers)


def spelling_hint(text: str, unit: str) -> str:
    """What to add to the refusal of `text`; may be empty."""
    if re.fullmatch(r"[+-]?\d+(,\d+( \d+,\d+)*|([, ']\d{3})+) ?\D*", text):
        return "; the decimal mark is a point, and thousands are not separated"
    if symbol_of(unit) and re.search(r"\d ?(?![eE][+-]?\d)([^\W\d_]|[%°])", text):
        return f"; its unit is {symbol_of(unit)}"
    return ""
