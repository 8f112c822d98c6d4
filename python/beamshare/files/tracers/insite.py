# SPDX-License-Identifier: GPL-3.0-or-later
"""A Wireless InSite project, or as much of one as the user has kept."""

import math
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model.options import parse_value
from ..text import MIB, check_file, read_text, warn
from . import p2m
from .trace import (
    CARRIER_HZ,
    SAME_PLACE_M,
    TX_DBM,
    Link,
    Station,
    Trace,
    carrier_phase_deg,
    make_paths,
    note_override,
)

ASSUMED_CARRIER_HZ = 3.5e9

_PATHS_FILE = re.compile(r"(?P<project>.+)\.paths\.t(\d+)_(\d+)\.r(\d+)\.p2m")
_PROJECT_FILE = re.compile(r"(.+?)(\.\w+\.t[\d_]+(\.r\d+)?\.p2m|\.setup|\.txrx)")
_SET_HEADING = re.compile(rb"Set: [TR]x: (\d{1,9}) ([^>\r\n]*?)(?: - Point \d+)? ?>")
_SAME_POWER_DB = 0.1
_DIGITS = 1e-5  # the files round positions to six digits
_MAX_PROJECT_BYTES = 64 * MIB


def open_insite(
    source: Path, tx_dbm: float | None = None, carrier_hz: float | None = None
) -> Trace | None:
    """None if there is no .paths file. `tx_dbm` and `carrier_hz` override the project's."""
    files = _paths_files(source)
    if not files:
        return None
    project = _Project(files[0].parent, _project_name(files[0]), tx_dbm, carrier_hz)
    links = {}
    for path in files:
        point, tx_set, rx_set = map(int, re.findall(r"\d+", path.stem)[-3:])
        links[Station(tx_set, point), rx_set] = partial(project.read_link, path, tx_set)
    names = project.set_names or _names_in_headings(files)
    return Trace(project.area, "Wireless InSite", names, dict(links), sum(map(check_file, files)))


def _project_name(path: Path) -> str:
    match = _PROJECT_FILE.fullmatch(path.name)
    return match[1] if match else ""


def _paths_files(source: Path) -> list[Path]:
    """Those of one project and one study area: beside `source`, or one folder down."""
    folder, wanted = (source, "") if source.is_dir() else (source.parent, _project_name(source))
    for pattern in ("*.p2m", "*/*.p2m"):
        files = [
            path
            for path in sorted(folder.glob(pattern))
            if _PATHS_FILE.fullmatch(path.name)
            and not path.name.startswith("._")
            and wanted in ("", _project_name(path))
        ]
        runs = {(path.parent, _project_name(path)): path for path in files}
        if len(runs) > 1:
            examples = " or ".join(map(str, list(runs.values())[:3]))
            raise InputError(f"{source}: holds several studies; give a file of one, as {examples}")
        if files:
            return files
    return []


def _names_in_headings(files: list[Path]) -> dict[int, str]:
    """InSite 3.3 names both sets in a file's first lines."""
    names = {}
    for path in files:
        check_file(path)
        with open(path, "rb") as file:
            for number, name in _SET_HEADING.findall(file.read(500)):
                names[int(number)] = name.decode(errors="replace").strip()
    return names


