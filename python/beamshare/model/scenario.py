"""Settings of the simulated world. The secondary is never told them."""

from dataclasses import dataclass

from .._native import ActivityOptions
from .options import choice, integer, option, parse_fields, real, sequence
from .settings import MAX_PBS_BEAMS

_SIMULATOR = "simulator"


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

    def __post_init__(self) -> None:
        parse_fields(self)

    def activity_options(self, beams: int) -> ActivityOptions:
        return ActivityOptions(
            beams=beams,
            activity=self.activity,
            burstiness=self.burstiness,
            script=list(self.script or ()),
            seed=self.seed,
        )
