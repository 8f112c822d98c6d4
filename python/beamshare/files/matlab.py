# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays, cells and structs of a version 5 to 7 MAT-file.

SciPy's loadmat is not used: a damaged file can crash it, and it unpacks without limit.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_CELL, _STRUCT, _NUMERIC_CLASSES = 1, 2, range(6, 16)
_COMPLEX_FLAG = 0x08


def parse_mat(data: bytes, max_bytes: int, with_complex: bool = False) -> dict[str, Any]:
    """Variables by name. A cell is a list, a struct a dict, and any other kind None."""
    if data[_HEADER_BYTES - 4 : _HEADER_BYTES] != b"\0\1IM":
        raise ValueError("it is not of version 5 to 7; in MATLAB, save it with -v7")
    variables = {}
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(body, max_bytes + 1)
            max_bytes -= len(unpacked)
            if max_bytes < 0 or not unpacker.eof:
                raise ValueError("it is cut short, or unpacks to more than the size limit")
            ((kind, body),) = _elements(memoryview(unpacked))
        name, value = _matrix(kind, body, with_complex)
        variables[name] = value
    return variables


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    """(type, content) of each tagged element."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from("<II", data, position)
        if kind >> 16:  # up to four bytes are stored inside the tag
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]


def _matrix(kind: int, body: memoryview, with_complex: bool = False) -> tuple[str, Any]:
    if kind != _MATRIX:
        raise ValueError("it holds something other than a variable")
    if not body:
        return "", np.empty((0, 0))
    (_, flags), dimensions, (_, name), *parts = _elements(body)
    value: Any = None
    if flags[0] == _CELL:
        value = [_matrix(*part)[1] for part in parts]
    elif flags[0] == _STRUCT and (_numbers(*dimensions) == 1).all():
        width, (_, packed_names), *fields = parts
        names = np.frombuffer(packed_names, f"S{_numbers(*width).item() or 1}").tolist()
        value = {n.decode(): _matrix(*field)[1] for n, field in zip(names, fields, strict=True)}
    elif flags[0] in _NUMERIC_CLASSES and not flags[1] & _COMPLEX_FLAG:
        value = _numbers(*parts[0]).reshape(_numbers(*dimensions), order="F")
    elif flags[0] in _NUMERIC_CLASSES and with_complex:
        value = _numbers(*parts[0]) + np.complex64(1j) * _numbers(*parts[1])
        value = value.reshape(_numbers(*dimensions), order="F")
    return str(name, "latin-1"), value


def _numbers(kind: int, body: memoryview) -> np.ndarray:
    if kind not in _NUMBER_TYPES:
        raise ValueError(f"{kind} is no type of number")
    return np.frombuffer(body, "<" + _NUMBER_TYPES[kind])
