# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the probes' logs, the station's pilots and a GPS log into reports.csv."""

import itertools
import os
import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ...errors import InputError
from ...files._gps_log import MAX_GAP_S, read_track
from ...files._positions import AXES
from ...files._probe_logs import PILOTS_FILE, Pilots, ProbeLog, read_pilots, read_probe_logs
from ...files.atomic import atomic_write
from ...files.reports import _uplink_names
from ...files.survey import REPORTS_FILE, SENSING_FILE, _read_sensing
from ...files.table import write_rows
from ...files.text import FilePath, warn
from ...model.survey import Sensing, listening_timing
from ...model.units import from_db, to_db
from ._alignment import clock_offsets, nearest
from .pilot import UNHEARD_SHARE
from .position import Position, position_text
from .schedule import LISTENS_FROM, LISTENS_TO, PILOT_FROM

_CLEAR = 3.0  # a level this far above its floor is good in any slot
_QUIET = 2.0  # a slot with up to so many times the power of the quietest ones
_QUIETEST_SHARE = 0.03
_NEIGHBOURS = 8  # rows on each side in which no pilot was heard either
_SAME_NOISE_DB = 0.5
_LISTED_PLACES = 50


@dataclass(frozen=True, eq=False)
class Joined:
    """The rows of reports.csv."""

    path: Path
    missed: list[Position]  # typed places whose slots the station mostly did not sense
    times_s: np.ndarray
    positions: np.ndarray  # [row, x y z] in metres, or [row, latitude longitude]
    power_mw: np.ndarray
    uplink_gain: np.ndarray  # [row, beam]; NaN where it was not measured

    @property
    def noise_dbm(self) -> float:
        """The probe's, from its quietest slots."""
        lowest = np.quantile(self.power_mw, _QUIETEST_SHARE)
        quiet = self.power_mw[self.power_mw <= lowest * from_db(_SAME_NOISE_DB)]
        return round(float(to_db(np.median(quiet))), 1)

    def places(self) -> list[dict[str, Any]]:
        """The typed positions, in the order of the visits; none if they are too many to list."""
        _, first, place = np.unique(self.positions, axis=0, return_index=True, return_inverse=True)
        if self.positions.shape[1] < len(AXES) or len(first) > _LISTED_PLACES:
            return []
        return [self._place(place.ravel() == index) for index in np.argsort(first)]

    def _place(self, rows: np.ndarray) -> dict[str, Any]:
        gains = [gain[np.isfinite(gain)] for gain in self.uplink_gain[rows].T]
        return {
            "position_m": self.positions[rows][0].tolist(),
            "reports": int(rows.sum()),
            "power_dbm": round(float(to_db(self.power_mw[rows].max())), 1),
            "uplink_db": [round(float(to_db(g.mean())), 1) if len(g) else None for g in gains],
        }

    def summary(self) -> str:
        uplinks = np.isfinite(self.uplink_gain).any(axis=1).sum()
        lines = [f"Wrote {self.path}: {len(self.times_s)} reports, {uplinks} with uplink gains."]
        if places := self.places():
            names = ["x_m", "y_m", "primary_dbm", *_uplink_names(self.uplink_gain.shape[1])]
            rows = [[*p["position_m"][:2], p["power_dbm"], *p["uplink_db"]] for p in places]
            cells = [names, *(["-" if x is None else f"{x:.1f}" for x in row] for row in rows)]
            lines += ["".join(cell.rjust(13) for cell in row) for row in cells]
        folder = shlex.quote(str(self.path.parent))
        learn = f"beamshare learn {folder} --user-noise-dbm {self.noise_dbm} --out lab.profile"
        return "\n".join([*lines, f"Next: {learn}"])


def join_reports(folder: FilePath, gps: FilePath | None = None) -> Joined:
    """Writes reports.csv. One that is there and differs is kept as reports-1.old, and so on."""
    joined = gather_reports(folder, gps)
    _write(joined)
    for position in joined.missed:
        warn(
            f"the station sensed under half of the slots at {position_text(position)}, which "
            "may leave that place unprotected; measure there again"
        )
    return joined


def gather_reports(folder: FilePath, gps: FilePath | None = None) -> Joined:
    """The same without writing."""
    folder = Path(folder)
    if not (logs := read_probe_logs(folder)):
        raise InputError(f"{folder}: holds no probe-1.csv with a measurement; su_probe writes it")
    if not (folder / SENSING_FILE).exists():
        raise InputError(
            f"{folder}: has no {SENSING_FILE}; copy the probe's logs into the folder of the "
            "station's survey, and run `beamshare reports` on that"
        )
    station = _Station(_read_sensing(folder / SENSING_FILE), folder / PILOTS_FILE)
    positions = _positions(logs, gps)
    offsets = [station.offsets(log) for log in logs]
    if all(offset is None for offset in offsets):
        warn(
            "the station heard too few pilots, so the reports keep the probe's clock and have no "
            "uplink gains; arm the probe, raise pilot_dbm, or measure nearer to the station"
        )
        offsets = [np.zeros(len(log.times_s)) for log in logs]
        station.forget_pilots()
    parts = []
    for log, offset, places in zip(logs, offsets, positions, strict=True):
        if offset is None:
            warn(f"{log.path}: is left out, since the station heard too few of its pilots")
            continue
        times_s, gains, sensed = station.match(log, offset)
        kept = sensed & np.isfinite(places).all(axis=1)
        parts.append([column[kept] for column in (times_s, places, log.power_mw, gains)])
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    if not len(columns[0]):
        raise InputError(f"{folder}: the probe measured in no slot that the station sensed")
    missed = [] if gps else _missed(positions, columns[1])
    return Joined(folder / REPORTS_FILE, missed, *columns)


