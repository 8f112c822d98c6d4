# SPDX-License-Identifier: GPL-3.0-or-later
"""A site as a folder of CSV files."""

from collections.abc import Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.site import PATH_DTYPE, PRIMARY_ID, RAY_COLUMNS, SECONDARY_ID, Site
from ._site_doubts import doubts_of
from .atomic import atomic_write
from .config import check_config_version, write_config
from .site_folder import NODES_FILE, OPTIONS_FILE, PATHS_FILE, site_folder
from .table import Column, Table, open_table, refuse_summary_rows, write_rows
from .text import FilePath, shown, warn

__all__ = ["load_site", "save_site", "site_folder"]

MAX_NODES = 500_000
MAX_PATHS = 2_000_000
MAX_COORDINATE_M = 1e8

_LEAST_DIRECT_PATHS = 3  # one or two delays may fit their distance by chance
_AXES = ("x_m", "y_m", "z_m")
_NODE_COLUMNS = (
    Column("id", str),
    *(Column(axis, float, -MAX_COORDINATE_M, MAX_COORDINATE_M) for axis in _AXES),
    Column("weight", float, 0, 1e12, default=1.0),
)
RAY_LIMITS = {
    "gain_db": (-1000, 100),
    "phase_deg": (-1e9, 1e9),
    "delay_ns": (0, 1e9),
    "aod_az_deg": (-360, 360),
    "aod_zen_deg": (0, 180),
    "aoa_az_deg": (-360, 360),
    "aoa_zen_deg": (0, 180),
}
_PATH_COLUMNS = (
    Column("tx", str),
    Column("rx", str),
    *(Column(name, float, *RAY_LIMITS[name]) for name in RAY_COLUMNS),
)


def load_site(source: FilePath) -> Site:
    """Reads a site's folder, or a shipped site by its name."""
    folder = site_folder(source)
    if (folder / OPTIONS_FILE).exists():
        check_config_version(folder / OPTIONS_FILE)
    parse_nodes = open_table(folder / NODES_FILE, _NODE_COLUMNS, MAX_NODES)
    parse_paths = open_table(folder / PATHS_FILE, _PATH_COLUMNS, MAX_PATHS)
    nodes = parse_nodes()
    ids = _node_ids(nodes)
    site = Site(
        name=folder.resolve().name,
        node_ids=ids,
        positions_m=np.column_stack([nodes[axis] for axis in _AXES]),
        user_weights=nodes["weight"],
        paths=_paths(parse_paths(), ids),
    )
    for doubt in doubts_of(site, _LEAST_DIRECT_PATHS):
        warn(f"{folder}: {doubt}")
    return site


def save_site(site: Site, folder: FilePath, options: Mapping[str, Any] | None = None) -> None:
    """Writes the folder. `options` replace its site.yaml; without them, one that is there stays."""
    folder = Path(folder)
    ids = np.array(site.node_ids, object)
    nodes = {"id": ids, **dict(zip(_AXES, site.positions_m.T, strict=True))}
    if (site.user_weights != 1).any():
        nodes["weight"] = site.user_weights
    paths = {end: ids[site.paths[end]] for end in ("tx", "rx")}
    paths |= {name: site.paths[name] for name in RAY_COLUMNS}
    with ExitStack() as stack:  # neither file is replaced until both are written
        for name, columns in ((NODES_FILE, nodes), (PATHS_FILE, paths)):
            file = stack.enter_context(atomic_write(folder / name))
            write_rows(file, chain([columns], zip(*columns.values(), strict=True)))
            file.flush()
    if options is not None or not (folder / OPTIONS_FILE).exists():
        write_config(folder / OPTIONS_FILE, options or {})


def _is_station(node: str) -> bool:
    return node == SECONDARY_ID or bool(PRIMARY_ID.fullmatch(node))


def _node_ids(nodes: Table) -> tuple[str, ...]:
    """Letter case does not tell ids apart, so the stations' are lowered."""
    rows: dict[str, int] = {}
    for row, node in enumerate(nodes["id"]):
        if (first := rows.setdefault(node.lower(), row)) != row:
            raise nodes.error(row, f"the id {shown(node)} is also on line {nodes.lines[first]}")
    refuse_summary_rows(nodes)
    ids = tuple(node.lower() if _is_station(node.lower()) else node for node in nodes["id"])
    if SECONDARY_ID not in ids or not any(map(PRIMARY_ID.fullmatch, ids)):
        raise InputError(f"{nodes.path}: needs a row with the id pbs and one with the id sbs")
    return ids


def _paths(table: Table, ids: tuple[str, ...]) -> np.ndarray:
    if not len(table):
        raise InputError(f"{table.path}: has no rows")
    index = {node.lower(): number for number, node in enumerate(ids)}
    paths: np.ndarray = np.zeros(len(table), PATH_DTYPE)
    for end in ("tx", "rx"):
        paths[end] = [index.get(node.lower(), -1) for node in table[end]]
        for row in np.flatnonzero(paths[end] < 0)[:1]:
            raise table.error(row, f"{end} {shown(table[end][row])} is no id in {NODES_FILE}")
    stations = [number for number, node in enumerate(ids) if _is_station(node)]
    for row in np.flatnonzero(~np.isin(paths["tx"], stations))[:1]:
        raise table.error(row, f"tx must be a station, not the location {shown(table['tx'][row])}")
    for name in RAY_COLUMNS:
        paths[name] = table[name]
    return paths
