# SPDX-License-Identifier: GPL-3.0-or-later
"""The folder through which virtual USRPs share an air, as a radio that joins it sees it."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.text import MIB, check_version, parse_json, parsing, read_text, shown

AIR_VERSION = 1
MANIFEST = "air.json"
PROBE = "probe"

_FORMAT = "beamshare-air"
_OSCILLATOR_PPM = 2.0  # either way; what Ettus gives for the B2x0
_TIME_ERROR_S = 0.5  # either way, as if each radio had another host
_KEPT_SAMPLES = 400_000  # a receiver may lag by so many; lib/virtual_usrp/outbox.cc keeps more


@dataclass(frozen=True)
class Manifest:
    """All that a radio learns of the air besides its rays. It does not name the site."""

    sample_rate: float
    zero_s: float  # the air's time 0, on the host's steady clock
    antennas: dict[str, int]  # of each node
    noise_dbm: dict[str, float]

    def content(self) -> dict[str, Any]:
        return {"format": _FORMAT, "version": AIR_VERSION, **vars(self)}

    @property
    def longest_lag_s(self) -> float:
        return _KEPT_SAMPLES / self.sample_rate


def read_manifest(folder: str) -> Manifest:
    path = Path(folder) / MANIFEST
    if not path.exists():
        raise InputError(f"{folder}: is not the folder of a running `beamshare air`")
    content = parse_json(read_text(path, MIB), path)
    if content.get("format") != _FORMAT:
        raise InputError(f"{path}: was not written by `beamshare air`")
    check_version(content.get("version"), AIR_VERSION, path)
    with parsing(path, "an air"):
        antennas = {node: int(count) for node, count in content["antennas"].items()}
        noise_dbm = {node: float(content["noise_dbm"][node]) for node in antennas}
        rate, zero_s = float(content["sample_rate"]), float(content["zero_s"])
    return Manifest(rate, zero_s, antennas, noise_dbm)


def check_node(manifest: Manifest, node: str, channels: int, sample_rate: float) -> None:
    if node not in manifest.antennas:
        raise InputError(f"node must be one of {', '.join(manifest.antennas)}, not {shown(node)}")
    if channels > manifest.antennas[node]:
        raise InputError(
            f"the {node} of this air has {manifest.antennas[node]} antennas, not {channels}"
        )
    if sample_rate != manifest.sample_rate:
        raise InputError(
            f"this air runs at {manifest.sample_rate:g} samples per second, not {sample_rate:g}"
        )


def node_entries(manifest: Manifest, folder: str, serial: str) -> dict[str, Any]:
    """For lib/virtual_usrp/shared_air.cc. The serial number decides the clock's errors."""
    ppm, late = np.random.default_rng([zlib.crc32(serial.encode()), 1]).uniform(-1, 1, 2)
    return {
        "air": Path(folder).resolve(),
        "air_zero_s": manifest.zero_s,
        "air_rate": manifest.sample_rate,
        "air_nodes": list(manifest.antennas),
        **{f"antennas_{node}": count for node, count in manifest.antennas.items()},
        "oscillator_ppm": _OSCILLATOR_PPM * ppm,
        "time_error_s": _TIME_ERROR_S * late,
    }
