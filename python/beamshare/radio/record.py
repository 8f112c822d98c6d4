# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the virtual USRP's own account of a run."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..files.text import FilePath
from ..model.beams import for_transmit
from ..model.setup import Setup


def read_record(path: FilePath) -> Iterator[dict[str, Any]]:
    """Each event. A burst's covariance becomes a complex matrix, in mW."""
    with open(path) as file:
        for line in file:
            if not line.endswith("\n"):  # the device is still writing it
                return
            event = json.loads(line)
            if "covariance" in event:
                flat = np.array(event["covariance"], float).view(complex)
                event["covariance"] = flat.reshape(round(len(flat) ** 0.5), -1)
            yield event


def place_in_slot(event: dict[str, Any], setup: Setup) -> tuple[int, int]:
    """The slot of an event's tick, and the sample in that slot."""
    return divmod(event["tick"] + setup.timing.tick_at((0, 0.0)), setup.timing.length)


def beam_powers(burst: dict[str, Any], weights: np.ndarray) -> np.ndarray:
    """[beam] EIRP in mW that left the antennas, averaged over the burst."""
    to_beams = np.linalg.pinv(for_transmit(weights).T)
    return np.einsum("lm,mn,ln->l", to_beams, burst["covariance"], to_beams.conj()).real
