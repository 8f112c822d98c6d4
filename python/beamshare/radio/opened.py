"""An open radio, with its calibration."""

from dataclasses import replace

from ..errors import InputError
from ..files.calibration import load_calibration
from ..model.calibration import Calibration
from ..model.front_end import FrontEnd
from ..model.setup import Setup
from .calibration.measure import measure_loopback
from .device.settings import RadioSettings
from .device.usrp import Usrp


class Device:
    """`front_end` and `armed` are for the station, and `status` says how far to trust them."""

    def __init__(self, radio: RadioSettings, setup: Setup) -> None:
        self.radio, self.setup = radio, setup
        stored = load_calibration(radio.calibration) if radio.calibration else None
        self.usrp = Usrp(radio, setup)
        self.status = "not calibrated"
        try:
            self.calibration = stored and self._bring_up_to_date(stored)
            self.front_end = self._front_end()
        except InputError as error:
            raise InputError(f"{radio.calibration}: {error}; calibrate again") from None
        self.armed = radio.arm in ("yes", "unchecked")

    @property
    def may_transmit(self) -> bool:
        return self.usrp.sink is not None

    def _bring_up_to_date(self, stored: Calibration) -> Calibration:
        stored.check(self.usrp.conditions())
        if self.radio.arm not in ("ready", "yes"):
            self.status = "calibration as stored, not checked"
            return stored
        if stored.loopback is None:
            raise InputError("has no loop-back to be checked by")
        self.status = "calibration refreshed from the loop-back"
        return stored.refreshed(measure_loopback(self.usrp, stored.probe_dbfs)[0])

    def _front_end(self) -> FrontEnd:
        # A retune voids a profile as well, so it silences an uncalibrated radio too.
        front_end = replace(self.radio.front_end, calibrated_hz=self.usrp.source.get_center_freq(0))
        if known := self.calibration:
            front_end = replace(
                front_end,
                rx_correction=known.rx.correction(),
                rx_full_scale_dbm=known.rx_full_scale_dbm,
            )
            if known.tx and known.tx_full_scale_dbm is not None:
                front_end = replace(
                    front_end,
                    tx_correction=known.tx.correction(),
                    tx_full_scale_dbm=known.tx_full_scale_dbm,
                )
        return front_end