def _missed(measured: list[np.ndarray], kept: np.ndarray) -> list[Position]:
    """The places that have under half of the reports of a usual visit."""
    visits, reports = (Counter(map(tuple, rows.tolist())) for rows in (np.vstack(measured), kept))
    usual = float(np.median(list(visits.values())))
    return [place for place, slots in visits.items() if reports[place] < min(slots, usual) / 2]


def _positions(logs: list[ProbeLog], gps: FilePath | None) -> list[np.ndarray]:
    if not gps:
        for log in logs:
            if np.isnan(log.positions_m[:, :2]).any():
                raise InputError(f"{log.path}: has no typed positions; give the GPS log with --gps")
        return [np.nan_to_num(log.positions_m) for log in logs]
    times_s = np.concatenate([log.times_s for log in logs])
    track = read_track(gps, times_s.min())
    degrees = [track.at(log.times_s) for log in logs]
    if (missing := np.isnan(np.concatenate(degrees)[:, 0])).all():
        raise InputError(
            f"{gps}: has fixes from Unix time {track.times_s[0]:.0f} to {track.times_s[-1]:.0f}, "
            f"but none within {MAX_GAP_S:g} s on both sides of the probe's slots, which run from "
            f"{times_s.min():.0f} to {times_s.max():.0f}; check the clock of the probe's host"
        )
    if missing.any():
        warn(f"{gps}: has no fix for {missing.sum()} of {len(missing)} slots, which are left out")
    return degrees


class _Station:
    def __init__(self, sensing: Sensing, pilots_path: Path) -> None:
        timing, self._beams = listening_timing(sensing.settings), sensing.settings.sbs_beams
        self._slot_s, self._starts_s = timing.length / timing.sample_rate, sensing.times_s
        self._antenna_mw = np.einsum("sfmm->sfm", sensing.covariance).real.mean(axis=(1, 2))
        self._quiet = self._antenna_mw <= _QUIET * np.quantile(self._antenna_mw, _QUIETEST_SHARE)
        self._pilots: Pilots | None = None
        if pilots_path.exists():
            self._pilots = read_pilots(pilots_path, self._beams)
            if clipped := np.isnan(self._pilots.level_mw).any(axis=1).sum():
                warn(f"{clipped} pilots overloaded the station, and give no gain; lower pilot_dbm")

    def forget_pilots(self) -> None:
        self._pilots = None

    def offsets(self, log: ProbeLog) -> np.ndarray | None:
        if self._pilots is None:
            return None
        due_s = log.times_s + PILOT_FROM * self._slot_s
        return clock_offsets(due_s, log.pilot, self._pilots.times_s, self._slot_s)

    def match(self, log: ProbeLog, offsets_s: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each row's time on the station's clock, its gains, and whether that slot was sensed."""
        starts_s = log.times_s + offsets_s
        times_s = starts_s + (LISTENS_FROM + LISTENS_TO) / 2 * self._slot_s
        slot = np.searchsorted(self._starts_s, times_s) - 1
        sensed = (slot >= 0) & (times_s < self._starts_s[slot] + self._slot_s)
        gains = np.full((len(slot), self._beams), np.nan)
        if pilots := self._pilots:
            due_s = starts_s + PILOT_FROM * self._slot_s
            index = nearest(due_s, pilots.times_s)
            heard = np.abs(pilots.times_s[index] - due_s) < self._slot_s / 4
            sent, quiet, level = log.pilot == 1, self._quiet[slot], pilots.level_mw[index]
            # Under a strong primary a weak level is mostly error, and the quiet slots suffice.
            good = (sent & heard)[:, None] & (
                quiet[:, None] | (level > _CLEAR * pilots.floor_mw[index])
            )
            gains[good] = level[good]
            too_far = sent & quiet & ~ndimage.maximum_filter1d(heard, 2 * _NEIGHBOURS + 1)
            gains[too_far] = UNHEARD_SHARE * self._antenna_mw[slot[too_far], None]
        return times_s, gains / log.pilot_mw[:, None], sensed


def _write(joined: Joined) -> None:
    typed = joined.positions.shape[1] == len(AXES)
    names = [*(AXES if typed else ("latitude", "longitude")), "power_dbm"]
    header = ["time_s", *names, *_uplink_names(joined.uplink_gain.shape[1])]
    levels = to_db(np.column_stack([joined.power_mw, joined.uplink_gain])).round(2)
    rows = np.column_stack([joined.times_s.round(6), joined.positions.round(8), levels])
    before = joined.path.read_bytes() if joined.path.is_file() else None
    with atomic_write(joined.path) as file:
        write_rows(file, [header, *rows.tolist()])
        file.flush()
        if before is not None and before != Path(file.name).read_bytes():
            numbered = (joined.path.with_name(f"reports-{n}.old") for n in itertools.count(1))
            kept = next(path for path in numbered if not os.path.lexists(path))
            kept.write_bytes(before)
            warn(f"the earlier {REPORTS_FILE} is kept as {kept}")
