# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of a study."""

import json
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.atomic import atomic_write
from ..files.config import write_config
from ..files.table import write_table
from ..files.text import MIB, check_version, parse_json, read_text
from ..model.plugins import Plugin
from ..plots.style import save_figure
from .figures import FIGURES, draw_figures
from .intervals import CONFIDENCE, Estimate
from .locations import Locations, locations_at
from .report import report_page
from .results import Results
from .study import Point, Study

STUDY_FORMAT, STUDY_VERSION = "beamshare-study", 1
REPORT_FILE = "report.html"
SUMMARY_FILE = "sites.csv"
RECORD_FILE = "study.json"
_CONFIG_FILE = "repeat.yaml"
_RESULTS_FILE = "results.csv"
_LOCATIONS_FILE = "locations.csv"
_FILES = (
    *(REPORT_FILE, RECORD_FILE, _CONFIG_FILE, _RESULTS_FILE, _LOCATIONS_FILE),
    *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")),
)
_SUMMARY_HEADER = (
    *("site", "folder", "pci_limit", "ratio_db", "power_dbm", "samples", "slot_ms"),
    *(f"{metric}_{end}" for metric in ("pci", "airtime_throughput") for end in Estimate._fields),
)


def folders_for(studies: Sequence[Study], out: Path) -> list[Path]:
    """`out`, or for several studies a folder in it for each. Refuses to replace users' files."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is not a folder")
    folders = [out]
    if len(studies) > 1:
        folders = [out / name for name in _distinct_names(studies)]
        summary = out / SUMMARY_FILE
        if summary.exists() and not read_text(summary, 64 * MIB).startswith(
            "site,folder,pci_limit"
        ):
            raise _in_the_way(summary)
    for folder in folders:
        present = [folder / name for name in _FILES if (folder / name).exists()]
        if present and not _holds_a_study(folder):
            raise _in_the_way(present[0])
    return folders


def record_of(results: Results) -> dict[str, Any]:
    """What study.json holds."""
    study, best = results.study, results.best()
    record = {
        "format": STUDY_FORMAT,
        "version": STUDY_VERSION,
        "beamshare_version": study.version,
        "site": study.name,
        "site_sha256": study.site_digest,
        "seed": study.scenario.seed,
        "slots": study.slots,
        "confidence": CONFIDENCE,
        "pci_limit": study.sweep.pci_limit,
        "recommendation": results.describe(best) if best else None,
        "summary": f"{results.headline()} {results.explanation()}",
        "margin_cost": results.margin_cost,
        "warnings": results.warnings,
        "settings": study.options(),
        **{f"own_{plugin.role}": _own_record(plugin) for plugin in study.own},
        "points": [results.describe(point) for point in sorted(results.estimates)],
    }
    return json.loads(json.dumps(record, default=str))  # complex weights become text


def write_study(results: Results, folder: Path) -> None:
    study = results.study
    locations = locations_at(study, results.operating_point)
    with atomic_write(folder / RECORD_FILE) as file:
        json.dump(record_of(results), file, indent=1)
    write_config(folder / _CONFIG_FILE, study.options())
    header = ("site", *Point._fields, "metric", *Estimate._fields, "slots")
    write_table(folder / _RESULTS_FILE, header, _result_rows(results))
    _write_locations(study, locations, folder / _LOCATIONS_FILE)
    pictures = _write_figures(results, locations, folder)
    profile = "" if study.knows_the_site else " --profile PROFILE"
    own = "".join(f" --own-{p.role} {shlex.quote(_own_record(p)['code'])}" for p in study.own)
    command = f"beamshare evaluate SITE{profile}{own} --config {_CONFIG_FILE} --out again"
    with atomic_write(folder / REPORT_FILE) as file:
        file.write(report_page(results, pictures, command))


def write_summary(everything: Sequence[Results], folders: Sequence[Path], out: Path) -> None:
    """A row per site, with empty cells where nothing is recommended."""
    rows = []
    for results, folder in zip(everything, folders, strict=True):
        study = results.study
        row = {"site": study.name, "folder": folder.name, "pci_limit": study.sweep.pci_limit}
        if best := results.best():
            row |= results.describe(best)
            for metric, found in results.estimates[best].items():
                row |= {f"{metric}_{end}": value for end, value in found._asdict().items()}
        rows.append([row.get(name) for name in _SUMMARY_HEADER])
    write_table(out / SUMMARY_FILE, _SUMMARY_HEADER, rows)


def _own_record(plugin: Plugin) -> dict[str, Any]:
    file = Path(plugin.path).name or "FILE.py"
    return {"code": f"{file}:{plugin.name}", "sha256": plugin.digest if plugin.path else None}


def _distinct_names(studies: Sequence[Study]) -> Iterator[str]:
    taken = {SUMMARY_FILE, ".", ".."}
    for study in studies:
        name = stem = study.name.replace("/", "_")
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.casefold())
        yield name


def _holds_a_study(folder: Path) -> bool:
    path, record = folder / RECORD_FILE, {}
    with suppress(InputError):
        record = parse_json(read_text(path, 256 * MIB), path)
    if record.get("format") != STUDY_FORMAT:
        return False
    check_version(record.get("version"), STUDY_VERSION, path)
    return True


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path}: would be replaced, and no earlier study wrote it; move it or use another folder"
    )


def _result_rows(results: Results) -> Iterator[tuple[Any, ...]]:
    for point, found in sorted(results.estimates.items()):
        for metric, estimate in found.items():
            yield (results.study.name, *point, metric, *estimate, results.study.slots)


def _write_locations(study: Study, locations: Locations, path: Path) -> None:
    site = study.site
    x, y, _ = site.positions_m[site.locations].T.tolist()
    columns = {
        "id": [site.node_ids[node] for node in site.locations],
        "x_m": x,
        "y_m": y,
        "sector": [None if sector < 0 else sector for sector in locations.sectors.tolist()],
        "harmed": locations.harmed.tolist(),
        "served": locations.served.tolist(),
    }
    write_table(path, list(columns), zip(*columns.values(), strict=True))


def _write_figures(results: Results, locations: Locations, folder: Path) -> dict[str, bytes]:
    """Returns the PNGs."""
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently"
        )  # the site's name, any script
        for name, figure in zip(FIGURES, draw_figures(results, locations), strict=True):
            for kind in ("png", "pdf"):
                save_figure(figure, folder / f"{name}.{kind}")
    return {name: (folder / f"{name}.png").read_bytes() for name in FIGURES}
