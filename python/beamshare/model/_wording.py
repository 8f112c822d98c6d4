# SPDX-License-Identifier: GPL-3.0-or-later
"""Pieces of messages."""

import numpy as np

_LISTED_LINES = 8


def line_list(lines: np.ndarray, word: str = "line") -> str:
    """Such as "lines 3, 9 and 40 more"."""
    more = f" and {len(lines) - _LISTED_LINES} more" if len(lines) > _LISTED_LINES else ""
    return f"{word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_LISTED_LINES]))}{more}"
