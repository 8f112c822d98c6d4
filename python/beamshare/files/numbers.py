# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as spreadsheets in any locale spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "_": "?",  # Python would read 1_0 as ten
    }
)
_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction, or thousands
_DECIMAL_MARK = re.compile(r"[+-]?(?:\d*|\d{1,3}(?:[., ']\d{3})+)([.,])\d+(?:[eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:(?:[ ']\d{{3}})+|(?:[{other}]\d{{3}})+(?=[{mark}]))")
    for mark, other in _OTHER_MARK.items()
}


def decimal_mark(cells: Iterable[str], usual: str) -> str | None:
    """That of the first cell that leaves no doubt, or else `usual`; None if no cell has a mark."""
    mark = None
    for cell in cells:
        if "." in cell or "," in cell:
            cell, mark = _plain(cell), usual
            if (match := _DECIMAL_MARK.fullmatch(cell)) and not _EITHER_WAY.fullmatch(cell):
                return match[1]
    return mark


def to_floats(cells: Sequence[str], mark: str = ".") -> np.ndarray:
    """NaN where a cell is no number, or would need the other decimal mark to be one."""
    joined = "".join(cells)
    if "_" not in joined and _OTHER_MARK[mark] not in joined:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    return np.array([_to_float(cell, mark) for cell in cells], float)


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)


def _to_float(cell: str, mark: str) -> float:
    cell = _plain(cell)
    if grouped := _GROUPED[mark].match(cell):
        cell = re.sub("[., ']", "", grouped[0]) + cell[grouped.end() :]
    try:
        return math.nan if _OTHER_MARK[mark] in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan
