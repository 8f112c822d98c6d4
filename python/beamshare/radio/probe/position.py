# SPDX-License-Identifier: GPL-3.0-or-later
"""A position as a user types it."""

import re

from ...errors import InputError
from ...files.site import MAX_COORDINATE_M
from ...files.text import shown

Position = tuple[float, float, float]  # metres


def parse_position(text: str) -> Position:
    """x and y, and z if it is not 0, between spaces or between commas."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    # "1,5 2,5" has decimal commas, and "1,5" is two numbers.
    if re.search(r"[^,]\s", text) or ";" in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        values = [float(word) for word in re.split(r"[\s,;]+", text)]
    except ValueError:
        values = []
    if len(values) not in (2, 3) or not all(abs(x) <= MAX_COORDINATE_M for x in values):
        raise InputError(f"a position is x and y in metres, such as 12.5 -40, not {shown(text)}")
    x, y, z = [*values, 0.0][:3]
    return x, y, z


def position_text(position: Position) -> str:
    return " ".join(f"{x:.10g}" for x in position[: 3 if position[2] else 2])
