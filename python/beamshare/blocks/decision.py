"""From a slot's measurements to a decision."""

from .. import _native
from ..errors import InputError
from ..model.settings import ACCESS_SETTINGS
from ..model.setup import Setup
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
        """Applies new access settings, such as ratio_db or risk, from the next slot on."""
        for name, value in vars(self._setup.settings).items():
            if name not in ACCESS_SETTINGS and getattr(setup.settings, name) != value:
                raise InputError(f"{name} cannot change while the flowgraph runs")
        if (setup.settings.access == "bdba") != (self._setup.settings.access == "bdba"):
            raise InputError("bdba has a detector of its own, so it cannot be switched live")
        if setup.risk and not self._setup.settings.has_posterior:
            raise InputError("the running detector gives no posterior, so risk must stay off")
        self.set_policy(setup.solved_policy(), setup.risk)
