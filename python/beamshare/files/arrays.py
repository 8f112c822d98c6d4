"""NumPy's .npz files, read without pickle and within a size limit."""

import math
import zipfile

import numpy as np

from ..errors import InputError
from .text import MIB, FilePath, check_file, parsing


def read_npz(path: FilePath, max_bytes: int, kind: str) -> dict[str, np.ndarray]:
    """Every array by name. `max_bytes` bounds them unpacked; `kind` names the file in errors."""
    check_file(path, max_bytes)
    with parsing(path, kind), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > max_bytes:
            raise InputError(f"{path}: unpacks to more than the limit of {max_bytes / MIB:g} MiB")
        return {member.filename[:-4]: _read_member(archive, member) for member in members}


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    npy = np.lib.format
    with archive.open(member) as file:
        major, _ = npy.read_magic(file)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
            raise ValueError(f"{member.filename} is shorter than its header says")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
