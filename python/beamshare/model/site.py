# SPDX-License-Identifier: GPL-3.0-or-later
"""The world: stations, locations and the rays between them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError

SECONDARY_ID = "sbs"
PRIMARY_ID = re.compile(r"pbs(_?\d+)?")

# tx and rx index the nodes. Azimuth runs counter-clockwise from +x and zenith from +z; arrival
# points from the receiver back along the ray. The phase is the path's own at the band centre.
RAY_COLUMNS = (
    "gain_db",
    "phase_deg",
    "delay_ns",
    "aod_az_deg",
    "aod_zen_deg",
    "aoa_az_deg",
    "aoa_zen_deg",
)
PATH_DTYPE = np.dtype([("tx", np.int32), ("rx", np.int32), *((c, float) for c in RAY_COLUMNS)])


@dataclass(frozen=True, eq=False)
class Site:
    """Nodes named pbs, pbs2, ... are primaries, sbs is the secondary, and the rest locations."""

    name: str
    node_ids: tuple[str, ...]
    positions_m: np.ndarray  # [node, 3]
    user_weights: np.ndarray  # [node] relative chance that a primary user is there
    paths: np.ndarray  # PATH_DTYPE

    def __post_init__(self) -> None:
        if not self.primaries:
            raise InputError(f"{self.name}: no node is named pbs")
        if SECONDARY_ID not in self.node_ids:
            raise InputError(f"{self.name}: no node is named {SECONDARY_ID}")
        if not len(self.locations):
            raise InputError(f"{self.name}: there is no location besides the stations")

    @cached_property
    def primaries(self) -> list[int]:
        """Node indices. Their order is the order of their beams in a state."""
        return [n for n, node in enumerate(self.node_ids) if PRIMARY_ID.fullmatch(node)]

    @cached_property
    def secondary(self) -> int:
        return self.node_ids.index(SECONDARY_ID)

    @cached_property
    def locations(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self.node_ids)), [*self.primaries, self.secondary])
