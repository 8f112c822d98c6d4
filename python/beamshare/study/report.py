# SPDX-License-Identifier: GPL-3.0-or-later
"""One HTML page that holds everything it shows."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from .figures import FIGURES, method_label
from .intervals import CONFIDENCE, Estimate
from .results import Results
from .study import OURS, Point

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.2rem; margin-top: 2.2rem }
.verdict { border-left: 6px solid #0072B2; background: #eef5fa; padding: .1rem 1rem }
.verdict.none { border-color: #D55E00; background: #fcf1e8 }
.verdict strong { font-size: 1.2rem }
.table { overflow-x: auto } table { border-collapse: collapse }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: left }
.points { overflow-wrap: normal; font-size: .9rem }
code { background: #f3f3f3; padding: .1rem .3rem }
figure { margin: 2rem 0 } img { max-width: 100%; max-height: 30rem }
figcaption { color: #444; font-size: .95rem } summary { cursor: pointer; margin: .6rem 0 }
"""
_COLUMNS = {"airtime_throughput": "Airtime throughput", "pci": "PCI", "pmo": "PMO"}


def report_page(results: Results, pictures: Mapping[str, bytes], command: str) -> str:
    """`pictures` holds a PNG for each of FIGURES, and `command` repeats the study."""
    title = escape(f"Spectrum sharing at {results.study.name}")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            *_verdict(results),
            *_comparison(results),
            *_figures(pictures),
            *_record(results, command),
            "</body>\n</html>\n",
        ]
    )


def interval_text(estimate: Estimate) -> str:
    if estimate.value == 0:
        return f"< {estimate.high:.2g}"
    return f"{estimate.value:.3g} ({estimate.low:.3g} to {estimate.high:.3g})"


def comparison(results: Results) -> tuple[list[str], list[list[str]]]:
    """(header, rows): each method at its own best point."""
    rows = []
    for method in results.study.methods:
        point = results.best(method)
        cells = _cells(results, point) if point else ["none", *["-"] * (1 + len(_COLUMNS))]
        rows.append([method_label(results.study, method), *cells])
    return ["Method", "Ratio (dB)", "N", *_COLUMNS.values()], rows


def _cells(results: Results, point: Point) -> list[str]:
    found = results.estimates[point]
    return [f"{point.ratio_db:g}", str(point.samples), *(interval_text(found[m]) for m in _COLUMNS)]


def _verdict(results: Results) -> Iterable[str]:
    yield f'<div class="verdict{"" if results.best() else " none"}">'
    yield f"<p><strong>{escape(results.headline())}</strong></p>"
    yield f"<p>{escape(results.explanation())}</p>"
    if cost := results.cost():
        yield f"<p>{escape(cost)}</p>"
    if flags := results.flags():
        yield f"<p>Add to this study's settings: <code>{escape(flags)}</code></p>"
    yield "</div>"
    if results.warnings:
        yield "<h2>Warnings</h2>\n<ul>"
        yield from (f"<li>{escape(warning)}</li>" for warning in results.warnings)
        yield "</ul>"


def _comparison(results: Results) -> Iterable[str]:
    study = results.study
    yield "<h2>Each method at its best</h2>"
    yield (
        "<p>The point with the most airtime throughput whose upper bound on PCI is within the "
        "limit. The paper's method takes the nearest signature as the state and opens each beam "
        "that is safe in it; mdba opens all beams or none; bdba transmits only when it detects no "
        "energy.</p>"
    )
    if study.own:
        yield f"<p>An own detector or rule takes the place of that part of {OURS}.</p>"
    header, rows = comparison(results)
    yield _table(header, rows, "points")
    ours = sorted(point for point in results.estimates if point.method == OURS)
    yield f"<details><summary>Every point of {escape(method_label(study, OURS))}</summary>"
    yield _table(header[1:], [_cells(results, point) for point in ours], "points")
    yield "</details>"


def _figures(pictures: Mapping[str, bytes]) -> Iterable[str]:
    yield "<h2>Figures</h2>"
    yield (
        f"<p>Bars are {CONFIDENCE:.0%} confidence intervals, each for its own point. Curves are "
        "shifted sideways a little, so that those that coincide can be seen.</p>"
    )
    for name, caption in FIGURES.items():
        source = "data:image/png;base64," + base64.b64encode(pictures[name]).decode()
        yield f'<figure><img alt="{escape(caption)}" src="{source}">'
        yield f"<figcaption>{escape(caption)}</figcaption></figure>"


def _record(results: Results, command: str) -> Iterable[str]:
    study = results.study
    yield "<h2>How to repeat this</h2>"
    yield (
        f"<p>gr-beamshare {escape(study.version)}, seed {study.scenario.seed}, the "
        f"{study.sweep.engine} engine, {study.slots} slots at each point. The site has "
        f"{len(study.site.locations)} locations, and its digest begins {study.site_digest[:12]}. "
        f"In this report's folder, run <code>{escape(command)}</code></p>"
    )
    rows = [(name, str(value)) for name, value in study.options().items() if value is not None]
    yield f"<details><summary>All settings</summary>{_table(('Setting', 'Value'), rows)}</details>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line(row, "td") for row in rows)
    return f'<div class="table {kind}"><table>\n{line(header, "th")}{body}</table></div>'
