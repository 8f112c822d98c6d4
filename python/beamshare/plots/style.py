# SPDX-License-Identifier: GPL-3.0-or-later
"""The look that all pictures share."""

from pathlib import Path

from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ..errors import InputError
from ..files._ownership import PICTURE_MARK
from ..files.atomic import atomic_write
from ..files.text import FilePath

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW, BLACK = "#56B4E9", "#D55E00", "#F0E442", "#000000"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, YELLOW, BLACK)
GREY = "#BBBBBB"
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")

_FORMATS = ("png", "pdf", "svg")
_DPI = 130


def new_figure(width_in: float, height_in: float) -> Figure:
    """Needs no display and, unlike pyplot's, leaves no global state."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def picture_format(path: FilePath) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in {', '.join(_FORMATS)}")
    return suffix


def save_figure(figure: Figure, path: FilePath) -> None:
    kind = picture_format(path)
    with atomic_write(path, binary=True) as file:
        figure.savefig(file, format=kind, dpi=_DPI, metadata={"Creator": PICTURE_MARK})


def beam_colours(count: int) -> list[str]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [to_hex(colormaps["viridis"](beam / (count - 1))) for beam in range(count)]


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")
