# SPDX-License-Identifier: GPL-3.0-or-later
"""A primary base station for the lab."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..blocks.failure import guarded
from ..blocks.transmit import weighter_options
from ..errors import InputError
from ..files.schedule import load_schedule
from ..model._cell import SYMBOLS_PER_SLOT, make_cell
from ..model.beams import station_weights
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.setup import Setup
from ..model.units import bits, from_db
from .device.bursts import burst_tags, time_tuple
from .device.transceiver import START_LEAD_S
from .opened import Device

_AHEAD_S = 0.1  # how long before its slot a burst is made
_MIN_LEAD_S = 0.005
_REST_MS = 10  # after a call that gave nothing; the default is 250
_POOL_BURSTS = 4
_FRAME_S = 0.01


class primary_emulator(gr.hier_block2):
    """Timed bursts of QPSK OFDM on the primary's beams, and a `report` of each slot's true state.

    A burst starts with the slot and lasts until its tail. `scenario` is activity, burstiness,
    script and seed, and the settings of the primary's signal. An NR cell has one burst in each
    frame, which starts at epoch_s.
    """

    def __init__(self, device: Device, **scenario: Any) -> None:
        weights = station_weights(device.setup.settings, "pbs")
        beams, antennas = weights.shape
        if antennas != device.transceiver.antennas:
            raise InputError(
                f"the primary has {antennas} antennas, "
                f"but the radio {device.transceiver.antennas} channels"
            )
        device._warn_if_too_weak(weights, device.setup.settings.primary_dbm)
        outputs = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__("primary_emulator", gr.io_signature(0, 0, 0), outputs)
        self.bundles = {"tx": range(antennas)}
        self._beams = _primary_beams(device, beams, Scenario(**scenario))
        beamformer = _native.beamformer(weighter_options(weights, device.setup, device.front_end))
        for beam in range(beams):
            self.connect((self._beams, beam), (beamformer, beam))
        for antenna in range(antennas):
            self.connect((beamformer, antenna), (self, antenna))
        self.message_port_register_hier_out("report")
        self.msg_connect(self._beams, "report", self, "report")


def ofdm_symbols(settings: Settings, shape: tuple[int, int], seed: int) -> np.ndarray:
    """[beam, symbol, sample] on the sensed subcarriers, each at its share of primary_dbm."""
    size = settings.subcarriers
    phases = np.random.default_rng(seed).integers(4, size=(*shape, size))
    used = np.isin(np.arange(size), settings.sensed_subcarriers)
    spectrum = np.fft.ifftshift(used * np.exp(0.5j * np.pi * (phases + 0.5)), axes=-1)
    symbols = np.fft.ifft(spectrum) * np.sqrt(size * from_db(settings.primary_dbm))
    return np.concatenate([symbols[..., size - size // 4 :], symbols], axis=-1)


class _FullBand:
    """One burst in each slot, in which every beam that is on fills the sensed subcarriers."""

    def __init__(self, setup: Setup, beams: int, scenario: Scenario) -> None:
        self.period = self.slot_length = setup.timing.length
        self.length = setup.timing.length - setup.timing.tail
        self._activity = _native.PrimaryActivity(scenario.activity_options(beams))
        self._rng = np.random.default_rng(scenario.seed)
        symbols = _POOL_BURSTS * self.length // setup.settings.subcarriers + 1
        pool = ofdm_symbols(setup.settings, (beams, symbols), scenario.seed)
        self._pool, self._state = pool.astype(np.complex64), 0

    def plan(self, tick: int) -> tuple[list[int], bool]:
        """The states of the slots of the burst at `tick`, and whether it holds anything."""
        self._state = int(self._activity.next(1)[0])
        return [self._state], self._state != 0

    def samples(self) -> np.ndarray:
        """[beam, sample] of the burst that was planned last."""
        beams, symbols, _ = self._pool.shape
        stream = self._pool[:, self._rng.integers(symbols // 2) :].reshape(beams, -1)
        return stream[:, : self.length] * bits(self._state, beams)[:, None]


class _Allocated:
    """The same for beams on quarters of the band, or an NR cell with one burst in each frame."""

    def __init__(self, setup: Setup, beams: int, scenario: Scenario) -> None:
        activity = scenario.activity_options(beams)
        self.period = self.slot_length = setup.timing.length
        self.length = setup.timing.length - setup.timing.tail
        if scenario.primary == "nr":
            if beams != setup.profile.pbs_beams:
                raise InputError("the emulator sends one NR cell, but the profile has several")
            grants = load_schedule(scenario.schedule) if scenario.schedule else None
            activity.cell = cell = make_cell(scenario, setup.settings, setup.profile, grants)
            self.slot_length = cell.symbol_start(SYMBOLS_PER_SLOT)
            self.period = round(_FRAME_S * setup.timing.sample_rate)
            # The frame's last symbol is left out: the radio needs a pause between two bursts.
            last_start = self.period - self.slot_length + cell.symbol_start(SYMBOLS_PER_SLOT - 1)
            self.length = min(last_start + setup.timing.pad, self.period - 1)
        schedule = _native.PrimarySchedule()
        self._timeline = _native.PrimaryTimeline(activity, schedule, self.slot_length)
        self._transmitter = _native.PrimaryTransmitter(activity)
        self._amplitude = np.float32(np.sqrt(from_db(setup.settings.primary_dbm)))
        self._spans: list[_native.PrimarySpan] = []

    def plan(self, tick: int) -> tuple[list[int], bool]:
        starts = range(tick, tick + self.period, self.slot_length)
        self._spans = [self._timeline.at(start) for start in starts]
        return [span.state for span in self._spans], any(span.parts for span in self._spans)

    def samples(self) -> np.ndarray:
        slots = [self._transmitter.send(span) for span in self._spans]
        return np.hstack(slots)[:, : self.length] * self._amplitude


class _primary_beams(gr.sync_block):
    def __init__(self, device: Device, beams: int, scenario: Scenario) -> None:
        super().__init__("primary_beams", None, [np.complex64] * beams)
        self.message_port_register_out(pmt.intern("report"))
        self.set_blkd_input_timer_value(_REST_MS)
        self._device, self._timing = device, device.setup.timing
        scenario = scenario._facing(device.setup.settings)
        kind = _FullBand if scenario.fills_band else _Allocated
        self._signal = kind(device.setup, beams, scenario)
        self._tick: int | None = None  # of the next burst
        self._unsent = np.zeros((beams, 0), np.complex64)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        while not self._unsent.size:
            if not self._next_burst():
                return 0
        count = min(self._unsent.shape[1], len(outputs[0]))
        for output, samples in zip(outputs, self._unsent, strict=True):
            output[:count] = samples[:count]
        self._unsent = self._unsent[:, count:]
        return count

    def _next_burst(self) -> bool:
        """Returns False while it is too early."""
        timing, signal = self._timing, self._signal
        now = timing.tick_at(self._device.transceiver.now())
        if self._tick is None:
            earliest = now + round(START_LEAD_S * timing.sample_rate)
            self._tick = earliest // signal.period * signal.period
        tick = self._tick
        lead_s = (tick - now) / timing.sample_rate
        if lead_s > _AHEAD_S:
            return False
        self._tick += signal.period
        states, busy = signal.plan(tick)
        outcome = self._outcome(lead_s) if busy else "idle"
        if outcome == "sent":
            self._unsent = signal.samples()
            # The pad lets the transmit correction empty.
            self._unsent[:, signal.length - timing.pad :] = 0
            for tag in burst_tags(self.nitems_written(0), timing.time_at(tick), signal.length):
                self.add_item_tag(0, tag)
        for index, state in enumerate(states):
            self._report(tick + index * signal.slot_length, state, outcome if state else "idle")
        return True

    def _outcome(self, lead_s: float) -> str:
        if not self._device.armed:
            return "disarmed"
        return "sent" if lead_s >= _MIN_LEAD_S else "late"

    def _report(self, tick: int, state: int, outcome: str) -> None:
        on_air = state if outcome == "sent" else 0
        slot = tick // self._signal.slot_length
        values = {"slot": slot, "outcome": outcome, "state": on_air, "mask": on_air}
        report = pmt.to_pmt(values | {"allowed": state})
        start = time_tuple(self._timing.time_at(tick))
        self.message_port_pub(
            pmt.intern("report"), pmt.dict_add(report, pmt.intern("slot_time"), start)
        )
