# SPDX-License-Identifier: GPL-3.0-or-later
"""How a radio's samples relate to the air."""

from dataclasses import dataclass, field

import numpy as np

from .options import parse_value, real

# For a radio, whose full scale is 1.
CLIP_LEVEL = 0.9
TX_LIMIT = 0.7  # leaves the interpolation filters room to overshoot


def _no_correction() -> np.ndarray:
    return np.zeros((0, 0), np.complex64)


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The defaults are the simulator's: ideal antennas, and samples in sqrt(mW)."""

    rx_full_scale_dbm: float = 0.0  # received power of a sample of magnitude 1
    tx_full_scale_dbm: float = 0.0  # one antenna's EIRP for a sample of magnitude 1
    clip_level: float = 0.0  # received |I| or |Q| that voids a slot; 0 never does
    tx_limit: float = 0.0  # the largest |I| or |Q| sent; 0 for any
    # [antenna, tap] causal filters. T taps need a guard, and a pad, of T - 1 samples.
    rx_correction: np.ndarray = field(default_factory=_no_correction)
    tx_correction: np.ndarray = field(default_factory=_no_correction)
    calibrated_hz: float = 0.0  # once tuned elsewhere, every slot is void; 0 if not calibrated
    settle_s: float = 0.05  # slots are void for this long after a retune
    lead_s: float = 0.0  # how long before its time a burst must leave the gate

    def __post_init__(self) -> None:
        for name in ("rx_full_scale_dbm", "tx_full_scale_dbm"):
            parse_value(name, real(-300, 300), getattr(self, name))
