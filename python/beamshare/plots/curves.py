# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured curves with their confidence intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from .style import BLACK, MARKERS, PALETTE, YELLOW

_COLOURS = [colour for colour in PALETTE if colour != YELLOW]  # which is faint as a thin line
_MARKERS = [marker for marker in MARKERS if marker != "v"]  # which marks a bound
_LINES = ("-", "--", "-.", ":")
_SHIFT_IN = 0.04  # between curves, so that those that coincide all show
_ENTRY_IN = 1.85  # the mean width of a legend's entry
RING: dict[str, Any] = {"marker": "o", "mfc": "none", "ms": 12, "mew": 0.8, "linestyle": "none"}
_BOUND: dict[str, Any] = {
    "gid": "bound",
    "marker": "v",
    "mfc": "white",
    "ms": 6,
    "linestyle": "none",
}


def draw_curves(
    axes: Axes,
    x: Sequence[float],
    curves: Mapping[str, np.ndarray],
    ringed: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Each curve is [x, (value, low, high)]. A zero is drawn as its upper bound.

    `ringed` flags [x] the points of each curve that get a RING.
    """
    places = np.asarray(x, float)
    for index, (label, curve) in enumerate(curves.items()):
        value, low, high = curve.T
        seen = value > 0
        axes.update_datalim([*zip(places, high, strict=True), *np.c_[places, value][seen]])
        shift = (index - (len(curves) - 1) / 2) * _SHIFT_IN
        common: dict[str, Any] = {
            "color": _COLOURS[index],
            "transform": axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans),
            "zorder": 3 - index / 10,
        }
        look = {
            "linestyle": _LINES[index % len(_LINES)],
            "marker": _MARKERS[index],
            "ms": 4.5,
            "lw": 1.4,
        }
        axes.add_artist(
            Line2D(places, np.where(seen, value, np.nan), label=label, **look, **common)
        )
        axes.add_artist(Line2D(places[~seen], high[~seen], **_BOUND, **common))
        if ringed:
            axes.add_artist(Line2D(places[ringed[label]], value[ringed[label]], **RING, **common))
        for place, ends in zip(places[seen], np.c_[low, high][seen], strict=True):
            axes.add_artist(Line2D([place, place], ends, lw=1, marker="_", ms=4, **common))
    axes.autoscale_view()
    axes.grid(color="#E6E6E6")


def draw_limit(axes: Axes, limit: float, label: str) -> None:
    axes.axhline(limit, color=BLACK, lw=0.8, linestyle=(0, (6, 3)), label=label)


def add_legend(figure: Figure, axes: Axes) -> None:
    """Below the panels, from the labels of one of them."""
    handles, _ = axes.get_legend_handles_labels()
    if any(
        line.get_gid() == _BOUND["gid"] and len(line.get_xdata()) for line in figure.findobj(Line2D)
    ):
        handles.append(Line2D([], [], color=BLACK, label="none seen: upper bound", **_BOUND))
    spacing = {"handlelength": 2.6, "columnspacing": 1.2, "frameon": False}
    fewest = min(math.ceil(len(handles) * _ENTRY_IN / figure.get_figwidth()), len(handles))
    for rows in range(fewest, len(handles) + 1):
        columns = math.ceil(len(handles) / rows)
        legend = figure.legend(handles=handles, loc="lower center", ncols=columns, **spacing)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
    space = (0.1 + 0.23 * rows) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, space, 1, 1 - space))
