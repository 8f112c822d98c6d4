# SPDX-License-Identifier: GPL-3.0-or-later
"""One picture of a simulation: the sectors, and what happened slot by slot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ..model.units import bits
from ..model.world import World
from .site_map import draw_sectors
from .style import BLACK, GREY, beam_colours, literal, new_figure

_SHOWN_SLOTS = 48
_OFF = "#F4F4F4"
_SECONDARY = "#444444"


def draw_overview(
    world: World, true_states: np.ndarray, detected_states: np.ndarray, sent_masks: np.ndarray
) -> Figure:
    figure = new_figure(11, 4.6)
    panels = figure.subplot_mosaic(
        [["map", "true"], ["map", "detected"], ["map", "sent"]],
        gridspec_kw={"width_ratios": [1, 1.5]},
    )
    draw_sectors(panels["map"], world.site, world.setup.policy.sectors, world.pbs_beams)
    panels["map"].set_title(f"{literal(world.site.name)}: the primary's sectors", loc="left")
    figure.legend(
        *panels["map"].get_legend_handles_labels(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0.075),
        ncols=min(world.pbs_beams + 3, 7),
        frameon=False,
        fontsize="small",
    )
    figure.get_layout_engine().set(rect=(0, 0.07, 1, 0.93))

    true, detected, sent = (a[:_SHOWN_SLOTS] for a in (true_states, detected_states, sent_masks))
    colours = beam_colours(world.pbs_beams)
    _draw_beams(panels["true"], true, colours, "Primary beams that are on")
    _draw_beams(panels["detected"], detected, colours, "As detected (a cross marks an error)")
    _draw_beams(panels["sent"], sent, [_SECONDARY] * world.setup.beams, "Secondary beams sent")
    wrong = bits(true ^ detected, world.pbs_beams) & (detected >= 0)[:, None]
    panels["detected"].plot(*np.nonzero(wrong), "x", color=BLACK, ms=5)
    panels["sent"].set_xlabel("slot")
    for name in ("true", "detected"):
        panels[name].tick_params(labelbottom=False)
    return figure


def _draw_beams(axes: Axes, masks: np.ndarray, colours: list[str], title: str) -> None:
    """A row per beam and a column per slot, which is grey where there is no state."""
    on = bits(masks, len(colours)).T[..., None]
    cells = np.where(on, np.array([to_rgb(colour) for colour in colours])[:, None], to_rgb(_OFF))
    cells[:, masks < 0] = to_rgb(GREY)
    axes.imshow(cells, aspect="auto", origin="lower", interpolation="nearest")
    axes.set_xticks(np.arange(len(masks)) + 0.5, minor=True)
    axes.set_yticks(np.arange(len(colours)) + 0.5, minor=True)
    axes.set_yticks(range(0, len(colours), 1 + (len(colours) - 1) // 4))
    axes.grid(which="minor", color="white", linewidth=1)
    axes.tick_params(which="minor", length=0)
    axes.set_ylabel("beam")
    axes.set_title(title, loc="left")
