"""Numbers as spreadsheets in any locale spell them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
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


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that leaves no doubt about it."""
    for cell in cells:
        cell = cell.translate(_TYPOGRAPHY)
        if (match := _DECIMAL_MARK.fullmatch(cell)) and not _EITHER_WAY.fullmatch(cell):
            return match[1]
    return None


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


def _to_float(cell: str, mark: str) -> float:
    cell = cell.translate(_TYPOGRAPHY)
    if grouped := _GROUPED[mark].match(cell):
        cell = re.sub("[., ']", "", grouped[0]) + cell[grouped.end() :]
    try:
        return math.nan if _OTHER_MARK[mark] in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan
