# SPDX-License-Identifier: GPL-3.0-or-later
"""A profile as one .npz file: its arrays, and a JSON header for the rest."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.options import options_of, parse_value
from ..model.profile import ARRAY_AXES, RAY_AXES, Profile
from ..model.settings import Settings
from .arrays import read_npz
from .atomic import atomic_write
from .site_folder import SITE_FILES
from .text import FilePath, check_file, check_version, parse_json

PROFILE_VERSION = 1

_FORMAT = "beamshare-profile"
_MAKERS = "`beamshare plan` and `learn` write them"
_NUMBERS = ("bandwidth_hz", "primary_dbm", "noise_dbm")
_COMPLEX_ARRAYS = ("sbs_weights", "channel", "spread", "ray_amplitudes")


def save_profile(profile: Profile, path: FilePath) -> None:
    """Writes exactly `path`, whatever its suffix."""
    header = {
        "format": _FORMAT,
        "version": PROFILE_VERSION,
        "name": profile.name,
        **{name: float(getattr(profile, name)) for name in _NUMBERS},
        "notes": list(profile.notes),
        "traced": bool(profile.traced),
    }
    names = ARRAY_AXES if profile.ray_delays is None else ARRAY_AXES | RAY_AXES
    arrays = {name: getattr(profile, name) for name in names}
    packed = io.BytesIO()  # NumPy leaves its archive open if the disk fills
    np.savez_compressed(packed, header=np.array(json.dumps(header)), **arrays)
    with atomic_write(path, binary=True) as file:
        file.write(packed.getbuffer())


def load_profile(path: FilePath) -> Profile:
    """Reads a file that `beamshare plan`, `beamshare learn` or `save_profile` wrote."""
    if Path(path).name in SITE_FILES:
        raise InputError(f"{path}: is one file of a site; give its folder, {Path(path).parent}")
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder; `beamshare plan` or `learn` makes a profile of it")
    check_file(path)
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: is not a profile, or is cut short; {_MAKERS}")
    stored = read_npz(path, "a profile")
    header = parse_json(str(stored.get("header", "{}")), path)
    if header.get("format") != _FORMAT:
        raise InputError(f"{path}: is not a profile; {_MAKERS}")
    check_version(header.get("version"), PROFILE_VERSION, path)
    try:
        names = ARRAY_AXES | RAY_AXES if stored.keys() & RAY_AXES else ARRAY_AXES
        arrays: dict[str, Any] = {name: _array(stored, name) for name in names}
        return Profile(**_details(header), **arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _details(header: dict[str, Any]) -> dict[str, Any]:
    name, notes = header.get("name"), header.get("notes", [])
    if not (isinstance(notes, list) and all(isinstance(text, str) for text in (name, *notes))):
        raise InputError("the header's name and notes must be text")
    if not isinstance(traced := header.get("traced"), bool | None):
        raise InputError("the header's traced must be true or false")
    options = options_of(Settings)
    numbers = {key: parse_value(key, options[key].parse, header.get(key)) for key in _NUMBERS}
    return {"name": name, "notes": tuple(notes), "traced": traced, **numbers}


def _array(stored: dict[str, np.ndarray], name: str) -> np.ndarray:
    if name not in stored:
        raise InputError(f"the array {name} is missing")
    dtype = np.dtype(complex if name in _COMPLEX_ARRAYS else float)
    if not np.can_cast(stored[name].dtype, dtype):
        raise InputError(f"{name} holds {stored[name].dtype}, not {dtype}")
    return stored[name].astype(dtype, copy=False)
