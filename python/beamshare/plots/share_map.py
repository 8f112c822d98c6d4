# SPDX-License-Identifier: GPL-3.0-or-later
"""A map of how often something happens at each location."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ..model.site import Site
from .site_map import LOCATION_AREA, draw_locations, draw_stations
from .style import GREY

# Without the pale end, which would vanish against the page.
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.9, 0, 256)))


def draw_shares(axes: Axes, site: Site, shares: np.ndarray, label: str) -> None:
    """`shares` is [location], from 0 to 1; where it is 0, the location is small and grey."""
    ever = shares > 0
    draw_locations(axes, site, ~ever, color=GREY, s=LOCATION_AREA / 2)
    top = 100 * shares.max() or 100
    marks = draw_locations(axes, site, ever, c=100 * shares[ever], cmap=_COLOURS, vmin=0, vmax=top)
    draw_stations(axes, site)
    axes.figure.colorbar(
        marks, ax=axes, location="bottom", label=f"{label} (% of slots; grey: never)"
    )
