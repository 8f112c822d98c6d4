# SPDX-License-Identifier: GPL-3.0-or-later
"""The study's figures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..plots.curves import RING, add_legend, draw_curves, draw_limit
from ..plots.share_map import draw_shares
from ..plots.site_map import draw_sectors
from ..plots.style import BLACK, literal, new_figure
from .locations import Locations
from .results import Results
from .study import OURS, Point, Study

# File name without its suffix: caption.
FIGURES: dict[str, str] = {
    "pmo": "Probability of missed opportunity: the share of the beams that the true state allows "
    "which stay unused.",
    "pci": "Probability of catastrophic interference: the share of active primary sectors in which "
    "more than max_harmed of the locations are harmed.",
    "throughput": "The mean share of all locations that the secondary serves in a slot. As in the "
    "paper, the time spent sensing is not counted.",
    "airtime": "Throughput times the share of the slot that is spent transmitting. The slot has "
    "one length, so a longer window leaves a shorter burst.",
    "maps": "The primary's sectors, and how often the secondary harms and serves each location. "
    "A sector may have harmed locations and still count as protected.",
}
_RATIO_LABEL = "secondary over primary power (dB)"
_SAMPLES_LABEL = "N (samples per subcarrier)"
_TITLE_LENGTH = 30


class _Text(NamedTuple):
    title: str
    axis: str


_TEXTS = {
    "pmo": _Text("missed opportunities", "PMO (share of allowed beams)"),
    "pci": _Text("catastrophic interference", "PCI (share of active sectors)"),
    "throughput": _Text("throughput", "throughput (share of locations served)"),
    "airtime_throughput": _Text("airtime throughput", "airtime throughput (share of locations)"),
}


def method_label(study: Study, method: str) -> str:
    settings = study.settings
    if own := list(study.own_code(method).values()):
        return f"own {own[0].role} ({own[0].name})" if len(own) == 1 else "own detector and rule"
    if method != OURS:
        return "paper's method" if method == "paper" else method
    details = [settings.detector, settings.access, f"risk {settings.risk_bound or 'off'}"]
    if settings.access == "bdba":
        details = ["bdba"]
    details += ["power control"] * settings.power_control
    return f"{OURS} ({', '.join(d for d in details if d != 'per-beam')})"


def draw_figures(results: Results, locations: Locations) -> Iterator[Figure]:
    """In the order of FIGURES."""
    yield _panels(results, "pmo")
    yield _panels(results, "pci")
    yield _throughput(results)
    yield _airtime(results)
    yield _maps(results.study, locations)


def _panels(results: Results, metric: str) -> Figure:
    study = results.study
    ratios = study.panel_ratios_db
    figure = new_figure(max(7.3, 3.8 * len(ratios)), 4.4)
    panels = figure.subplots(1, len(ratios), sharey=True, squeeze=False)[0]
    for axes, ratio in zip(panels, ratios, strict=True):
        axes.set(yscale="log", title=f"ratio {_signed(ratio)} dB")
        places = _samples_axis(axes, study, ratio)
        draw_curves(axes, study.sample_counts, _curves(results, metric, places))
        if metric == "pci":
            draw_limit(axes, study.sweep.pci_limit, "PCI limit")
    low, high = np.log10(Bbox.union([axes.dataLim for axes in panels]).intervaly)
    decades = 10 ** np.array([np.ceil(low) - 1, np.ceil(high) + 0.1])
    panels[0].set(ylabel=_TEXTS[metric].axis, ylim=decades)
    figure.suptitle(_title(study, _TEXTS[metric].title))
    add_legend(figure, panels[0])
    return figure


def _throughput(results: Results) -> Figure:
    study, samples = results.study, results.study.settings.samples
    axes = new_figure(7.3, 4.6).subplots()
    places = [(ratio, samples) for ratio in study.ratios_db]
    draw_curves(axes, study.ratios_db, _curves(results, "throughput", places))
    axes.set_xlabel(_RATIO_LABEL)
    return _finish(axes, study, "throughput", f"at N = {samples}")


def _airtime(results: Results) -> Figure:
    study, ratio = results.study, results.operating_point.ratio_db
    axes = new_figure(7.3, 4.6).subplots()
    places = _samples_axis(axes, study, ratio)
    pci = _curves(results, "pci", places)
    unsafe = {label: curve[:, -1] > study.sweep.pci_limit for label, curve in pci.items()}
    draw_curves(axes, study.sample_counts, _curves(results, "airtime_throughput", places), unsafe)
    axes.plot([], [], color=BLACK, label="PCI may exceed the limit", **RING)
    condition = f"at ratio {_signed(ratio)} dB, {study.slot_ms:g} ms slots"
    return _finish(axes, study, "airtime_throughput", condition)


def _maps(study: Study, locations: Locations) -> Figure:
    figure = new_figure(12, 5.8)
    sectors, harmed, served = figure.subplots(1, 3)
    beams, point = study.true_profile.pbs_beams, locations.point
    draw_sectors(sectors, study.site, locations.sectors, beams)
    draw_shares(harmed, study.site, locations.harmed, "harmed")
    draw_shares(served, study.site, locations.served, "served")
    for axes, title in zip(
        (sectors, harmed, served),
        ("the primary's sectors (locations)", "harmed locations", "served locations"),
        strict=True,
    ):
        axes.set_title(title)
    add_legend(figure, sectors)
    where = (
        f"at ratio {_signed(point.ratio_db)} dB and N = {point.samples}, {locations.slots} slots"
    )
    figure.suptitle(_title(study, f"{method_label(study, OURS)} {where}"))
    return figure


def _samples_axis(axes: Axes, study: Study, ratio: float) -> list[tuple[float, int]]:
    """Sets up the x axis, and returns the (ratio, N) along it."""
    axes.set(xscale="log", xlabel=_SAMPLES_LABEL)
    axes.xaxis.set_major_formatter("{x:g}")
    return [(ratio, samples) for samples in study.sample_counts]


def _curves(
    results: Results, metric: str, places: list[tuple[float, int]]
) -> dict[str, np.ndarray]:
    return {
        literal(method_label(results.study, method)): np.array(
            [results.estimates[Point(method, *place)][metric] for place in places]
        )
        for method in results.study.methods
    }


def _finish(axes: Axes, study: Study, metric: str, condition: str) -> Figure:
    text = _TEXTS[metric]
    axes.set(ylabel=text.axis, ylim=(0, None))
    axes.figure.suptitle(_title(study, f"{text.title} {condition}"), wrap=True)
    add_legend(axes.figure, axes)
    return axes.figure


def _title(study: Study, subject: str) -> str:
    name = study.name if len(study.name) <= _TITLE_LENGTH else study.name[:_TITLE_LENGTH] + "…"
    truth = study.true_profile
    return f"{literal(name)}, {truth.pbs_beams}x{truth.sbs_beams}: {subject}"


def _signed(value: float) -> str:
    return f"{value:g}".replace("-", "\N{MINUS SIGN}")
