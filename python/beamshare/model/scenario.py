# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings of the simulated world. The secondary is never told them."""

from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

from .._native import ActivityOptions
from ..errors import InputError
from ._nr_frame import tdd_letters
from .options import choice, integer, option, parse_fields, real, sequence
from .settings import MAX_PBS_BEAMS, Settings

_SIMULATOR = "simulator"
_RAYS = "rays between the stations, in the simulator"
_USERS = "levels at the users, in the simulator"
_TIMING = "timing of the primary, in the simulator"
_CELL = "signal of the primary, in the simulator"


def _path(value: Any) -> str:
    if not (isinstance(value, str | PathLike) and fspath(value) and fspath(value).isprintable()):
        raise ValueError("must be the path of a file")
    return str(fspath(value))


@dataclass(frozen=True)
class Scenario:
    """Checked values. Each field is also a command-line flag and a YAML key."""

    seed: int = option(0, integer(0, 2**53), _SIMULATOR, "seed of everything random")
    activity: float = option(
        0.5, real(0.001, 0.999), _SIMULATOR, "probability that a primary beam is on"
    )
    burstiness: float = option(
        0.0, real(0, 0.999), _SIMULATOR, "correlation of a beam's state from slot to slot"
    )
    script: tuple[int, ...] | None = option(
        None,
        sequence(integer(0, 2**MAX_PBS_BEAMS - 1)),
        _SIMULATOR,
        "primary states to play in a loop, in place of random ones",
    )
    channel: str = option(
        "subcarrier",
        choice("subcarrier", "delay-line"),
        _SIMULATOR,
        "subcarrier: the paper's independent subcarriers; delay-line: a tapped delay line",
    )
    gain_error_db: float = option(
        0.0, real(-200, 100), _SIMULATOR, "how much stronger than expected the primary arrives"
    )
    noise_error_db: float = option(
        0.0, real(-200, 100), _SIMULATOR, "how much higher than expected the noise floor is"
    )
    drift_slots: int = option(
        0,
        integer(0, 10**9),
        _SIMULATOR,
        "period with which both errors swing between plus and minus their value; 0 holds them",
    )
    phase_error_deg: float = option(
        0.0, real(0, 360), _SIMULATOR, "standard deviation of a fixed phase error per antenna"
    )
    min_load: float = option(
        1.0, real(0, 1), _SIMULATOR, "an active beam's power is uniform from this share to 1"
    )
    stranger_db: float | None = option(
        None, real(-100, 100), _SIMULATOR, "add an unknown transmitter this far above the noise"
    )
    stranger_deg: float = option(
        60.0, real(-360, 360), _SIMULATOR, "its angle from the secondary's array axis"
    )

    ray_phase_deg: float = option(
        0.0,
        real(0, 360),
        _RAYS,
        "standard deviation of each ray's phase error; 360 makes the phases unknown",
    )
    ray_gain_db: float = option(
        0.0, real(0, 30), _RAYS, "standard deviation of each ray's gain error"
    )
    ray_angle_deg: float = option(
        0.0, real(0, 90), _RAYS, "standard deviation of the error in each of a ray's four angles"
    )
    missing_rays: float = option(
        0.0, real(0, 1), _RAYS, "probability that a ray of the site does not exist"
    )
    extra_rays_db: float | None = option(
        None, real(-100, 30), _RAYS, "add rays that the site lacks, with this power over its own"
    )
    ray_walk_deg: float = option(
        0.0, real(0, 10_000), _RAYS, "standard deviation of each phase's walk after 1000 slots"
    )
    ray_walk_db: float = option(
        0.0, real(0, 100), _RAYS, "the same for each gain, which stays within 10 dB"
    )
    jump_slot: int = option(
        0, integer(0, 10**9), _RAYS, "slot at which every ray gets a new phase; 0 is never"
    )

    shadowing_db: float = option(
        0.0, real(0, 30), _USERS, "standard deviation of each station's shadowing at the locations"
    )
    shadowing_m: float = option(
        20.0, real(0.1, 1e4), _USERS, "distance at which its correlation falls to 1/e"
    )
    primary_error_db: float = option(
        0.0, real(-100, 100), _USERS, "how much stronger the primary really is, at its users too"
    )

    boundary_ms: float = option(
        0.0, real(-1e5, 1e5), _TIMING, "how much later than expected the primary's slots start"
    )
    clock_ppm: float = option(
        0.0, real(-1e4, 1e4), _TIMING, "how much longer they are, in parts per million"
    )
    primary_slot_ms: float | None = option(
        None, real(1e-3, 1e5), _TIMING, "length of the primary's slot; by default the secondary's"
    )

    primary: str = option(
        "auto",
        choice("auto", "noise", "quarters", "nr"),
        _CELL,
        "noise fills the band; quarters puts each beam's noise on one to four quarters of it; nr "
        "is a 5G NR cell; auto is nr with nr_spacing_khz or a schedule, and otherwise noise",
    )
    schedule: str | None = option(
        None, _path, _CELL, "CSV file of the cell's grants, to play in place of random ones"
    )
    primary_prbs: int | None = option(
        None,
        integer(20, 275),
        _CELL,
        "width of the cell's carrier; by default the widest standard one within 90% of the band",
    )
    cell_id: int | None = option(
        None, integer(0, 1007), _CELL, "the cell's identity; by default nr_cell_id, or 1"
    )
    ssbs: int | None = option(
        None, integer(0, 8), _CELL, "SSBs in a sweep; by default one for each beam that has a place"
    )
    ssb_period_ms: int = option(20, integer(5, 160), _CELL, "from one sweep to the next")
    carrier_error_hz: float = option(
        0.0, real(-1e6, 1e6), _CELL, "how far above our frequency the cell's carrier lies"
    )
    primary_spacing_khz: int | None = option(
        None, integer(15, 30), _CELL, "the cell's true spacing; by default nr_spacing_khz, or 15"
    )
    primary_tdd: str | None = option(
        None, tdd_letters, _CELL, "the cell's true pattern of slots; by default tdd_pattern"
    )
    primary_ssb_offset_hz: float | None = option(
        None, real(-5e8, 5e8), _CELL, "where the cell's SSB truly lies; by default ssb_offset_hz"
    )

    def __post_init__(self) -> None:
        parse_fields(self)
        if self.primary_spacing_khz not in (None, 15, 30):
            raise InputError(
                f"primary_spacing_khz must be 15 or 30, not {self.primary_spacing_khz}"
            )
        if self.primary == "auto" and (self.schedule or self.primary_spacing_khz):
            object.__setattr__(self, "primary", "nr")
        if self.schedule and self.primary != "nr":
            raise InputError(f"a schedule needs the primary nr, not {self.primary}")
        if self.schedule and self.script:
            raise InputError("give a schedule or a script, not both")
        if self.primary == "nr" and self.primary_slot_ms:
            raise InputError("an NR primary's slot follows from its spacing: drop primary_slot_ms")

    def _facing(self, settings: Settings) -> "Scenario":
        """With the primary that a secondary of these settings expects, unless one is chosen."""
        if self.primary == "auto" and settings.nr_spacing_khz:
            return replace(self, primary="nr")
        return self

    @property
    def fills_band(self) -> bool:
        """Whether a beam that is on has the whole band and the whole slot."""
        return self.primary in ("auto", "noise")

    @property
    def has_delay_line(self) -> bool:
        return self.channel == "delay-line" or self.primary == "nr"

    @property
    def rays_move(self) -> bool:
        return bool(self.ray_walk_deg or self.ray_walk_db or self.jump_slot)

    @property
    def has_own_timing(self) -> bool:
        """Whether the primary's slots may be others than the secondary's."""
        return bool(self.boundary_ms or self.clock_ppm or self.primary_slot_ms)

    def activity_options(self, beams: int) -> ActivityOptions:
        return ActivityOptions(
            beams=beams,
            activity=self.activity,
            burstiness=self.burstiness,
            script=list(self.script or ()),
            seed=self.seed,
            quarters=self.primary == "quarters",
        )
