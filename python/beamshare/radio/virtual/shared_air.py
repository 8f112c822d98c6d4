# SPDX-License-Identifier: GPL-3.0-or-later
"""One air for several virtual USRPs in separate processes. Only this side knows the site.

Each radio writes what it sends into a file that the others map (lib/virtual_usrp/outbox.h), and
filters what they sent with the rays that are written here.
"""

import json
import time
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.atomic import atomic_write
from ...files.text import FilePath
from ...model.settings import Settings
from ...model.site import Site
from ...model.units import from_db
from ..record import read_record
from ._air_folder import MANIFEST, PROBE, Manifest
from ._rays import Rays
from ._verdict import judge
from .description import lines_for_plug_in

_PROBE_NOISE_DB = 1.5  # above the stations', since no two receivers are alike
_CLEAR_DB = -100.0  # a path gain below which the primary no longer matters to a secondary user


def new_folder(folder: FilePath) -> Path:
    path = Path(folder)
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{folder}: must be a new or empty folder")
    path.mkdir(parents=True, exist_ok=True)
    return path


class SharedAir:
    """Its nodes are the site's stations, and a probe with one antenna at one of the locations."""

    def __init__(self, site: Site, settings: Settings, folder: FilePath) -> None:
        self._rays, self._settings = Rays(site, settings), settings
        self._names = {node: site.node_ids[node] for node in self._rays.stations}
        antennas = {name: self._rays.antennas(node) for node, name in self._names.items()}
        noise_dbm = dict.fromkeys(antennas, settings.noise_dbm)
        self._manifest = Manifest(
            settings.bandwidth_hz,
            time.monotonic(),
            antennas | {PROBE: 1},
            noise_dbm | {PROBE: settings.noise_dbm + _PROBE_NOISE_DB},
        )
        self._towards = {n: self._rays.towards(n, site.locations) for n in self._names}
        self.folder = new_folder(folder)
        self.visited: list[int] = []  # indices among the site's locations
        self._moves = 0
        for name in self._manifest.antennas:
            (self.folder / f"{name}.samples").touch()
        self._place_probe(self.route(1)[0])
        with atomic_write(self.folder / MANIFEST) as file:
            json.dump(self._manifest.content(), file)

    def __enter__(self) -> "SharedAir":
        return self

    def __exit__(self, *_: object) -> None:
        """The record stays."""
        for path in (*self.folder.glob("*.samples"), *self.folder.glob("links-*")):
            path.unlink()

    @property
    def nodes(self) -> list[str]:
        return list(self._manifest.antennas)

    @property
    def positions_m(self) -> np.ndarray:
        """[location, 3]"""
        site = self._rays.site
        return site.positions_m[site.locations]

    def route(self, places: int, seed: int = 0) -> list[int]:
        """Locations for a survey. It starts where the primary is strongest and ends where the
        secondary is clearest; the others are drawn from those that the primary reaches."""
        site = self._rays.site
        gains = {n: np.einsum("xmm->x", towards).real for n, towards in self._towards.items()}
        primary = sum(gains[node] for node in site.primaries)
        first = int(np.argmax(primary))
        last = int(np.argmax(gains[site.secondary] / (primary + from_db(_CLEAR_DB))))
        others = np.setdiff1d(np.flatnonzero(primary), [first, last])
        drawn = np.random.default_rng(seed).permutation(others)[: max(places - 2, 0)]
        return list(dict.fromkeys([first, *drawn.tolist(), last]))[:places]

    def nearest(self, position_m: np.ndarray) -> int:
        """The location nearest to x and y."""
        return int(np.linalg.norm(self.positions_m[:, :2] - position_m[:2], axis=1).argmin())

    def move_probe(self, location: int) -> None:
        self._place_probe(location)
        if location not in self.visited:
            self.visited.append(location)

    def verdict(self) -> dict[str, Any]:
        """What the secondary's bursts so far did to the primary's users, by the record alone."""
        site = self._rays.site
        stations = {
            node: (self.bursts(name), self._towards[node]) for node, name in self._names.items()
        }
        return judge(
            [stations[node] for node in site.primaries],
            stations[site.secondary],
            site.user_weights[site.locations],
            self.visited,
            self._manifest.noise_dbm[PROBE],
            self._settings,
        )

    def bursts(self, node: str) -> list[dict[str, Any]]:
        path = self.folder / f"{node}.jsonl"
        return [e for e in read_record(path) if e["event"] == "burst"] if path.exists() else []

    def _place_probe(self, location: int) -> None:
        now_s = time.monotonic() - self._manifest.zero_s
        names = self._names | {self._rays.site.locations[location]: PROBE}
        entries: dict[str, Any] = {"from_s": now_s if self._moves else -1}
        # A site has its rays in this order: from primaries, from the secondary, to locations.
        for sender, listener in combinations(names, 2):
            taps = self._rays.taps(sender, listener)
            entries[f"{names[sender]}>{names[listener]}"] = taps
            entries[f"{names[listener]}>{names[sender]}"] = taps.swapaxes(0, 1)
        with atomic_write(self.folder / f"links-{self._moves}") as file:
            file.writelines(lines_for_plug_in(entries))
        self._moves += 1
        move = {"event": "move", "time_s": now_s, "position_m": self.positions_m[location].tolist()}
        with open(self.folder / "moves.jsonl", "a") as file:
            print(json.dumps(move), file=file)
