# SPDX-License-Identifier: GPL-3.0-or-later
"""Every setting of the secondary base station."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ._nr_frame import SSB_PATTERNS, checked_ssb_pattern, fitted_to_nr, tdd_letters
from .options import (
    choice,
    complex_matrix,
    exact_seconds,
    flag,
    integer,
    option,
    options_of,
    parse_fields,
    real,
    sequence,
)

MAX_PBS_BEAMS = 16  # over all primaries: a posterior has one entry per state
MAX_SBS_BEAMS = 31  # a mask is a signed 32-bit stream item
MAX_ANTENNAS = 32
DEFAULT_RISK = 0.01
DETECTORS = ("robust", "covariance", "gaussian", "euclidean")
ACCESS_RULES = ("per-beam", "mdba", "bdba")

Weights = tuple[tuple[complex, ...], ...]

_NR_SUB_BANDS = 4
_MODEL = "model (fixed once a profile is made)"
_ACCESS = "access"
_SENSING = "sensing"
_SLOT = "slot"
_NR = "5G NR primary"
_ANGLES = sequence(real(-360, 360))
_LEVEL = real(-300, 300)


def _risk(value: Any) -> float | str:
    word = "off" if value is False else str(value).strip().lower()  # YAML reads off as False
    if word in ("auto", "off"):
        return word
    try:
        return real(1e-6, 0.49)(value)
    except ValueError:
        raise ValueError("must be a probability from 1e-06 to 0.49, or off") from None


@dataclass(frozen=True)
class Settings:
    """Checked values. Each field is also a command-line flag and a YAML key."""

    pbs_beams: int = option(4, integer(1, MAX_PBS_BEAMS), _MODEL, "beams of each primary, K")
    sbs_beams: int = option(4, integer(1, MAX_SBS_BEAMS), _MODEL, "beams of the secondary, L")
    subcarriers: int = option(16, integer(1, 4096), _MODEL, "subcarriers, F")
    bandwidth_hz: float = option(1e6, real(1, 1e9), _MODEL, "bandwidth, and the sample rate")
    primary_dbm: float = option(5.0, _LEVEL, _MODEL, "primary EIRP per beam")
    noise_dbm: float = option(-107.0, _LEVEL, _MODEL, "noise power in the bandwidth")
    pbs_axis_deg: tuple[float, ...] = option(
        (0.0,), _ANGLES, _MODEL, "azimuth of the primary's array axis; one, or one per primary"
    )
    sbs_axis_deg: float = option(
        0.0, real(-360, 360), _MODEL, "azimuth of the secondary's array axis"
    )
    pbs_steering_deg: tuple[float, ...] | None = option(
        None, _ANGLES, _MODEL, "angle of each primary beam from its axis, in place of DFT beams"
    )
    sbs_steering_deg: tuple[float, ...] | None = option(
        None, _ANGLES, _MODEL, "angle of each secondary beam from its axis, in place of DFT beams"
    )
    pbs_weights: Weights | None = option(
        None, complex_matrix, _MODEL, "primary weights, a row per beam and a column per antenna"
    )
    sbs_weights: Weights | None = option(
        None, complex_matrix, _MODEL, "secondary weights, a row per beam and a column per antenna"
    )

    ratio_db: float = option(-10.0, real(-100, 100), _ACCESS, "secondary over primary power")
    theta_db: float = option(0.0, real(-100, 100), _ACCESS, "SINR that a user needs")
    max_harmed: float = option(0.1, real(0, 1), _ACCESS, "share of a sector that may be harmed, V")
    coverage_db: float = option(3.0, _LEVEL, _ACCESS, "SNR that makes a location a possible user")
    harm: str = option(
        "increase",
        choice("increase", "literal"),
        _ACCESS,
        "increase: count locations that the secondary pushes below theta; literal: all below it",
    )
    access: str = option("per-beam", choice(*ACCESS_RULES), _ACCESS, "per-beam, mdba or bdba")
    objective: str = option(
        "beams",
        choice("beams", "served"),
        _ACCESS,
        "maximise the number of beams, or of locations served (implied by power control)",
    )
    risk: float | str = option(
        "auto",
        _risk,
        _ACCESS,
        f"allowed probability of an inadmissible mask, or off for the paper's rule; "
        f"auto is {DEFAULT_RISK}, and off for euclidean and bdba",
    )
    power_control: bool = option(
        False, flag, _ACCESS, "choose a power for each beam, from ratio_db downward"
    )
    power_levels: int = option(7, integer(1, 16), _ACCESS, "levels of power control")
    power_step_db: float = option(5.0, real(0.1, 30), _ACCESS, "distance between those levels")

    samples: int = option(100, integer(1, 1_000_000), _SENSING, "samples per subcarrier, N")
    detector: str = option(
        "robust", choice(*DETECTORS), _SENSING, "robust, covariance, gaussian or euclidean"
    )
    activity: float = option(
        0.5, real(0.001, 0.999), _SENSING, "probability that a primary beam is on"
    )
    tracking: float = option(
        0.0, real(0, 0.999), _SENSING, "assumed correlation of a beam's state from slot to slot"
    )
    drop_dc: bool = option(False, flag, _SENSING, "leave the centre subcarrier out of sensing")
    guard_subcarriers: int = option(
        0, integer(0, 2047), _SENSING, "subcarriers left out of sensing at each band edge"
    )
    inputs: str = option(
        "antennas",
        choice("antennas", "beams"),
        _SENSING,
        "what the receive streams carry: antennas, or beams that are already formed",
    )

    slot_ms: float | None = option(
        None, real(1e-3, 1e5), _SLOT, "slot length; by default the first multiple of 10 that fits"
    )
    guard_ms: float = option(
        2.0, real(0, 1e4), _SLOT, "turnaround between sensing and the burst; 0.2 by default with NR"
    )
    tail_ms: float = option(
        0.2,
        real(0, 1e4),
        _SLOT,
        "silence between the burst and the next slot; 0.01 by default with NR",
    )
    ramp_samples: int = option(8, integer(0, 65536), _SLOT, "fade at each edge of a burst")
    pad_samples: int = option(16, integer(0, 65536), _SLOT, "zeros at each edge of a burst")
    epoch_s: str = option("0", exact_seconds, _SLOT, "device time at which slot 0 starts")

    # Later fields come last, whatever their group, so that positional arguments keep their places.
    adapt: bool = option(
        False,
        flag,
        _SENSING,
        "learn the signatures and the slot clock from the air, and follow them",
    )
    map_error_db: float | None = option(
        None,
        real(0, 30),
        _ACCESS,
        "standard deviation of the shadowing that a mask must withstand; "
        "by default 6 for a traced profile on a radio, and otherwise 0",
    )
    map_correlation_m: float = option(
        20.0, real(0.1, 1e4), _ACCESS, "distance over which that shadowing is correlated"
    )
    primary_margin_db: float = option(
        0.0,
        real(0, 30),
        _ACCESS,
        "how much weaker than the profile says the primary may be at all of its users",
    )
    nr_spacing_khz: int | None = option(
        None,
        integer(15, 30),
        _NR,
        "15 or 30: the primary is a 5G NR cell with this subcarrier spacing, "
        "and the slots lock to its frame",
    )
    tdd_pattern: str = option(
        "D", tdd_letters, _NR, "the cell's slots, such as DDDSU; only D slots get a burst"
    )
    control_symbols: int = option(
        2, integer(1, 3), _NR, "symbols at the start of a slot that are neither sensed nor sent in"
    )
    ssb_offset_hz: float = option(
        0.0, real(-5e8, 5e8), _NR, "the cell's SSB frequency minus our centre frequency"
    )
    ssb_pattern: str | None = option(
        None,
        choice(*SSB_PATTERNS),
        _NR,
        "the band's SSB case and its number of SSB places; by default a4 at 15 kHz and c8 at 30",
    )
    nr_cell_id: int | None = option(
        None, integer(0, 1007), _NR, "the cell to lock to; by default the strongest"
    )
    sub_bands: int | None = option(
        None,
        integer(1, 4096),
        _SENSING,
        "equal parts of the sensed band that each have a state of their own; "
        f"by default 1, and {_NR_SUB_BANDS} with NR",
    )

    def __post_init__(self) -> None:
        parse_fields(self)
        for name, value in fitted_to_nr(self).items():
            object.__setattr__(self, name, value)
        for station in ("pbs", "sbs"):
            self._check_beams(station)
        if not self.sensed_subcarriers:
            raise InputError(
                f"guard_subcarriers and drop_dc leave none of the {self.subcarriers} subcarriers"
            )
        if self.sub_band_count > len(self.sensed_subcarriers):
            raise InputError(
                f"sub_bands {self.sub_bands} is more than the "
                f"{len(self.sensed_subcarriers)} sensed subcarriers; raise subcarriers"
            )
        if self.access != "per-beam" and (self.power_control or self.objective != "beams"):
            raise InputError(f"power_control and objective need access per-beam, not {self.access}")
        if isinstance(self.risk, float) and not self.has_posterior:
            raise InputError(
                "risk needs a posterior, which detector euclidean and access bdba lack: "
                "set risk to off or choose another"
            )
        if self.tracking and not self.has_posterior:
            raise InputError("tracking needs a posterior, which euclidean and bdba lack")

    def _check_beams(self, station: str) -> None:
        beams = getattr(self, f"{station}_beams")
        names = (f"{station}_steering_deg", f"{station}_weights")
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give {names[0]} or {names[1]}, not both")
        for name in given:
            if (count := len(getattr(self, name))) != beams:
                raise InputError(f"{name} describes {count} beams, but {station}_beams is {beams}")

    @property
    def ssb_places(self) -> tuple[str, int]:
        """With an NR primary: the SSB case (a, b or c), and the places in a half frame."""
        pattern = checked_ssb_pattern(self.nr_spacing_khz or 15, self.ssb_pattern)
        return pattern[0], int(pattern[1])

    @property
    def sub_band_count(self) -> int:
        """The number in force."""
        usual = _NR_SUB_BANDS if self.nr_spacing_khz else 1
        return self.sub_bands or min(usual, len(self.sensed_subcarriers))

    @property
    def has_posterior(self) -> bool:
        return self.detector != "euclidean" and self.access != "bdba"

    @property
    def risk_bound(self) -> float | None:
        """The risk in force; None for the paper's rule."""
        if self.risk == "auto":
            return DEFAULT_RISK if self.has_posterior else None
        return None if self.risk == "off" else float(self.risk)

    @property
    def sensed_subcarriers(self) -> list[int]:
        """Indices in ascending frequency, where subcarriers // 2 is DC."""
        inside = range(self.guard_subcarriers, self.subcarriers - self.guard_subcarriers)
        return [j for j in inside if not (self.drop_dc and j == self.subcarriers // 2)]


MODEL_SETTINGS = tuple(name for name, o in options_of(Settings).items() if o.group == _MODEL)
ACCESS_SETTINGS = tuple(name for name, o in options_of(Settings).items() if o.group == _ACCESS)
