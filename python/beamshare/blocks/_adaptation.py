# SPDX-License-Identifier: GPL-3.0-or-later
"""Ties the learning of signatures to a running detector."""

import threading
import time
from typing import Any

from gnuradio import gr

from .. import _native
from ..errors import InputError
from ..files.atomic import check_writable
from ..files.profile import save_profile
from ..files.text import FilePath, warn
from ..learning._adapter import BATCH, Adapter
from ..model.profile import Profile
from ..model.setup import Setup

_SAVE_INTERVAL_S = 60.0
_LOG_INTERVAL_S = 2.0


def learns_signatures(setup: Setup) -> bool:
    """bdba has no use for them, and adapts only its slot clock."""
    return setup.settings.adapt and setup.settings.access != "bdba"


def adapt_status(energy: Any, detector: Any) -> str:
    """Of a Beam Energy and its detector. The slot clock comes first, as signatures wait for it."""
    return (detector.adapt_status() if energy.clock_locked() else "") or energy.clock_status()


class Adaptation:
    """The detector's learner. It holds no block, so that the detector can own it."""

    def __init__(self, setup: Setup, realtime: bool, save_to: FilePath | None) -> None:
        self._realtime, self._save_to = realtime, save_to
        self._options = setup.detector_options
        self._adapters = {0: Adapter(setup)}  # by the revision from which each holds
        self._adapter = self._adapters[0]
        if save_to:
            check_writable(save_to)
        self._learning = threading.Lock()
        self.last_air: _native.LearnedAir | None = None  # by which slots were last judged
        self._saved_at, self._logged_at, self._logged = time.monotonic(), -_LOG_INTERVAL_S, ""

    def options(self) -> _native.AdaptationOptions:
        return _native.AdaptationOptions(learner=self._learn, batch=BATCH, realtime=self._realtime)

    def start_over(self, setup: Setup, revision: int) -> None:
        self._adapters[revision] = Adapter(setup)

    @property
    def status(self) -> str:
        return self._adapter.status

    def profile(self) -> Profile | None:
        with self._learning:
            return self._adapter.profile()

    def _learn(self, sensed: Any) -> _native.AdaptedDetector | None:
        if not sensed.slots:
            self._save(last=True)
            return None
        with self._learning:
            for revision in sorted(r for r in list(self._adapters) if r <= sensed.revision):
                self._adapter = self._adapters.pop(revision)
            air = self._adapter.learn(sensed.covariance, sensed.slots[-1])
        self.last_air = air or self.last_air
        now = time.monotonic()
        if now > self._saved_at + _SAVE_INTERVAL_S:
            self._save(last=False)
        if (
            self._realtime
            and self.status != self._logged
            and now > self._logged_at + _LOG_INTERVAL_S
        ):
            self._logged_at, self._logged = now, self.status
            gr.logger("beamshare").info(f"adapt: {self.status}")
        return _native.AdaptedDetector(air, self._options) if air else None

    def _save(self, last: bool) -> None:
        """A full disk must not stop a station on the air, and so it only warns."""
        self._saved_at = time.monotonic()
        if not self._save_to:
            return
        try:
            if profile := self.profile():
                save_profile(profile, self._save_to)
            elif last:
                warn(f"{self._save_to}: not written at the end: {self.status}")
        except (InputError, OSError) as error:
            warn(f"the adapted profile was not saved: {error}")
