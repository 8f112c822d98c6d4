# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in the array files of NumPy and MATLAB. The longer axis is time."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ._description import MAX_CHANNELS, Description, Layout, describe, describe_planes
from ._sample_types import type_of
from .arrays import MAX_BYTES, npy_header, read_mat, read_npz
from .sigmf_store import StoredFile
from .text import check_file, parsing, shown, warn

_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate", "rate")
_CENTRE_NAMES = ("fc", "center_freq", "centerfrequency", "center_frequency", "frequency", "freq")


def describe_npy(path: Path, layout: Layout) -> list[Description]:
    """Streamed from the file, like raw samples."""
    with parsing(path, "a NumPy array"), open(path, "rb") as file:
        shape, is_fortran, dtype = npy_header(file, check_file(path))
        start = file.tell()
        if is_fortran and dtype.kind != "c" and len(shape) > 1:  # I and Q may lie far apart
            check_file(path, MAX_BYTES)
            return _in_memory(path, np.load(path), layout)
    return _describe(StoredFile(path), start, shape[::-1] if is_fortran else shape, dtype, layout)


def describe_variables(path: Path, is_matlab: bool, layout: Layout) -> list[Description]:
    """The one long array of a .mat or .npz file, with the rate and the frequency beside it."""
    stored = read_mat(path, with_complex=True) if is_matlab else read_npz(path)
    arrays = {
        n: a for n, a in stored.items() if isinstance(a, np.ndarray) and a.dtype.kind in "cfiu"
    }
    longest = max((array.size for array in arrays.values()), default=0)
    long = [n for n, array in arrays.items() if array.size > max(longest / 2, MAX_CHANNELS)]
    long = [name for name in long if arrays[name].dtype.kind == "c"] or long
    if len(long) != 1:
        found = f"several ({', '.join(map(shown, long[:4]))})" if long else "none"
        raise InputError(f"{path}: must hold one array of samples, but holds {found}")
    numbers = {n.lower(): a.item().real for n, a in arrays.items() if a.size == 1}
    rate, centre = (
        next((numbers[name] for name in names if name in numbers), None)
        for names in (_RATE_NAMES, _CENTRE_NAMES)
    )
    samples = arrays[long[0]]
    if is_matlab and samples.dtype.kind in "iu":  # MATLAB stores whole doubles as integers
        samples = samples.astype(np.float32)
    return _in_memory(path, samples, layout, centre, sample_rate=rate)


def _in_memory(
    path: Path, array: np.ndarray, layout: Layout, centre_hz: float | None = None, **info: Any
) -> list[Description]:
    data = StoredFile(path, content=array.tobytes())
    return _describe(data, 0, array.shape, array.dtype, layout, centre_hz, **info)


def _describe(
    data: StoredFile,
    start: int,
    shape: tuple[int, ...],
    dtype: np.dtype,
    layout: Layout,
    centre_hz: float | None = None,
    **info: Any,
) -> list[Description]:
    """`shape` is in the order of storage: its last axis varies fastest."""
    size = math.prod(shape) * dtype.itemsize
    axes = [length for length in shape if length != 1]
    is_complex = dtype.kind == "c"
    if is_complex:
        dtype = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    elif len(axes) > 1 and axes[-1] == 2 and not (layout.sample_type or "c").startswith("r"):
        warn(f"{data}: holds real numbers in pairs, which are taken as I and Q")
        is_complex, axes = True, axes[:-1]
    if not (datatype := type_of(dtype, is_complex)):
        raise InputError(f"{data}: holds {dtype}, which is no type of sample; save it as complex64")
    channels = min(axes) if len(axes) == 2 else 1
    if len(axes) > 2 or channels > MAX_CHANNELS or not size:
        raise InputError(
            f"{data}: has the shape {shown(shape)}; it needs one axis for time, and at most one "
            f"for up to {MAX_CHANNELS} channels"
        )
    if channels > 1 and layout.file_channels not in (None, channels):
        raise InputError(f"{data}: has {channels} channels, not {layout.file_channels}")
    info["datatype"] = datatype
    if channels > 1 and axes[0] < axes[1]:
        return describe_planes(data, channels, start, size // channels, centre_hz, **info)
    captures = [{"header_bytes": start, "frequency": centre_hz}]
    info |= {"trailing_bytes": data.size() - start - size}
    return [describe(data, captures, num_channels=channels if channels > 1 else None, **info)]
