# SPDX-License-Identifier: GPL-3.0-or-later
"""A map of where more reports would help most."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..model.profile import Profile
from .share_map import _COLOURS
from .style import BLACK, VERMILION, literal, new_figure

_MOST_DRAWN_REPORTS = 5000


def draw_survey_map(
    profile: Profile, reported_m: np.ndarray, doubt: np.ndarray, spots: list[int]
) -> Figure:
    """`doubt` is [location], and `spots` are the locations to visit next, best first."""
    figure = new_figure(7.5, 7.5)
    axes = figure.subplots()
    x, y, _ = profile.positions_m.T
    order = np.argsort(doubt)
    marks = axes.scatter(
        x[order],
        y[order],
        c=100 * doubt[order],
        s=np.clip(40_000 / len(x), 6, 60),
        cmap=_COLOURS,
        norm=PowerNorm(0.5, 0, 100 * doubt.max() or 1),
        linewidths=0,
    )
    reported = np.unique(reported_m[:, :2].round(1), axis=0)
    reported = reported[:: 1 + len(reported) // _MOST_DRAWN_REPORTS]
    axes.plot(*reported.T, ".", color=BLACK, ms=2, label="reports")
    ring = {"ms": 20, "mfc": "none", "mec": VERMILION, "mew": 2}
    axes.plot(x[spots], y[spots], "o", label="go here next, in this order", **ring)
    for rank, spot in enumerate(spots, 1):
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": VERMILION}
        axes.annotate(str(rank), (x[spot], y[spot]), (9, 9), textcoords="offset points", bbox=box)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(f"{literal(profile.name)}: where more reports would help most", loc="left")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, frameon=False)
    figure.colorbar(marks, ax=axes, label="doubt (% of the harm that its sector may take)")
    return figure
