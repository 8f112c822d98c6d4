# SPDX-License-Identifier: GPL-3.0-or-later
"""The three steps of a calibration, in one go so that no LO moves between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ...errors import InputError
from ...files.text import warn
from ...model.calibration import Calibration, Paths
from ...model.options import flag, option, parse_fields, real
from ...model.setup import Setup
from ..device.settings import RadioSettings
from ..device.usrp import Usrp
from ..virtual.air import REFERENCE_DBM
from ..virtual.description import COMBINER_LOSS_DB, Wiring
from .measure import LOOPBACK_PORT, measure_loopback, measure_reference

T = TypeVar("T")
# Has the user do what the text says. The second argument is why the last try failed, if it did;
# a guide that will not try again raises it.
Guide = Callable[[str, InputError | None], None]

_BENCH = "bench"
_INSTRUCTIONS = {
    Wiring.SPLITTER: "Receive: connect the antenna cables to a splitter, and feed its common port "
    "with the reference signal.",
    Wiring.COMBINER: "Transmit: take the reference off, and lead the common port through the "
    f"attenuator to {LOOPBACK_PORT} of antenna 0's channel. This step transmits.",
    Wiring.ANTENNAS: f"Loop-back: connect the antennas and {LOOPBACK_PORT} ports as they will "
    "run. This step transmits a short probe through the antennas.",
}


@dataclass(frozen=True)
class Bench:
    """What the user knows of the equipment. The virtual USRP knows its own."""

    reference_dbm: float | None = option(
        None, real(-150, 0), _BENCH, "power of the reference at the end of each antenna cable"
    )
    loss_db: float | None = option(
        None, real(0, 150), _BENCH, "from the end of an antenna cable to RX2, in the transmit step"
    )
    antenna_gain_dbi: float = option(0.0, real(-50, 50), _BENCH, "gain of one antenna")
    receive_only: bool = option(False, flag, _BENCH, "do the first step alone; never transmit")

    def __post_init__(self) -> None:
        parse_fields(self)


def _unattended(instruction: str, failure: InputError | None) -> None:
    if failure:
        raise failure


def calibrate(
    radio: RadioSettings, setup: Setup, bench: Bench | None = None, guide: Guide = _unattended
) -> Calibration:
    """The virtual USRP rewires itself; any other needs a `guide`."""
    bench = bench or Bench()
    reference_dbm, loss_db = _levels(radio, bench)
    if guide is _unattended and not radio.is_virtual:
        raise InputError("a real radio needs a guide, who has the user move the cables")
    arm = "no" if bench.receive_only else "unchecked"
    usrp = Usrp(replace(radio, arm=arm, calibration=""), setup)

    def step(wiring: Wiring, measure: Callable[..., T], **options: Any) -> T:
        if radio.is_virtual:
            usrp.source.set_user_register(0, wiring, 0)
        failure = None
        while True:
            guide(_INSTRUCTIONS[wiring], failure)
            try:
                return measure(usrp, **options)
            except InputError as error:
                failure = error

    rx = step(Wiring.SPLITTER, measure_reference)
    rx.correction()  # refuses a skew that cannot be corrected
    at_cable_dbm = reference_dbm - rx.level_db
    result = Calibration(usrp.conditions(), rx.relative(), at_cable_dbm - bench.antenna_gain_dbi)
    if bench.receive_only:
        return result

    combined, _ = step(Wiring.COMBINER, measure_loopback, receivers=slice(1))
    tx = Paths(combined.gain[0] / result.rx.gain[0], combined.delay_samples[0])
    tx.correction()
    tx_full_scale_dbm = tx.level_db + at_cable_dbm + loss_db + bench.antenna_gain_dbi
    result = replace(result, tx=tx.relative(), tx_full_scale_dbm=tx_full_scale_dbm)

    try:
        loopback, probe_dbfs = step(Wiring.ANTENNAS, measure_loopback)
    except InputError as error:
        warn(f"{error}; without a loop-back, this calibration serves only with arm unchecked")
        return result
    return replace(result, loopback=loopback, probe_dbfs=probe_dbfs)


def _levels(radio: RadioSettings, bench: Bench) -> tuple[float, float]:
    reference_dbm, loss_db = bench.reference_dbm, bench.loss_db
    if radio.is_virtual:
        reference_dbm = REFERENCE_DBM if reference_dbm is None else reference_dbm
        loss_db = COMBINER_LOSS_DB if loss_db is None else loss_db
    if reference_dbm is None or (loss_db is None and not bench.receive_only):
        raise InputError("reference_dbm and loss_db are needed: they fix the transmitted power")
    return reference_dbm, loss_db or 0.0
