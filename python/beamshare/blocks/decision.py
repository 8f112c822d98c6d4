# SPDX-License-Identifier: GPL-3.0-or-later
"""From a slot's measurements to a decision."""

from typing import Any

from .. import _native
from ..errors import InputError
from ..files.text import FilePath
from ..model.profile import Profile
from ..model.setup import Setup
from ._adaptation import Adaptation, learns_signatures
from ._live import check_live_change, detector_change
from ._no_fit import NoFit
from .failure import fail_at_exit


class _Detecting:
    """The Python side of a native block that has a detection stage."""

    _set_model: Any

    def _detection_arguments(
        self, setup: Setup, realtime: bool, save_adapted: FilePath | None
    ) -> tuple[_native.SensingModel, _native.DetectorOptions, _native.AdaptationOptions]:
        if save_adapted and not learns_signatures(setup):
            raise InputError("an adapted profile can be saved only with adapt, and not under bdba")
        learning = Adaptation(setup, realtime, save_adapted) if learns_signatures(setup) else None
        options = learning.options() if learning else _native.AdaptationOptions()
        self._adaptation, self._no_fit = learning, NoFit(setup, learning)
        options.refused = self._no_fit.refused
        return setup.sensing_model, setup.detector_options, options

    def adapt_status(self) -> str:
        """In words, what `adapt` knows of the signatures or why it is silent. Empty without it."""
        return self._adaptation.status if self._adaptation else ""

    def adapted_profile(self) -> Profile | None:
        """The profile with the signatures on the air; None unless `adapt` knows them now."""
        return self._adaptation.profile() if self._adaptation else None

    def no_fit_cause(self) -> str:
        """In words, the likely reason why the latest `no_fit` slots fitted no state; else empty."""
        return self._no_fit.cause()

    def _revise(self, setup: Setup, revision: int) -> None:
        self._no_fit.setup = setup
        if self._adaptation:
            self._adaptation.start_over(setup, revision)
        self._set_model(setup.sensing_model, setup.detector_options, revision)


class beam_state_detector(_native.beam_state_detector, _Detecting):
    """Energies and covariance in; the posterior and the most probable state out.

    With the setting `adapt` it learns the signatures from the air. In `realtime` no slot waits
    for that; otherwise a run can be repeated exactly. `save_adapted` names a file that receives
    the adapted profile once a minute and at the end.
    """

    def __init__(
        self, setup: Setup, realtime: bool = False, save_adapted: FilePath | None = None
    ) -> None:
        super().__init__(*self._detection_arguments(setup, realtime, save_adapted))
        fail_at_exit()


class beam_selector(_native.beam_selector):
    """The posterior in; each beam's amplitude and the mask out.

    With `prefer_waiting`, the gate sends the best admissible mask among the beams that have
    payload waiting, under the same risk. The outputs here stay the choice among all beams.
    """

    def __init__(self, setup: Setup, prefer_waiting: bool = False) -> None:
        super().__init__(setup.solved_policy(), setup.risk)
        self.set_prefer_waiting(prefer_waiting)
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
