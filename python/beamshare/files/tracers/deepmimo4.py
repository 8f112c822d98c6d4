# SPDX-License-Identifier: GPL-3.0-or-later
"""A DeepMIMO v4 scenario: params.json, and a file per link and quantity."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.options import parse_value
from ..arrays import as_reals, read_arrays
from ..text import MIB, check_file, parse_json, read_text
from .trace import CARRIER_HZ, Link, Station, Trace, carrier_phase_deg, make_paths, note_override

_POWER_FILE = re.compile(r"power_t(\d+)_tx(\d+)_r(\d+)\.(npz|mat|npy)")
_QUANTITIES = ("power", "phase", "delay", "aod_az", "aod_el", "aoa_az", "aoa_el")


def open_deepmimo4(
    folder: Path, tx_dbm: float | None = None, carrier_hz: float | None = None
) -> Trace | None:
    """None if there is no such scenario. Sets keep the numbers that the ray tracer gave them."""
    matches = [
        m for path in sorted(folder.glob("power_*")) if (m := _POWER_FILE.fullmatch(path.name))
    ]
    if not matches:
        if scene := min(folder.glob("*/power_t*"), default=None):
            raise InputError(f"{folder}: its scenes are in folders; give one, as {scene.parent}")
        return None
    params_path = _find_params(folder)
    params = parse_json(read_text(params_path, 64 * MIB), params_path)
    numbers, names = _sets(params)
    reader = _Reader.of(_object(params, "rt_params"), params_path, tx_dbm, carrier_hz)
    links: dict[tuple[Station, int], Callable[[], Link]] = {}
    for match in matches:
        tx_set, point, rx_set = map(int, match.groups()[:3])
        if not {tx_set, rx_set} <= numbers.keys():
            raise InputError(f"{params_path}: txrx_sets lacks a set of {match[0]}")
        key = Station(numbers[tx_set], point + 1), numbers[rx_set]
        links[key] = partial(reader.read_link, folder / match[0])
    size = len(_QUANTITIES) * sum(check_file(folder / match[0]) for match in matches)
    return Trace(folder, "DeepMIMO v4", names, links, size)


def _find_params(folder: Path) -> Path:
    """A moving scenario may keep it above the folders of its scenes."""
    own, above = folder / "params.json", folder.resolve().parent / "params.json"
    return above if above.is_file() and not own.exists() else own


def _object(parent: dict[str, Any], key: str) -> dict[str, Any]:
    return parent[key] if isinstance(parent.get(key), dict) else {}


def _sets(params: dict[str, Any]) -> tuple[dict[int, int], dict[int, str]]:
    """Our number for each of DeepMIMO's ids, and the name for each of our numbers."""
    listed = _object(params, "txrx_sets").values()
    sets = {s["id"]: s for s in listed if isinstance(s, dict) and isinstance(s.get("id"), int)}
    originals = {s["id_orig"] for s in sets.values() if isinstance(s.get("id_orig"), int)}
    key = "id_orig" if len(originals) == len(sets) else "id"
    numbers = {number: entry[key] for number, entry in sets.items()}
    return numbers, {entry[key]: str(entry.get("name") or "") for entry in sets.values()}


@dataclass(frozen=True)
class _Reader:
    """DeepMIMO stores each ray tracer's conventions unchanged; this evens them out."""

    tx_dbm: float
    omitted_carrier_hz: float  # Sionna's phases leave out the carrier's delay term
    is_aodt: bool  # its *_el is above the horizon, and arrival points the way the ray travels

    @classmethod
    def of(
        cls, rt_params: dict[str, Any], path: Path, tx_dbm: float | None, carrier_hz: float | None
    ) -> "_Reader":
        tracer = str(rt_params.get("raytracer_name")).lower()
        note_override(
            f"{path}: rt_params.frequency", "--carrier-hz", carrier_hz, rt_params.get("frequency")
        )
        omitted_hz = 0.0
        if "sionna" in tracer:
            stated = carrier_hz or rt_params.get("frequency")
            omitted_hz = parse_value(f"{path}: rt_params.frequency", CARRIER_HZ, stated, "hz")
        return cls(tx_dbm or 0.0, omitted_hz, "aerial" in tracer)

    def read_link(self, power_path: Path) -> Link:
        positions, tx_position = _read(power_path, "rx_pos"), _read(power_path, "tx_pos")
        if positions.size % 3 or not positions.size or tx_position.size != 3:
            raise InputError(f"{power_path}: its rx_pos and tx_pos must be points of x, y and z")
        positions = positions.reshape(-1, 3)
        rx, ray = _read_rays(power_path, len(positions))
        if self.is_aodt:
            ray["aod_el"], ray["aoa_el"] = 90 - ray["aod_el"], 90 + ray["aoa_el"]
            ray["aoa_az"] = ray["aoa_az"] % 360 - 180
        paths = make_paths(
            power_path,
            len(positions),
            rx,
            gain_db=ray["power"] - self.tx_dbm,
            phase_deg=ray["phase"] + carrier_phase_deg(ray["delay"], self.omitted_carrier_hz),
            delay_ns=ray["delay"] * 1e9,
            aod_az_deg=ray["aod_az"],
            aod_zen_deg=ray["aod_el"],  # from +z, despite the name
            aoa_az_deg=ray["aoa_az"],
            aoa_zen_deg=ray["aoa_el"],
        )
        return Link(tx_position.reshape(3), positions, paths, omits_unreached=self.is_aodt)


def _read(power_path: Path, quantity: str) -> np.ndarray:
    path = power_path.with_name(power_path.name.replace("power", quantity, 1))
    return as_reals(read_arrays(path, quantity), quantity, path)


def _read_rays(power_path: Path, receivers: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The receiver and the quantities of each path. Unused slots have no finite power."""
    used = np.isfinite(_read(power_path, "power"))
    if not used.any():
        return np.empty(0, int), {quantity: np.empty(0) for quantity in _QUANTITIES}
    rays = {}
    for quantity in _QUANTITIES:
        values = _read(power_path, quantity)
        if values.ndim != 2 or values.shape != used.shape or len(values) != receivers:
            raise InputError(
                f"{power_path}: its {quantity} has the shape {values.shape}, "
                f"not a row for each of {receivers} receivers and a column for each path"
            )
        rays[quantity] = values[used]
    return np.nonzero(used)[0], rays
