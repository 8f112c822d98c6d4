# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps of a site."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..model.site import Site
from .style import BLACK, GREY, MARKERS, beam_colours

LOCATION_AREA = 14  # of a marker, in points squared


def draw_locations(axes: Axes, site: Site, chosen: Any = slice(None), **style: Any) -> Any:
    """Scatters the locations that `chosen` indexes."""
    x, y, _ = site.positions_m[site.locations][chosen].T
    return axes.scatter(x, y, **{"s": LOCATION_AREA, "linewidths": 0} | style)


def draw_stations(axes: Axes, site: Site) -> None:
    """Marks the stations, and sets up the axes as a map."""
    for nodes, marker, label in (
        (site.primaries, "*", "primary station"),
        ([site.secondary], "^", "secondary station"),
    ):
        x, y, _ = site.positions_m[nodes].T
        axes.plot(x, y, marker, ms=13, mfc="white", mec=BLACK, mew=1.5, label=label)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def draw_sectors(axes: Axes, site: Site, sectors: np.ndarray, beams: int) -> None:
    """`sectors` is Policy.sectors. Every part has a label, for a legend."""
    for beam, colour in enumerate(beam_colours(beams)):
        members = sectors == beam
        label = f"sector {beam} ({members.sum()})"
        marker = MARKERS[beam % len(MARKERS)]
        draw_locations(axes, site, members, color=colour, marker=marker, label=label)
    uncovered = sectors < 0
    label = f"not covered ({uncovered.sum()})"
    draw_locations(axes, site, uncovered, color=GREY, s=LOCATION_AREA / 2, label=label)
    draw_stations(axes, site)
