# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey as a folder: the secondary's sensing, and its users' reports.

The sensing file is one line of JSON and then a fixed-size record per slot. It is only ever
appended to, so whatever a killed recorder had written stays readable.
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model._nr_frame import NR_SETTINGS
from ..model.beams import station_weights
from ..model.options import integer, parse_value, refuse_unknown
from ..model.settings import Settings
from ..model.survey import SURVEY_SETTINGS, Reports, Sensing, listening_samples
from ._area import with_area, write_area
from .atomic import atomic_write, writing
from .reports import read_reports, write_reports
from .text import MIB, FilePath, check_file, check_version, parse_json, warn

SURVEY_VERSION = 1
SENSING_FILE = "sensing.bin"
REPORTS_FILE = "reports.csv"
AREA_FILE = "area.csv"

_FORMAT = "beamshare-survey"
_BLOCK_SLOTS = 256


def load_survey(folder: FilePath) -> tuple[Sensing, Reports | None]:
    """The reports are None where the folder has none yet. They hold the area, if there is one."""
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: a survey is a folder that holds {SENSING_FILE}")
    sensing = _read_sensing(Path(folder) / SENSING_FILE)
    path, area = Path(folder) / REPORTS_FILE, Path(folder) / AREA_FILE
    if not path.exists():
        return sensing, None
    reports = read_reports(path, sensing.settings.sbs_beams)
    return sensing, with_area(reports, area) if len(reports) and os.path.lexists(area) else reports


def save_simulated_survey(folder: FilePath, sensing: Sensing, reports: Reports) -> None:
    check_replaceable(folder)
    with atomic_write(Path(folder) / SENSING_FILE, binary=True) as file:
        file.write(_header(sensing.settings, sensing.samples, simulated=True))
        for first in range(0, len(sensing.times_s), _BLOCK_SLOTS):
            part = slice(first, first + _BLOCK_SLOTS)
            file.write(_records(sensing.settings, sensing.times_s[part], sensing.covariance[part]))
        _save_reports(folder, reports)


def _sensing_without_reports(folder: FilePath) -> Sensing:
    """That of a survey to which reports and an area may still be added."""
    for path in (Path(folder) / REPORTS_FILE, Path(folder) / AREA_FILE):
        if os.path.lexists(path):
            raise InputError(f"{path}: exists, and is never replaced; move it away first")
    return load_survey(folder)[0]


def _save_reports(folder: FilePath, reports: Reports) -> None:
    if reports.area is not None:  # first, since reports without it would protect less
        write_area(Path(folder) / AREA_FILE, reports.area)
    write_reports(Path(folder) / REPORTS_FILE, reports)


def check_replaceable(folder: FilePath) -> None:
    """A simulation may replace another, but never what was measured."""
    sensing = Path(folder) / SENSING_FILE
    tables = any((Path(folder) / name).exists() for name in (REPORTS_FILE, AREA_FILE))
    measured = not _read_header(sensing)[0].get("simulated") if sensing.exists() else False
    if measured or (tables and not sensing.exists()):
        raise InputError(f"{folder}: holds a survey that was not simulated; choose another folder")


class SensingWriter:
    """Starts a survey's sensing file, and appends slots as they come."""

    def __init__(self, folder: FilePath, settings: Settings, overwrite: bool = False) -> None:
        self._path, self._settings = Path(folder) / SENSING_FILE, settings
        if not overwrite and self._path.exists() and self._holds_slots():
            raise InputError(f"{self._path}: exists; choose another folder, or set overwrite")
        with atomic_write(self._path, binary=True) as file:
            file.write(_header(settings, listening_samples(settings), simulated=False))

    def append(self, times_s: np.ndarray, covariance: np.ndarray) -> None:
        with writing(self._path), open(self._path, "ab") as file:
            file.write(_records(self._settings, times_s, covariance))

    def _holds_slots(self) -> bool:
        return check_file(self._path) > _read_header(self._path)[1]


def _record_type(settings: Settings) -> np.dtype:
    beams, antennas = station_weights(settings, "sbs").shape
    streams = beams if settings.inputs == "beams" else antennas
    shape = (settings.subcarriers, streams, streams)
    return np.dtype([("time_s", "<f8"), ("covariance", "<c8", shape)])


def _records(settings: Settings, times_s: np.ndarray, covariance: np.ndarray) -> bytes:
    records = np.empty(len(times_s), _record_type(settings))
    records["time_s"] = times_s
    records["covariance"] = covariance.reshape(records["covariance"].shape)
    return records.tobytes()


def _header(settings: Settings, samples: int, simulated: bool) -> bytes:
    # Left out where they mean nothing, so that earlier releases read the file.
    unused = () if settings.nr_spacing_khz else NR_SETTINGS
    names = [
        n for n in SURVEY_SETTINGS if n not in unused and (n != "sub_bands" or settings.sub_bands)
    ]
    names = [n for n in names if n != "sub_bands" or settings.sub_bands]
    header = {
        "format": _FORMAT,
        "version": SURVEY_VERSION,
        "simulated": simulated,
        "samples": samples,
        "settings": {name: getattr(settings, name) for name in names},
    }
    return json.dumps(header, default=str).encode() + b"\n"


def _read_header(path: Path) -> tuple[dict[str, Any], int]:
    """And its length in bytes."""
    check_file(path)
    with open(path, "rb") as file:
        line = file.readline(MIB)
    header = parse_json(line.decode(errors="replace"), path) if line.startswith(b"{") else {}
    if header.get("format") != _FORMAT:
        raise InputError(f"{path}: is not a survey's sensing; the Survey Recorder writes that")
    check_version(header.get("version"), SURVEY_VERSION, path)
    return header, len(line)


def _read_sensing(path: Path) -> Sensing:
    header, start = _read_header(path)
    try:
        if not isinstance(values := header.get("settings"), dict):
            raise InputError("the header has no settings")
        refuse_unknown(values, SURVEY_SETTINGS)
        settings = Settings(**values)
        samples = parse_value("samples", integer(1, 2**53), header.get("samples"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    record = _record_type(settings)
    slots, rest = divmod(check_file(path) - start, record.itemsize)
    if slots <= 0:
        raise InputError(f"{path}: holds no slot")
    if rest:
        warn(f"{path}: ends within a slot, which is left out")
    records = np.memmap(path, record, "r", start, (slots,))
    return Sensing(settings, samples, np.array(records["time_s"]), records["covariance"])
