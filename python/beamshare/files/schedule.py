# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheduler's log: one row for each downlink grant."""

import numpy as np

from ..errors import InputError
from ..model._cell import NO_BEAM, SYMBOLS_PER_SLOT, Grants
from ..model.settings import MAX_PBS_BEAMS
from .table import Column, read_table
from .text import FilePath

_MAX_PRBS = 275
_MAX_SLOTS = 2**30  # from the log's first frame to its last grant
_MAX_GRANTS_PER_SLOT = 64
_FRAME_SLOTS = 20  # one frame at 30 kHz, and two at 15
_VERSION = 1

_COLUMNS = (
    Column("slot", int, 0, 2**53),
    Column("user", str, aliases=("rnti",)),
    Column("first_prb", int, 0, _MAX_PRBS - 1),
    Column("prbs", int, 1, _MAX_PRBS),
    Column("first_symbol", int, 0, SYMBOLS_PER_SLOT - 1, default=2),
    Column("symbols", int, 1, SYMBOLS_PER_SLOT, default=0),
    Column("beam", int, 0, MAX_PBS_BEAMS - 1, default=NO_BEAM),
    Column("version", int, _VERSION, _VERSION, default=_VERSION),
)


def load_schedule(path: FilePath) -> Grants:
    """Whole frames before the first grant are left out. An empty `symbols` ends with the slot."""
    table = read_table(path, _COLUMNS)
    if not len(table):
        raise InputError(f"{path}: has no grants")
    first_symbol = table["first_symbol"]
    symbols = np.where(table["symbols"] > 0, table["symbols"], SYMBOLS_PER_SLOT - first_symbol)
    slot = table["slot"] - table["slot"].min() // _FRAME_SLOTS * _FRAME_SLOTS
    _, of_slot, counts = np.unique(slot, return_inverse=True, return_counts=True)
    for faulty, cause in (
        (
            first_symbol + symbols > SYMBOLS_PER_SLOT,
            f"the grant ends after the slot's {SYMBOLS_PER_SLOT} symbols",
        ),
        (table["first_prb"] + table["prbs"] > _MAX_PRBS, f"the grant ends above {_MAX_PRBS} PRBs"),
        (slot > _MAX_SLOTS, f"the slot is more than {_MAX_SLOTS} after the first"),
        (
            counts[of_slot] > _MAX_GRANTS_PER_SLOT,
            f"its slot has more than {_MAX_GRANTS_PER_SLOT} grants; does the slot number wrap?",
        ),
    ):
        if faulty.any():
            raise table.error(int(faulty.argmax()), cause)
    order = np.argsort(slot, kind="stable")
    numbers: dict[str, int] = {}
    user = np.array([numbers.setdefault(name, len(numbers)) for name in table["user"][order]])
    rest = (table["first_prb"], table["prbs"], first_symbol, symbols, table["beam"])
    return Grants(slot[order], user, *(column[order] for column in rest))
