"""Settings of the simulated world. The secondary is never told them."""

from dataclasses import dataclass

from .._native import ActivityOptions
from .options import choice, integer, option, parse_fields, real, sequence
from .settings import MAX_PBS_BEAMS

_SIMULATOR = "simulator"
_RAYS = "rays between the stations, in the simulator"
_USERS = "levels at the users, in the simulator"
_TIMING = "timing of the primary, in the simulator"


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

    def __post_init__(self) -> None:
        parse_fields(self)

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
        )
