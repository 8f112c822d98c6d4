# SPDX-License-Identifier: GPL-3.0-or-later
"""A DeepMIMO v3 scenario: params.mat, BS<i>_BS.mat and BS<i>_UE_<first>-<end>.mat."""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..arrays import as_reals, read_mat
from ..text import check_file, parsing
from .trace import Link, Station, Trace, make_paths, note_override

_USERS_FILE = re.compile(r"BS(\d+)_UE_(\d+)-(\d+)\.mat")
_STATIONS_FILE = re.compile(r"BS(\d+)_BS\.mat")
_ROWS = ("phase_deg", "delay_s", "dbm", "aoa_az_deg", "aoa_zen_deg", "aod_az_deg", "aod_zen_deg")


def open_deepmimo3(
    folder: Path, tx_dbm: float | None = None, carrier_hz: float | None = None
) -> Trace | None:
    """None if there is no such scenario. BS i is set i, and the users are the set after them."""
    users: dict[int, list[tuple[int, int, Path]]] = defaultdict(list)
    stations = {}
    for path in folder.glob("BS*.mat"):
        if match := _USERS_FILE.fullmatch(path.name):
            users[int(match[1])].append((int(match[2]), int(match[3]), path))
        elif match := _STATIONS_FILE.fullmatch(path.name):
            stations[int(match[1])] = path
    if not users:
        return None
    _note_overrides(folder / "params.mat", tx_dbm, carrier_hz)
    tx_dbm = _transmit_dbm(folder / "params.mat") if tx_dbm is None else tx_dbm
    numbers = sorted({*users, *stations})
    users_set = numbers[-1] + 1
    links: dict[tuple[Station, int], Callable[[], Link]] = {}
    for tx, parts in users.items():
        links[Station(tx, 1), users_set] = partial(_read_users, sorted(parts), tx_dbm)
    for tx, path in stations.items():
        links |= {(Station(tx, 1), rx): partial(_read_station, path, rx, tx_dbm) for rx in numbers}
    names = {number: f"BS{number}" for number in numbers} | {users_set: "UE"}
    size = sum(check_file(path) for parts in users.values() for *_, path in parts)
    return Trace(folder, "DeepMIMO v3", names, links, size)


def _note_overrides(path: Path, tx_dbm: float | None, carrier_hz: float | None) -> None:
    with suppress(InputError):  # the flags may be there because it cannot be read
        stored = read_mat(path)
        for name, flag, given in (
            ("transmit_power", "--tx-dbm", tx_dbm),
            ("carrier_freq", "--carrier-hz", carrier_hz),
        ):
            note_override(f"{path}: {name}", flag, given, np.squeeze(stored.get(name, ())))


def _transmit_dbm(path: Path) -> float:
    power = as_reals(read_mat(path), "transmit_power", path)
    if power.size != 1:
        raise InputError(f"{path}: transmit_power must be one number")
    return power.item()


def _read_users(parts: list[tuple[int, int, Path]], tx_dbm: float) -> Link:
    links, expected = [], 0
    for first, end, path in parts:
        link = _read_file(path, tx_dbm)
        if first != expected or len(link.rx_positions_m) != end - first:
            raise InputError(f"{path}: should hold users {expected} to {end}; is a file missing?")
        link.paths["rx"] += first
        links.append(link)
        expected = end
    positions = np.concatenate([link.rx_positions_m for link in links])
    return Link(links[0].tx_position_m, positions, np.concatenate([link.paths for link in links]))


def _read_station(path: Path, number: int, tx_dbm: float) -> Link:
    link = _read_file(path, tx_dbm)
    if not 1 <= number <= len(link.rx_positions_m):
        raise InputError(f"{path}: has no entry for BS{number}")
    paths = link.paths[link.paths["rx"] == number - 1]
    paths["rx"] = 0
    return Link(link.tx_position_m, link.rx_positions_m[number - 1 : number], paths)


def _read_file(path: Path, tx_dbm: float) -> Link:
    stored = read_mat(path)
    cells = stored.get("channels", stored.get("channels_VV"))  # VV: of a dual-polarised scenario
    if cells is None:
        raise InputError(f"{path}: holds no channels")
    with parsing(path, "DeepMIMO v3 channels"):
        rays = [cell["p"] for cell in cells]
        counts = [ray.shape[1] if ray.size else 0 for ray in rays]
        filled = [ray[: len(_ROWS)] for ray in rays if ray.size]
        rows = np.hstack([np.empty((len(_ROWS), 0)), *filled]).astype(float, casting="safe")
        positions = as_reals(stored, "rx_locs", path)[:, :3].reshape(len(rays), 3)
        tx_position = as_reals({"tx_loc": np.full(3, np.nan)} | stored, "tx_loc", path).reshape(3)
    ray = dict(zip(_ROWS, rows, strict=True))
    gain_db, delay_ns = ray.pop("dbm") - tx_dbm, ray.pop("delay_s") * 1e9
    rx = np.repeat(np.arange(len(counts)), counts)
    paths = make_paths(path, len(counts), rx, gain_db=gain_db, delay_ns=delay_ns, **ray)
    return Link(tx_position, positions, paths)