class _Project:
    """What the .txrx and .setup files add to the results in a study area."""

    def __init__(
        self, area: Path, name: str, tx_dbm: float | None, carrier_hz: float | None
    ) -> None:
        self.area, self._name = area, name
        self._tx_dbm, self._carrier_hz = tx_dbm, carrier_hz
        self.set_names: dict[int, str] = {}
        self._stated_dbm: dict[int, str] = {}
        previous, number = "", 0
        for line in map(str.strip, self._project_text(".txrx").split("\n")):
            if match := re.fullmatch(r"project_id (\d{1,9})", line):  # follows begin_<kind> NAME
                number = int(match[1])
                self.set_names[number] = previous.partition(">")[2].strip()
            elif line.startswith("power "):
                self._stated_dbm[number] = line.removeprefix("power ")
            previous = line if line.startswith("begin_<") else previous
        if carrier_hz:
            with suppress(InputError):
                stated_hz = self._stated_carrier_hz()
                note_override(
                    f"{name}.setup: CarrierFrequency", "--carrier-hz", carrier_hz, stated_hz
                )

    def read_link(self, path: Path, tx_set: int) -> Link:
        file = p2m.read_paths(path)
        ray = dict(zip(p2m.RAY_FIELDS, file.rays.T, strict=True))
        if len(file.rays) and np.isnan(ray["phase_deg"]).all():
            ray["phase_deg"] = self._missing_phases(path, ray["delay_s"])
        paths = make_paths(
            path,
            len(file.rx_positions_m),
            file.rx,
            gain_db=ray["dbm"] - self._transmit_dbm(tx_set),
            phase_deg=ray["phase_deg"],
            delay_ns=ray["delay_s"] * 1e9,
            **{f"{angle}_deg": ray[angle] for angle in ("aod_az", "aod_zen", "aoa_az", "aoa_zen")},
        )
        return Link(file.tx_position_m, self._all_positions(path, file.rx_positions_m), paths)

    def _project_text(self, suffix: str) -> str:
        """Empty if the file is neither in the study area nor above it."""
        for folder in (self.area, self.area.resolve().parent):
            if (path := folder / (self._name + suffix)).is_file():
                return read_text(path, _MAX_PROJECT_BYTES)
        return ""

    def _companion(self, path: Path, kind: str) -> Path:
        return path.with_name(f".{kind}.".join(path.name.rsplit(".paths.", 1)))

    def _transmit_dbm(self, tx_set: int) -> float:
        place = f"{self._name}.txrx: the power of set {tx_set}"
        if self._tx_dbm is not None:
            note_override(place, "--tx-dbm", self._tx_dbm, self._stated_dbm.get(tx_set))
            return self._tx_dbm
        path = self.area / f"{self._name}.inputpower.t{tx_set:02}.p2m"
        run_dbm = 10 * math.log10(p2m.read_input_watts(path)) + 30 if path.is_file() else None
        if tx_set in self._stated_dbm:
            stated_dbm = parse_value(place, TX_DBM, self._stated_dbm[tx_set])
            if run_dbm is not None and abs(run_dbm - stated_dbm) > _SAME_POWER_DB:
                raise InputError(
                    f"{place} is {stated_dbm:g} dBm, but {path.name} says {run_dbm:.2f} dBm; "
                    "give the power that was traced with as --tx-dbm"
                )
            return stated_dbm
        if run_dbm is not None:
            return run_dbm
        warn(f"{self.area}: no {self._name}.txrx gives the power; assuming 0 dBm (see --tx-dbm)")
        return 0.0

    def _missing_phases(self, path: Path, delay_s: np.ndarray) -> np.ndarray:
        if (companion := self._companion(path, "cir")).is_file():
            phase_deg, its_delay_s = p2m.read_impulse_response(companion).T
            if len(its_delay_s) != len(delay_s) or not np.allclose(its_delay_s, delay_s, 1e-3, 0):
                raise InputError(f"{companion}: its paths are not those of {path.name}")
            return phase_deg
        known_hz = self._carrier_hz or self._stated_carrier_hz()
        carrier_hz = known_hz or ASSUMED_CARRIER_HZ
        guess = "" if known_hz else " (a guess; see --carrier-hz)"
        warn(
            f"{self.area}: the paths have no phase and no .cir file gives one, so it is taken from "
            f"the delay at {carrier_hz / 1e9:g} GHz{guess}; fading will differ from InSite's"
        )
        return carrier_phase_deg(delay_s, carrier_hz)

    def _stated_carrier_hz(self) -> float | None:
        stated = re.search(r"^CarrierFrequency (.+)", self._project_text(".setup"), re.MULTILINE)
        place = f"{self._name}.setup: CarrierFrequency"
        return parse_value(place, CARRIER_HZ, stated[1]) if stated else None

    def _all_positions(self, path: Path, positions_m: np.ndarray) -> np.ndarray:
        """Adds the receivers that no path reaches, where a companion file lists them."""
        companions = (self._companion(path, kind) for kind in ("pl", "pg", "power"))
        companion = next(filter(Path.is_file, companions), None)
        if companion is None or not np.isnan(positions_m).any():
            return positions_m
        listed = p2m.read_positions(companion)
        if len(listed) != len(positions_m):
            raise InputError(f"{companion}: has {len(listed)} receivers, not {len(positions_m)}")
        if (np.abs(listed - positions_m) > SAME_PLACE_M + _DIGITS * np.abs(listed)).any():
            raise InputError(f"{companion}: its receivers stand elsewhere than in {path.name}")
        return np.where(np.isnan(positions_m), listed, positions_m)
