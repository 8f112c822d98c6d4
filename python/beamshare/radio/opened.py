# SPDX-License-Identifier: GPL-3.0-or-later
"""An open radio, with its calibration."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.calibration import load_calibration
from ..files.text import warn
from ..model.beams import for_transmit
from ..model.calibration import Calibration, Paths
from ..model.front_end import TX_LIMIT, FrontEnd
from ..model.setup import Setup
from ..model.units import to_db
from .calibration.measure import measure_loopback
from .device.settings import RadioSettings
from .device.transceiver import Transceiver
from .device.usrp import Usrp

_CREST_DB = 6.0  # from the mean power to the |I| or |Q| that 1 noise-like sample in 100 passes


class Device:
    """`front_end` and `armed` are for the station, and `status` says how far to trust them."""

    def __init__(self, radio: RadioSettings, setup: Setup) -> None:
        self.radio, self.setup = radio, setup
        stored = load_calibration(radio.calibration) if radio.calibration else None
        self.usrp = Usrp(_with_gains_of(stored, radio), setup)
        self.status = "not calibrated"
        try:
            self.calibration = stored and self._bring_up_to_date(stored)
            self.front_end = self._front_end()
        except InputError as error:
            raise InputError(f"{radio.calibration}: {error}; calibrate again") from None
        self.armed = radio.arm in ("yes", "unchecked")
        self._muted = False
        beam_dbm = setup.settings.primary_dbm + setup.settings.ratio_db
        self._warn_if_too_weak(setup.profile.sbs_weights, beam_dbm)

    def set_arm(self, arm: str) -> "Device":
        """Follows a change of the Radio's arm; give the station `armed` again afterwards.

        A transmitter that was not opened, or not checked, cannot be so while samples flow.
        """
        arm, opened = replace(self.radio, arm=arm).arm, self.radio.arm
        if arm != "no" and (opened == "no" or (opened == "unchecked" and arm != "unchecked")):
            raise InputError(f"a radio that was opened with arm {opened} cannot change to {arm}")
        self.armed, self._muted = arm in ("yes", "unchecked"), arm == "no"
        if hasattr(self.transceiver.sender, "set_muted"):  # gr-uhd's sink has no such switch
            self.transceiver.sender.set_muted(self._muted)
        return self

    @property
    def transceiver(self) -> Transceiver:
        return self.usrp

    @property
    def may_transmit(self) -> bool:
        return self.transceiver.sender is not None and not self._muted

    def _bring_up_to_date(self, stored: Calibration) -> Calibration:
        stored.check(self.transceiver.conditions())
        if self.radio.arm == "no":
            warn(
                "the calibration is used as stored, but most radios have other phases after each "
                "start; with arm ready, a short probe brings them up to date"
            )
        if self.radio.arm not in ("ready", "yes"):
            self.status = "calibration as stored, not checked"
            return stored
        if stored.loopback is None:
            raise InputError("has no loop-back to be checked by")
        self.status = "calibration refreshed from the loop-back"
        return stored.refreshed(measure_loopback(self.transceiver, stored.probe_dbfs)[0])

    def _front_end(self) -> FrontEnd:
        radio, known = self.transceiver, self.calibration
        # A retune voids a profile as well, so it silences an uncalibrated radio too.
        front_end = replace(
            self.radio.front_end, calibrated_hz=radio.centre_hz, lead_s=radio.lead_s
        )
        if radio.droop:
            flat = Paths(np.ones(radio.antennas), np.zeros(radio.antennas)).correction(radio.droop)
            front_end = replace(front_end, rx_correction=flat, tx_correction=flat)
        if known:
            front_end = replace(
                front_end,
                rx_correction=known.rx.correction(radio.droop),
                rx_full_scale_dbm=known.rx_full_scale_dbm,
            )
        if known and known.tx and known.tx_full_scale_dbm is not None:
            front_end = replace(
                front_end,
                tx_correction=known.tx.correction(radio.droop),
                tx_full_scale_dbm=known.tx_full_scale_dbm,
            )
        return front_end

    def _warn_if_too_weak(self, weights: np.ndarray, beam_dbm: float) -> None:
        """For a transmitter with these [beam, antenna] weights and every beam on."""
        if not (self.may_transmit and self.calibration and self.calibration.tx):
            return
        antenna_dbm = beam_dbm + to_db(np.sum(np.abs(for_transmit(weights)) ** 2, axis=0).max())
        limit_dbm = self.front_end.tx_full_scale_dbm + to_db(TX_LIMIT**2)
        if (short_db := antenna_dbm + _CREST_DB - limit_dbm) > 0:
            warn(
                f"{beam_dbm:g} dBm on every beam would be limited, and arrive weaker; calibrate "
                f"with {math.ceil(short_db)} dB more transmit gain, or lower the power by as much "
                f"({self.transceiver.gain_advice()})"
            )


def _with_gains_of(stored: Calibration | None, radio: RadioSettings) -> RadioSettings:
    """A gain that the user left open is the one that was calibrated."""
    left_open = [name for name in ("rx_gain_db", "tx_gain_db") if getattr(radio, name) is None]
    gains: dict[str, Any] = {n: stored.conditions.get(n) for n in left_open} if stored else {}
    return replace(radio, **gains)
