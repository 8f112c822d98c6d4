# SPDX-License-Identifier: GPL-3.0-or-later
"""Decibels and bit masks."""

from typing import Any

import numpy as np


def from_db(decibels: Any) -> Any:
    """A power ratio from dB, or mW from dBm."""
    return 10.0 ** (decibels / 10.0)


def to_db(power: Any) -> Any:
    """dB from a power ratio, or dBm from mW. Zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10.0 * np.log10(power)


def bits(masks: Any, count: int) -> np.ndarray:
    """States or masks [...] as booleans [..., count]; bit k is beam k."""
    return ((np.asarray(masks, np.int64)[..., None] >> np.arange(count)) & 1).astype(bool)


def mask_of(flags: Any) -> np.ndarray:
    """The inverse of `bits`. Any non-zero entry counts as on."""
    on = np.asarray(flags) != 0
    return on @ (1 << np.arange(on.shape[-1], dtype=np.int64))
