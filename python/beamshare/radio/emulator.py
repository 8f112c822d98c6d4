"""A primary base station for the lab."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from ..blocks.failure import guarded
from ..blocks.transmit import weighter_options
from ..errors import InputError
from ..model.beams import station_weights
from ..model.scenario import Scenario
from ..model.settings import Settings
from ..model.units import bits, from_db
from .device.bursts import burst_tags, time_tuple
from .device.transceiver import START_LEAD_S
from .opened import Device

_AHEAD_S = 0.1  # how long before its slot a burst is made
_MIN_LEAD_S = 0.005
_REST_MS = 10  # after a call that gave nothing; the default is 250
_POOL_BURSTS = 4


class primary_emulator(gr.hier_block2):
    """Timed bursts of QPSK OFDM on the primary's beams, and a `report` of each slot's true state.

    A burst starts with the slot and lasts until its tail. `scenario` is activity, burstiness,
    script and seed.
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


class _primary_beams(gr.sync_block):
    def __init__(self, device: Device, beams: int, scenario: Scenario) -> None:
        super().__init__("primary_beams", None, [np.complex64] * beams)
        self.message_port_register_out(pmt.intern("report"))
        self.set_blkd_input_timer_value(_REST_MS)
        settings, self._timing = device.setup.settings, device.setup.timing
        self._device = device
        self._activity = _native.PrimaryActivity(scenario.activity_options(beams))
        self._rng = np.random.default_rng(scenario.seed)
        self._length = self._timing.length - self._timing.tail
        symbols = _POOL_BURSTS * self._length // settings.subcarriers + 1
        self._pool = ofdm_symbols(settings, (beams, symbols), scenario.seed).astype(np.complex64)
        self._slot: int | None = None  # the next
        self._unsent = np.zeros((beams, 0), np.complex64)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        while not self._unsent.size:
            if not self._next_slot():
                return 0
        count = min(self._unsent.shape[1], len(outputs[0]))
        for output, samples in zip(outputs, self._unsent, strict=True):
            output[:count] = samples[:count]
        self._unsent = self._unsent[:, count:]
        return count

    def _next_slot(self) -> bool:
        """Returns False while it is too early."""
        timing = self._timing
        now = timing.tick_at(self._device.transceiver.now())
        if self._slot is None:
            self._slot = timing.slot_at(now + round(START_LEAD_S * timing.sample_rate))
        slot = self._slot
        lead_s = (slot * timing.length - now) / timing.sample_rate
        if lead_s > _AHEAD_S:
            return False
        self._slot += 1
        state, start = int(self._activity.next(1)[0]), timing.time_at(slot * timing.length)
        outcome = self._outcome(state, lead_s)
        if outcome == "sent":
            self._unsent = self._burst(state)
            for tag in burst_tags(self.nitems_written(0), start, self._length):
                self.add_item_tag(0, tag)
        on_air = state if outcome == "sent" else 0
        values = {"slot": slot, "outcome": outcome, "state": on_air, "mask": on_air}
        report = pmt.to_pmt(values | {"allowed": state})
        report = pmt.dict_add(report, pmt.intern("slot_time"), time_tuple(start))
        self.message_port_pub(pmt.intern("report"), report)
        return True

    def _outcome(self, state: int, lead_s: float) -> str:
        if state == 0:
            return "idle"
        if not self._device.armed:
            return "disarmed"
        return "sent" if lead_s >= _MIN_LEAD_S else "late"

    def _burst(self, state: int) -> np.ndarray:
        """The pad at its end lets the transmit correction empty."""
        beams, symbols, _ = self._pool.shape
        stream = self._pool[:, self._rng.integers(symbols // 2) :].reshape(beams, -1)
        burst = stream[:, : self._length] * bits(state, beams)[:, None]
        burst[:, self._length - self._timing.pad :] = 0
        return burst
