# SPDX-License-Identifier: GPL-3.0-or-later
"""Dates and times as loggers write them."""

import math
import re
from datetime import datetime, timezone
from typing import Any

from .options import real

MAX_TIME_S = 1e10

_DATE_TIME = re.compile(
    r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)[T _]+(\d\d?)[:.]?(\d\d)[:.]?(\d\d)(?:[.,](\d+))? ?"
    r"(?P<zone>(?:Z|UTC|GMT)? ?(?:([+-])([01]\d):?([0-5]\d)?)?)",
    re.IGNORECASE,
)


def unix_seconds(text: str) -> float:
    """Of an ISO 8601 date and time, which is in UTC unless it has a zone; NaN for other text."""
    if not (match := _DATE_TIME.fullmatch(text)):
        return math.nan
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, _, sign, zone_hours, zone_minutes = match.groups("0")[6:]
    try:
        whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return math.nan
    ahead_s = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    return whole - ahead_s + float(f"0.{fraction}")


def clock_time(value: Any) -> float:
    """A parser of options: seconds, or an ISO 8601 date and time."""
    seconds = unix_seconds(str(value).strip())
    try:
        return real(-MAX_TIME_S, MAX_TIME_S)(value if math.isnan(seconds) else seconds)
    except ValueError:
        raise ValueError("must be seconds, or a time such as 2024-03-05T10:20:30.25Z") from None
