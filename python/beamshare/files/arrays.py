# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's and MATLAB's array files, read without pickle and within a size limit."""

import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError
from .matlab import parse_mat
from .text import MIB, FilePath, check_file, parsing

MAX_BYTES = 1024 * MIB  # of one file, unpacked


def read_npz(path: FilePath, kind: str = "a NumPy archive") -> dict[str, np.ndarray]:
    """Every array by name. `kind` names the file in errors."""
    check_file(path, MAX_BYTES)
    arrays = {}
    with parsing(path, kind), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES // MIB} MiB")
        for member in members:
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = _read_npy(file, member.file_size)
    return arrays


def read_mat(path: FilePath, with_complex: bool = False) -> dict[str, Any]:
    """Every variable by name, as `parse_mat` gives it."""
    check_file(path, MAX_BYTES)
    with parsing(path, "a MATLAB file"):
        return parse_mat(Path(path).read_bytes(), MAX_BYTES, with_complex)


def read_arrays(path: Path, npy_name: str) -> dict[str, Any]:
    """A .mat, .npz or .npy file. The one array of the last is given the name `npy_name`."""
    if path.suffix != ".npy":
        return read_mat(path) if path.suffix == ".mat" else read_npz(path)
    size = check_file(path, MAX_BYTES)
    with parsing(path, "a NumPy array"), open(path, "rb") as file:
        return {npy_name: _read_npy(file, size)}


def as_reals(stored: Mapping[str, Any], name: str, path: FilePath) -> np.ndarray:
    array = stored.get(name)
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiu":
        raise InputError(f"{path}: holds no array of real numbers named {name}")
    return array.astype(float)


def npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is in Fortran's order, and the type, of a file of `size` bytes."""
    npy = np.lib.format
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, is_fortran, dtype = read_header(file)
    if math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise ValueError("an array is shorter than its header says")
    return shape, is_fortran, dtype


def _read_npy(file: IO[bytes], size: int) -> np.ndarray:
    npy_header(file, size)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)
