"""From antenna samples to a slot's measurements."""

from .. import _native
from ..model.front_end import FrontEnd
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
