"""From antenna samples to a decision."""

from .. import _native
from ..errors import InputError
from ..model.front_end import FrontEnd
from ..model.settings import ACCESS_SETTINGS
from ..model.setup import Setup
from ..model.units import from_db
from .failure import fail_at_exit


def meter_options(setup: Setup, front_end: FrontEnd | None = None) -> _native.MeterOptions:
    front_end = front_end or FrontEnd()
    return _native.MeterOptions(
        weights=setup.sensing_model.weights,
        subcarriers=setup.settings.subcarriers,
        samples=setup.settings.samples,
        sensed=setup.settings.sensed_subcarriers,
        per_subcarrier=setup.detector_options.needs_covariance,
        correction=front_end.rx_correction,
        full_scale_mw=from_db(front_end.rx_full_scale_dbm),
        clip_level=front_end.clip_level,
    )


def receiver_options(front_end: FrontEnd | None, require_time: bool) -> _native.ReceiverOptions:
    front_end = front_end or FrontEnd()
    return _native.ReceiverOptions(
        require_time=require_time,
        settle_s=front_end.settle_s,
        calibrated_hz=front_end.calibrated_hz,
    )


class beam_energy(_native.beam_energy):
    """Receive streams in; each slot's beam energies and covariance out."""

    def __init__(
        self, setup: Setup, front_end: FrontEnd | None = None, require_time: bool = False
    ) -> None:
        receiver = receiver_options(front_end, require_time)
        super().__init__(setup.timing, meter_options(setup, front_end), receiver)
        self.bundles = {"rx": range(setup.rx_streams)}
        fail_at_exit()


class beam_state_detector(_native.beam_state_detector):
    """Energies and covariance in; the posterior and the most probable state out."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.sensing_model, setup.detector_options)
        fail_at_exit()


class beam_selector(_native.beam_selector):
    """The posterior in; each beam's amplitude and the mask out."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.solved_policy(), setup.risk)
        self._setup = setup
        fail_at_exit()

    def set_setup(self, setup: Setup) -> None:
        """Applies new access settings, such as ratio_db or risk, from the next slot on."""
        for name, value in vars(self._setup.settings).items():
            if name not in ACCESS_SETTINGS and getattr(setup.settings, name) != value:
                raise InputError(f"{name} cannot change while the flowgraph runs")
        if (setup.settings.access == "bdba") != (self._setup.settings.access == "bdba"):
            raise InputError("bdba has a detector of its own, so it cannot be switched live")
        if setup.risk and not self._setup.settings.has_posterior:
            raise InputError("the running detector gives no posterior, so risk must stay off")
        self.set_policy(setup.solved_policy(), setup.risk)
