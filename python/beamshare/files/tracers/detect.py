# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the ray tracers' formats apart."""

import os
from pathlib import Path

from ...errors import InputError
from ..text import FilePath
from .deepmimo3 import open_deepmimo3
from .deepmimo4 import open_deepmimo4
from .insite import open_insite
from .trace import Trace


def open_trace(
    source: FilePath, tx_dbm: float | None = None, carrier_hz: float | None = None
) -> Trace:
    """Opens a project's or scenario's folder, or the one that a file belongs to.

    `tx_dbm` is the power that was traced with, and with `carrier_hz` overrides the files.
    """
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file or folder")
    path = Path(source)
    folder = path if path.is_dir() else path.parent
    trace = (
        open_insite(path, tx_dbm, carrier_hz)
        or open_deepmimo3(folder, tx_dbm, carrier_hz)
        or open_deepmimo4(folder, tx_dbm, carrier_hz)
    )
    if trace is None:
        raise InputError(
            f"{source}: found neither Wireless InSite's *.paths.t*.r*.p2m, nor DeepMIMO's "
            "BS*_UE_*.mat (v3) or power_t* (v4); an archive must be unpacked first"
        )
    return trace
