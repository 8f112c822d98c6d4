# SPDX-License-Identifier: GPL-3.0-or-later
"""From antenna samples to a slot's measurements."""

from decimal import Decimal
from typing import Any

from .. import _native
from ..model.front_end import FrontEnd
from ..model.sensor import Sensor
from ..model.setup import Setup
from ..model.timing import frame_options
from ..model.units import from_db
from .failure import fail_at_exit


def meter_options(setup: Setup | Sensor, front_end: FrontEnd | None = None) -> _native.MeterOptions:
    front_end = front_end or FrontEnd()
    return _native.MeterOptions(
        weights=setup.sensing_weights if isinstance(setup, Sensor) else setup.sensing_model.weights,
        subcarriers=setup.settings.subcarriers,
        samples=setup.settings.samples,
        sensed=setup.settings.sensed_subcarriers,
        per_subcarrier=isinstance(setup, Setup) and setup.detector_options.needs_covariance,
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


def _moved_epoch(setup: Setup, offset: int) -> str:
    if offset == 0:
        return setup.settings.epoch_s
    # Beam Energy counts from the sample nearest to the setting.
    seconds, fraction = setup.timing.time_at(offset % setup.timing.length)
    return format(round(seconds + Decimal(fraction), 9).normalize(), "f")


def epoch_text(setup: Setup, slot: int, slot_time: tuple[int, float]) -> str:
    """The `epoch_s` that puts a boundary at the `slot_time` of this slot's label."""
    return _moved_epoch(setup, setup.timing.tick_at(slot_time) - slot * setup.timing.length)


class _Clocked:
    """The Python side of a native block that has a slot clock."""

    _clock: Any

    def clock_locked(self) -> bool:
        """Whether the slot clock has been checked against the air, and allows bursts."""
        return bool(self._clock().locked)

    def clock_status(self) -> str:
        """One sentence on what the slot clock is doing, or why it keeps the station silent."""
        return str(self._clock().status)

    def drift_ppm(self) -> float:
        """How much longer the primary's slots are than ours."""
        return float(self._clock().drift_ppm)

    def cell(self) -> _native.NrCellReport | None:
        """The NR cell that the slots are locked to, if any."""
        return self._clock().cell


class _Sensing(_Clocked):
    """The Python side of a native block that has a sensing stage."""

    def _sensing_arguments(
        self, setup: Setup | Sensor, front_end: FrontEnd | None, require_time: bool
    ) -> tuple[_native.SlotTiming, _native.MeterOptions, _native.ReceiverOptions]:
        self._setup: Any = setup
        receiver = receiver_options(front_end, require_time)
        if isinstance(setup, Sensor):
            return setup.timing_through(front_end), meter_options(setup, front_end), receiver
        receiver.follow_clock = setup.settings.adapt
        receiver.frame = frame_options(setup.settings)
        return setup.timing, meter_options(setup, front_end), receiver

    def epoch_s(self) -> str:
        """The `epoch_s` in use at the latest slot. It stays within a slot after the setting."""
        return _moved_epoch(self._setup, self._clock().offset)


class beam_energy(_native.beam_energy, _Sensing):
    """Receive streams in; each slot's beam energies and covariance out.

    With the setting `adapt`, it moves the slots to the primary's boundary. With `nr_spacing_khz`,
    it locks them to an NR cell's frame.
    A Sensor in place of the Setup needs no site.
    """

    def __init__(
        self, setup: Setup | Sensor, front_end: FrontEnd | None = None, require_time: bool = False
    ) -> None:
        super().__init__(*self._sensing_arguments(setup, front_end, require_time))
        self.bundles = {"rx": range(setup.rx_streams)}
        fail_at_exit()
