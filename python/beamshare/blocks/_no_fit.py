# SPDX-License-Identifier: GPL-3.0-or-later
"""Says why a running detector refuses slots. The samples' path only copies those slots."""

import atexit
import threading
import time
import weakref
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from ..learning._diagnosis import likely_cause
from ..model.setup import Setup
from ._adaptation import Adaptation

_KEPT_SLOTS, _KEPT_VALUES = 32, 2**21
_WATCH_S = 1.0
_MANY = 8  # refused slots between two looks, which chance does not bring

# A daemon thread that is inside native code when Python ends would abort the process.
_logging = threading.Lock()
atexit.register(_logging.acquire)


class NoFit:
    """It holds no block, so that the detector can own it."""

    def __init__(self, setup: Setup, adaptation: Adaptation | None) -> None:
        size = setup.covariance_size if setup.detector_options.needs_covariance else 0
        capacity = min(max(_KEPT_VALUES // max(size, 1), 2), _KEPT_SLOTS)
        self.refused = _native.RefusedSlots(capacity, setup.beams, size)
        self.setup, self._adaptation = setup, adaptation
        self.logs = True
        self._known = 0, ""  # the count of refused slots, and their cause
        threading.Thread(
            target=_watch, args=[weakref.ref(self)], name="no_fit", daemon=True
        ).start()

    def cause(self) -> str:
        if (count := self.refused.count()) != self._known[0]:
            self._known = count, self._examine(*self.refused.latest())
        return self._known[1]

    def _examine(self, energy: np.ndarray, covariance: np.ndarray) -> str:
        if not len(energy):
            return ""
        model = self.setup.sensing_model
        if self._adaptation and (air := self._adaptation.last_air):
            model, equaliser = air.sources, np.array(air.equaliser)
            covariance = covariance * np.repeat(equaliser, covariance.shape[1] // len(equaliser))
        with np.errstate(all="ignore"):
            return likely_cause(self.setup, model, energy, covariance)


def no_fit_cause(detector: Any) -> str:
    """Of any detector block. A user's own has its own reasons, which are not known."""
    return detector.no_fit_cause() if hasattr(detector, "no_fit_cause") else ""


def log_no_cause(detector: Any) -> None:
    """For a run that reports the cause itself at its end."""
    if hasattr(detector, "_no_fit"):
        detector._no_fit.logs = False


def _watch(reference: "weakref.ref[NoFit]") -> None:
    """Logs one line, at the first run of refusals."""
    before = 0
    while True:
        time.sleep(_WATCH_S)
        if not (no_fit := reference()) or not no_fit.logs:
            return
        count, slots = no_fit.refused.count(), _WATCH_S * _slots_per_s(no_fit.setup)
        if count - before >= max(min(_MANY, slots / 2), slots / 50, 1):
            with _logging:
                gr.logger("beamshare").warn(f"slots fit no state: {no_fit.cause()}")
            return
        before = count
        del no_fit


def _slots_per_s(setup: Setup) -> float:
    return float(setup.timing.sample_rate / setup.timing.length)
