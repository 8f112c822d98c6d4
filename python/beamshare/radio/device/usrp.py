"""One USRP, or several on one clock, through gr-uhd's blocks."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import uhd

from ...errors import InputError
from ...model.setup import Setup
from ..virtual import description as virtual
from .bursts import LENGTH_TAG
from .settings import RadioSettings, device_arguments

START_LEAD_S = 0.5
# Longer than any lead: after a timeout the scheduler rests the source for 250 ms.
RECEIVE_TIMEOUT_S = 3.0

_TUNE_LEAD_S = 0.1
_SETTLE_S = 0.05
_LOCK_TIMEOUT_S = 5.0
_LO_OFFSET = 0.75  # of the sample rate: outside the band
_PACKET_S = 2e-4
_MAX_OWN_PACKET = 360  # samples that fit a plain Ethernet frame; beyond, UHD chooses
_RATE_TOLERANCE = 1e-7
_FREQUENCY_TOLERANCE_HZ = 100.0
_GAIN_TOLERANCE_DB = 1.0


class Usrp:
    """Synchronised and tuned. `sink` is None, and no transmitter is opened, under arm no."""

    def __init__(self, radio: RadioSettings, setup: Setup) -> None:
        self.radio = radio
        self.sample_rate = setup.settings.bandwidth_hz
        self.channels = list(radio.channel_map or range(setup.rx_streams))
        default_offset = _LO_OFFSET * self.sample_rate
        self.lo_offset_hz = default_offset if radio.lo_offset_hz is None else radio.lo_offset_hz
        with self._errors_named():
            if radio.is_virtual:
                arguments = device_arguments(radio.address)
                with virtual.prepare(arguments, setup, len(self.channels)) as description:
                    self._open(f"type=virtual,description={description.name}")
            else:
                self._open(radio.address)
            self._select_references()
            self._configure()  # a new rate can change the master clock, and with it the time
            self._set_unix_time()
            self._tune()
            self._check()
            # Makes the streamer, without which no stream can be commanded.
            self.source.start()
            self.source.stop()

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, LookupError, ValueError) as error:
            raise InputError(f"{self.radio.address}: {' '.join(str(error).split())}") from None

    def _open(self, address: str) -> None:
        packet = self.radio.packet_samples or max(64, round(_PACKET_S * self.sample_rate))
        chosen = self.radio.packet_samples or packet <= _MAX_OWN_PACKET
        stream = {"cpu_format": "fc32", "channels": self.channels}
        receive = uhd.stream_args(**stream, args=f"spp={packet}" if chosen else "")
        self.source = uhd.usrp_source(address, receive, issue_stream_cmd_on_start=False)
        self.source.set_recv_timeout(RECEIVE_TIMEOUT_S, True)
        self.sink = None
        self._sides = [(self.source, self.radio.rx_gain_db, self.radio.rx_port)]
        if self.radio.arm != "no":
            self.sink = uhd.usrp_sink(address, uhd.stream_args(**stream), LENGTH_TAG)
            self._sides.append((self.sink, self.radio.tx_gain_db, "TX/RX"))

    # Source and sink share the device, so only the source touches its clocks.
    def _select_references(self) -> None:
        boards = range(self.source.get_num_mboards())
        if self.radio.clock == "internal":
            if len(boards) > 1:
                raise InputError("several boards need clock external or gpsdo")
            return
        self.source.set_clock_source(self.radio.clock, uhd.ALL_MBOARDS)
        self.source.set_time_source(self.radio.clock, uhd.ALL_MBOARDS)
        for _ in _polling(f"no lock to the {self.radio.clock} 10 MHz reference"):
            if all(self.source.get_mboard_sensor("ref_locked", b).to_bool() for b in boards):
                return

    def _configure(self) -> None:
        for block, gain_db, port in self._sides:
            if self.radio.subdev:
                block.set_subdev_spec(self.radio.subdev, uhd.ALL_MBOARDS)
            block.set_samp_rate(self.sample_rate)
            for index in range(len(self.channels)):
                block.set_antenna(port, index)
                block.set_gain(gain_db, index)

    def _set_unix_time(self) -> None:
        """So that radios on different hosts agree on when slots begin."""
        if self.radio.clock == "internal":
            self.source.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
            return
        self._await_pps()
        self.source.set_time_next_pps(uhd.time_spec(round(time.time()) + 1, 0.0))
        self._await_pps()

    def _await_pps(self) -> None:
        last = self.source.get_time_last_pps().get_real_secs()
        for _ in _polling(f"no {self.radio.clock} PPS"):
            if self.source.get_time_last_pps().get_real_secs() != last:
                return

    def _tune(self) -> None:
        """All channels at one instant, which keeps their phases where the hardware can."""
        request = uhd.tune_request(self.radio.frequency_hz, self.lo_offset_hz)
        # The first tune is untimed: it makes the slow changes, such as switching filters.
        for timed in (False, True):
            if timed:
                self.source.set_command_time(self.time_in(_TUNE_LEAD_S), uhd.ALL_MBOARDS)
            for block, _, _ in self._sides:
                for index in range(len(self.channels)):
                    block.set_center_freq(request, index)
        self.source.clear_command_time(uhd.ALL_MBOARDS)
        time.sleep(_TUNE_LEAD_S + _SETTLE_S)

    def _check(self) -> None:
        for block, _, _ in self._sides:
            if abs((rate := block.get_samp_rate()) / self.sample_rate - 1) > _RATE_TOLERANCE:
                raise InputError(
                    f"runs at {rate:.10g} samples per second, not the {self.sample_rate:.10g} of "
                    "bandwidth_hz; choose a rate that divides its master_clock_rate"
                )
        if deviation := self.deviation():
            raise InputError(deviation)

    def deviation(self) -> str | None:
        """How the device's frequency or gain differs from the Radio's, if it does."""
        wanted_hz = self.radio.frequency_hz
        for block, gain_db, _ in self._sides:
            for index, channel in enumerate(self.channels):
                hertz, gain = block.get_center_freq(index), block.get_gain(index)
                if abs(hertz - wanted_hz) > _FREQUENCY_TOLERANCE_HZ:
                    return f"channel {channel} is tuned to {hertz:.10g} Hz, not {wanted_hz:.10g}"
                if abs(gain - gain_db) > _GAIN_TOLERANCE_DB:
                    return f"channel {channel} has a gain of {gain:g} dB, not {gain_db:g}"
        return None

    def conditions(self) -> dict[str, Any]:
        """What a calibration depends on."""
        infos = [self.source.get_usrp_info(index) for index in range(len(self.channels))]
        settings = ("frequency_hz", "rx_gain_db", "tx_gain_db", "rx_port", "subdev")
        return {
            "serials": [info.get("mboard_serial", "") for info in infos],
            "channels": self.channels,
            "sample_rate": self.sample_rate,
            "lo_offset_hz": self.lo_offset_hz,
            **{name: getattr(self.radio, name) for name in settings},
        }

    def time_in(self, seconds: float) -> Any:
        return self.source.get_time_now() + uhd.time_spec(float(seconds))

    def start_stream(self, at: Any) -> None:
        command = uhd.stream_cmd(uhd.STREAM_MODE_START_CONTINUOUS)
        command.stream_now, command.time_spec = False, at
        self.source.issue_stream_cmd(command)

    @contextmanager
    def receiving_on(self, port: str) -> Iterator[None]:
        """Switches the port for a while, which leaves the LOs alone."""
        try:
            self._select_port(port)
            yield
        finally:
            self._select_port(self.radio.rx_port)

    def _select_port(self, port: str) -> None:
        with self._errors_named():
            for index in range(len(self.channels)):
                self.source.set_antenna(port, index)


def time_pair(device_time: Any) -> tuple[int, float]:
    return device_time.get_full_secs(), device_time.get_frac_secs()


def _polling(failure: str) -> Iterator[None]:
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while time.monotonic() < deadline:
        yield
        time.sleep(0.02)
    raise InputError(failure)
