"""From a slot's measurements to a decision."""

from .. import _native
from ..errors import InputError
from ..model.setup import Setup
from ._live import check_live_change, detector_change
from .failure import fail_at_exit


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
        """Applies new access settings, such as ratio_db or risk, from the next slot on.

        What concerns the detector too is refused; `secondary_base_station` can change that.
        """
        check_live_change(self._setup, setup)
        if change := detector_change(self._setup, setup):
            raise InputError(
                f"a Beam Selector alone cannot change {change} while the flowgraph runs, since "
                "the detector must change in the same slot; use the Secondary Base Station"
            )
        self.set_policy(setup.solved_policy(), setup.risk)
        self._setup = setup
