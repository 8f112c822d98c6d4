# SPDX-License-Identifier: GPL-3.0-or-later
"""What a secondary gathers before it may transmit: its own sensing, and its users' reports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._native import SlotTiming
from ._nr_frame import NR_SETTINGS, SYMBOLS_PER_SLOT
from .beams import station_weights
from .settings import Settings
from .setup import Setup
from .timing import slot_timing

# The settings that a survey keeps. A secondary knows them all without any help from the primary,
# except for pbs_beams and the nominal primary_dbm, to which ratio_db refers.
RECORDED_SETTINGS = (
    "sbs_beams",
    "sbs_steering_deg",
    "sbs_weights",
    "subcarriers",
    "bandwidth_hz",
    "inputs",
)
REVISABLE_SETTINGS = (
    "pbs_beams",
    "primary_dbm",
    "drop_dc",
    "guard_subcarriers",
    "sub_bands",
)  # afterwards
_SLOT_SETTINGS = ("samples", "slot_ms", "guard_ms", "tail_ms", "ramp_samples", "pad_samples")
SURVEY_SETTINGS = (
    *(*RECORDED_SETTINGS, *REVISABLE_SETTINGS),
    *(*_SLOT_SETTINGS, "epoch_s", *NR_SETTINGS),
)


@dataclass(frozen=True, eq=False)
class Sensing:
    """Unlabelled slots. `settings.pbs_beams` counts the beams of all primaries."""

    settings: Settings
    samples: int  # behind each covariance
    times_s: np.ndarray  # [slot] of its first sample
    covariance: np.ndarray  # [slot, subcarrier, stream, stream] in mW; may be mapped from disk


@dataclass(frozen=True, eq=False)
class Area:
    """The places to protect, whether or not anybody reported from them."""

    positions_m: np.ndarray  # [place, 3], in the frame of the reports
    weights: np.ndarray | None = None  # as those of the reports; by default the nearest report's


@dataclass(frozen=True, eq=False)
class Reports:
    """One row for each time that a secondary user measured."""

    times_s: np.ndarray  # on the clock of Sensing.times_s
    positions_m: np.ndarray  # [report, 3]
    power_mw: np.ndarray  # heard from the primary, with the user's noise
    uplink_gain: np.ndarray  # [report, secondary beam]; NaN where it was not measured
    weights: np.ndarray  # relative chance that a primary user is at that place
    area: Area | None = None  # without it, only the visited places are protected
    lines: np.ndarray | None = None  # [report] its line, if they were read from a file
    origin_deg: tuple[float, float] | None = None  # latitude and longitude at x = y = 0
    notes: tuple[str, ...] = ()  # what the reader left out

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, rows: np.ndarray) -> "Reports":
        columns: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **columns)


def survey_settings(setup: Setup) -> Settings:
    """What a survey keeps of a setup: nothing that stems from its site."""
    known: dict[str, Any] = {name: getattr(setup.settings, name) for name in SURVEY_SETTINGS}
    known["pbs_beams"] = setup.profile.pbs_beams
    if not np.array_equal(station_weights(setup.settings, "sbs"), setup.profile.sbs_weights):
        known |= {"sbs_weights": setup.profile.sbs_weights, "sbs_steering_deg": None}
    return Settings(**known)


def listening_timing(settings: Settings) -> SlotTiming:
    """The slot of a survey. Nothing is sent, so sensing also takes the time of the burst."""
    slot = slot_timing(settings)
    sensing = slot.sensing + slot.burst - slot.burst % settings.subcarriers
    if settings.nr_spacing_khz:  # every symbol after the control symbols
        fft_size = round(settings.bandwidth_hz / (1e3 * settings.nr_spacing_khz))
        sensing = (SYMBOLS_PER_SLOT - settings.control_symbols) * fft_size
    guard = slot.length - sensing
    return SlotTiming(slot.sample_rate, sensing, guard, burst=0, tail=0, epoch=slot.time_at(0))


def listening_samples(settings: Settings) -> int:
    """Per subcarrier, in the slot of a survey."""
    return listening_timing(settings).sensing // settings.subcarriers
