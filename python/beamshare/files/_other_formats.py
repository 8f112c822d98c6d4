# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of samples that are not SigMF, told apart by their first bytes."""

import re
import struct
from pathlib import Path

from ..errors import InputError
from ._description import Description, Layout, describe, describe_planes
from ._file_meta import DETACHED, describe_file_meta, is_header
from ._sample_arrays import describe_npy, describe_variables
from ._sample_types import guess_component, sigmf_type, type_of
from .sigmf_store import StoredFile
from .text import check_file, parsing

_SNIFFED_BYTES = 2**16
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\.raw")  # the frequency, then the rate
_PACKED = (b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"\x89HDF\r\n")
_WAV_INTEGER, _WAV_FLOAT, _WAV_EXTENSIBLE = 1, 3, 0xFFFE
_WAV_COMPONENTS = {
    (_WAV_INTEGER, 8): "u8",
    (_WAV_INTEGER, 16): "i16_le",
    (_WAV_INTEGER, 32): "i32_le",
    (_WAV_FLOAT, 32): "f32_le",
    (_WAV_FLOAT, 64): "f64_le",
}


def describe_file(path: Path, layout: Layout) -> list[Description]:
    """One description, or one for each channel where these follow each other."""
    start = _start_of(path)
    if is_header(start):
        return [describe_file_meta(path.with_suffix("") if path.suffix == DETACHED else path, path)]
    if (headers := Path(f"{path}{DETACHED}")).is_file() and is_header(_start_of(headers)):
        return [describe_file_meta(path, headers)]
    if start.startswith(b"\x93NUMPY"):
        return describe_npy(path, layout)
    if start.startswith((b"MATLAB ", b"PK\3\4")):
        return describe_variables(path, start.startswith(b"MATLAB"), layout)
    if start[:4] in (b"RIFF", b"RF64") and start[8:12] == b"WAVE":
        return [_describe_wav(path, start)]
    return _describe_raw(path, start, layout)


def _start_of(path: Path) -> bytes:
    check_file(path)
    with parsing(path, "samples"), open(path, "rb") as file:
        return file.read(_SNIFFED_BYTES)


def _describe_raw(path: Path, start: bytes, layout: Layout) -> list[Description]:
    if not start:
        raise InputError(f"{path}: holds no samples")
    if start.startswith(_PACKED):
        raise InputError(f"{path}: is compressed or HDF5; unpack it, or save the samples as .npy")
    if re.fullmatch(rb"[\t\r\n -~]*\n[\t\r\n -~]*", start):
        raise InputError(f"{path}: holds text, not samples")
    gqrx = _GQRX.fullmatch(path.name)
    centre_hz, rate = map(float, gqrx.groups()) if gqrx else (None, None)
    named = sigmf_type("fc32" if gqrx else path.suffix[1:])
    if not (datatype := named[0] if named else layout.sample_type):
        guess = guess_component(start)
        looks = f" (its values look like {type_of(guess, True)})" if guess else ""
        raise InputError(
            f"{path}: does not say what its samples are; give --sample-type, such as fc32 for a "
            f"File Sink or sc16 for UHD's rx_samples_to_file{looks}"
        )
    info, data = {"datatype": datatype, "sample_rate": rate}, StoredFile(path)
    if not layout.planar:
        return [describe(data, [{"frequency": centre_hz}], **info)]
    if not layout.file_channels or data.size() % layout.file_channels:
        raise InputError(f"{path}: --planar needs the --file-channels that it divides into")
    plane_bytes = data.size() // layout.file_channels
    return describe_planes(data, layout.file_channels, 0, plane_bytes, centre_hz, **info)


def _describe_wav(path: Path, start: bytes) -> Description:
    """Each pair of its channels is the I and the Q of one antenna."""
    chunks, position = dict[bytes, tuple[int, int]](), 12
    with parsing(path, "a WAV file"):
        while b"data" not in chunks:
            name, size = struct.unpack_from("<4sI", start, position)
            chunks[name] = position + 8, size
            position += 8 + size + size % 2
        fields = chunks[b"fmt "][0]
        kind, tracks, rate, _, _, bits = struct.unpack_from("<HHIIHH", start, fields)
        if kind == _WAV_EXTENSIBLE:
            (kind,) = struct.unpack_from("<H", start, fields + 24)
        if (kind, bits) not in _WAV_COMPONENTS:
            raise ValueError("it must hold integers of 8, 16 or 32 bits, or floats")
    first, size = chunks[b"data"]
    is_open_ended = size in (0, 2**32 - 1)  # it was never closed, or exceeds 4 GiB
    is_complex = tracks % 2 == 0
    return describe(
        StoredFile(path),
        [{"header_bytes": first}],
        datatype="rc"[is_complex] + _WAV_COMPONENTS[kind, bits],
        sample_rate=rate,
        num_channels=tracks // (1 + is_complex),
        trailing_bytes=0 if is_open_ended else max(check_file(path) - first - size, 0),
    )
